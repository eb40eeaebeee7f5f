"""The settings of the probabilistic linkage."""

from undercount.study.sources import SourceKeys


class LinkingKeys(SourceKeys):
    """The settings of the probabilistic linkage."""
