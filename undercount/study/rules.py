"""Tolerance rules."""

from undercount.study.sources import SourceKeys


class RuleKeys(SourceKeys):
    """Tolerance rules."""
