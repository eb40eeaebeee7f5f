"""Case definitions, strata and populations."""

from undercount.study.sources import SourceKeys


class CaseKeys(SourceKeys):
    """Case definitions, strata and populations."""
