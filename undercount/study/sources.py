"""The fields, and the files that hold them."""

from undercount.study.section import Keys


class SourceKeys(Keys):
    """The fields, and the files that hold them."""
