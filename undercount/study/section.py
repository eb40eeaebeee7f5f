"""What every part of the study file shares."""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict


@dataclass(frozen=True)
class Fault:
    """A mistake in the study file: the keys that lead to it, and what to write instead."""

    path: tuple[str | int, ...]
    message: str


class Section(BaseModel):
    """A mapping of the study file. It is frozen and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Keys(Section):
    """Some top-level keys. `Study` inherits them all."""

    def faults(self) -> Iterator[Fault]:
        """Mistakes that show only between keys. An override also yields from `super()`."""
        yield from ()
