"""`report.html`: one offline page for a run, a comparison or an evaluation."""

from .run import run_report

__all__ = ["run_report"]
