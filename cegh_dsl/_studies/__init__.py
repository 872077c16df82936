"""Many runs, and plans replayed on unseen days: locally or on a Dask cluster, and resumable.

design, unseen -> Run -> Study (pool, journal) -> documents
"""

from .cluster import ClusterPool
from .comparison import comparison_document
from .design import Design, Run, StudyError, Sweep, runs_of
from .evaluation import evaluation_document
from .journal import Journal
from .local import LocalPool
from .pool import Pool
from .study import Record, Study
from .unseen import DayChoice, imbalance_cost_for, unseen_days

__all__ = [
    "ClusterPool",
    "DayChoice",
    "Design",
    "Journal",
    "LocalPool",
    "Pool",
    "Record",
    "Run",
    "Study",
    "StudyError",
    "Sweep",
    "comparison_document",
    "evaluation_document",
    "imbalance_cost_for",
    "runs_of",
    "unseen_days",
]
