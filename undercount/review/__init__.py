"""The page on which doubtful pairs are decided, and the file that keeps the decisions."""

from undercount.review.pointer import write_pointer

__all__ = ["write_pointer"]
