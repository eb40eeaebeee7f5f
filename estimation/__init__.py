"""Capture-recapture: from counts of cases to the number that every list missed."""

from estimation.errors import InputError, Notice
from estimation.measures import completeness, corrected_incidence, incidence, joint_completeness
from estimation.pooling import estimate, pool, totals
from estimation.registry import METHODS
from estimation.results import Estimate, Interval
from estimation.strata import sum_strata
from estimation.tables import Frequencies, Table

__all__ = [
    "METHODS",
    "Estimate",
    "Frequencies",
    "InputError",
    "Interval",
    "Notice",
    "Table",
    "completeness",
    "corrected_incidence",
    "estimate",
    "incidence",
    "joint_completeness",
    "pool",
    "sum_strata",
    "totals",
]
