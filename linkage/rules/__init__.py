"""Written tolerance rules as a matching definition."""

from linkage.rules.cascade import REVIEW, Cascade, Rule, RuleLinkage, Yield, run_cascade
from linkage.rules.pairs import Comparison, Terms
from linkage.rules.tolerances import Tolerance, parse_tolerance

__all__ = [
    "REVIEW",
    "Cascade",
    "Comparison",
    "Rule",
    "RuleLinkage",
    "Terms",
    "Tolerance",
    "Yield",
    "parse_tolerance",
    "run_cascade",
]
