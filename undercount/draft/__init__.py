"""A first study file, drafted from the lists themselves."""

from undercount.draft.text import draft_study

__all__ = ["draft_study"]
