"""What every part of the study file shares."""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ConfigDict, PrivateAttr

from linkage.text import Text, Texts, did_you_mean
from undercount.errors import InputError

__all__ = ["Fault", "Keys", "Origin", "Section", "Text", "Texts", "did_you_mean"]

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """A mistake in the study file: the keys that lead to it, and what to write instead."""

    path: KeyPath
    message: str


@dataclass(frozen=True)
class Origin:
    """Where a study came from, and the line and column of each of its keys."""

    folder: Path = field(default_factory=Path.cwd)
    file: Path | None = None
    places: Mapping[KeyPath, tuple[int, int]] = field(default_factory=dict, repr=False)

    def place(self, path: KeyPath) -> tuple[int, int] | None:
        """The line and column of a key, or else of the nearest key above it."""
        above = (path[:size] for size in range(len(path), 0, -1))
        return next((self.places[x] for x in above if x in self.places), None)

    def describe(self, fault: Fault) -> str:
        """The fault's message, after its file, line, column and keys."""
        where = [self.file.name if self.file else "The study"]
        if place := self.place(fault.path):
            where.append("line {}, column {}".format(*place))
        keys = "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in fault.path)
        return f"{', '.join(where)}{f' ({keys[1:]})' if keys else ''}: {fault.message}"

    def refusal(self, faults: Iterable[Fault]) -> InputError:
        """One error for all these faults, in the order of the file."""
        ordered = sorted(dict.fromkeys(faults), key=lambda x: self.place(x.path) or (0, 0))
        return InputError("\n".join(map(self.describe, ordered)))


class Section(BaseModel):
    """A mapping of the study file. It is frozen and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Keys(Section):
    """Some top-level keys. `Study` inherits them all."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def origin(self) -> Origin:
        """Where the study came from."""
        return self._origin

    @property
    def folder(self) -> Path:
        """The folder that paths are relative to."""
        return self._origin.folder

    @property
    def file(self) -> Path | None:
        """The study file, unless the study was given as a mapping."""
        return self._origin.file

    def resolve(self, path: str | Path) -> Path:
        """A path as the study file gives it, even if it was typed on another system."""
        typed = os.path.expanduser(path)
        slashed = typed.replace("\\", "/")
        # A Mac stores an accent apart from its letter, and an ASCII locale sees only bytes.
        accents = [unicodedata.normalize(form, slashed) for form in ("NFC", "NFD")]
        as_bytes = [os.fsdecode(x.encode(errors="surrogateescape")) for x in accents]
        options = (self.folder / x for x in (typed, slashed, *as_bytes))
        return next(filter(os.path.exists, options), self.folder / slashed)

    def faults(self) -> Iterator[Fault]:
        """Mistakes that show only between keys. An override also yields from `super()`."""
        yield from ()

    def inputs(self) -> Iterator[Path]:
        """The files that a run must never overwrite. An override also yields from `super()`."""
        if self.file:
            yield self.file
