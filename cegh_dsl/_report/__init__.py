"""`report.html`: one offline page for a run, a comparison or an evaluation."""

from .compare import compare_report
from .evaluate import evaluate_report
from .run import run_report

__all__ = ["compare_report", "evaluate_report", "run_report"]
