"""How tables become totals."""

from undercount.study.sources import SourceKeys


class EstimatorKeys(SourceKeys):
    """How tables become totals."""
