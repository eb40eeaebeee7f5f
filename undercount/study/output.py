"""The form of the report and of the files."""

from undercount.study.sources import SourceKeys


class OutputKeys(SourceKeys):
    """The form of the report and of the files."""
