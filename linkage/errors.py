"""What linkage refuses, and what it only warns about."""

from collections.abc import Mapping
from dataclasses import dataclass, field


class InputError(ValueError):
    """The user's input is at fault. The message gives place and remedy, and no record's value."""


@dataclass(frozen=True)
class Notice:
    """A warning. `facts` holds the message's figures, so that it can be worded in French."""

    code: str
    message: str
    facts: Mapping[str, object] = field(default_factory=dict)


class EngineError(RuntimeError):
    """DuckDB or Spark failed. Their own message is withheld, as it may quote a record."""
