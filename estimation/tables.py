"""Counts of cases: by the lists that hold them, or by how often one list saw them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimation.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]

MAX_LISTS = 10
MAX_TIMES = 100_000
MAX_COUNT = 1e12


def membership(k: int) -> NDArray[np.int64]:
    """A 0/1 matrix with a row per capture history and a column per list."""
    return (np.arange(2**k)[:, None] >> np.arange(k)) & 1


def list_count(counts: Floats) -> int:
    """The number of lists behind counts whose last axis is the capture history."""
    return counts.shape[-1].bit_length() - 1


def checked_counts(counts: ArrayLike, dimensions: int = 1) -> Floats:
    """A read-only copy of `counts`, with the unobservable first cell set to zero."""
    try:
        values = np.array(counts, dtype=float)
    except (TypeError, ValueError):
        raise InputError("Counts must be numbers.") from None
    if values.ndim != dimensions or values.size == 0:
        shape = "one sequence" if dimensions == 1 else "an array with one row per draw"
        raise InputError(f"Counts must be {shape}, and not empty.")
    values[..., 0] = 0
    if not ((values >= 0) & (values <= MAX_COUNT)).all():
        raise InputError(f"Every count must be a number from 0 to {MAX_COUNT:,.0f}.")
    values.flags.writeable = False
    return values


def checked_lists(lists: Sequence[str], cells: int | None = None) -> tuple[str, ...]:
    """The lists' names, once they are known to suit a table of `cells` cells."""
    names = tuple(lists)
    if isinstance(lists, str) or not all(isinstance(name, str) and name for name in names):
        raise InputError("Give the lists as a sequence of names, none of them empty.")
    if len(set(names)) < len(names):
        raise InputError("Two lists have the same name. Rename one of them.")
    if not 2 <= len(names) <= MAX_LISTS:
        raise InputError(
            f"A table needs 2 to {MAX_LISTS} lists, not {len(names)}. For one list, count how "
            "many times each case was seen; for more, merge the smallest lists."
        )
    if cells not in (None, 2 ** len(names)):
        raise InputError(f"{len(names)} lists need {2 ** len(names)} counts, not {cells}.")
    return names


def position(lists: Sequence[str], name: str) -> int:
    """The place of a list among `lists`."""
    if name not in lists:
        raise unknown("list", name, lists)
    return lists.index(name)


def regroup(counts: Floats, groups: Sequence[Sequence[int]]) -> Floats:
    """Counts over new lists, each the union of a group of old ones."""
    held = membership(list_count(counts))
    history = sum(held[:, list(group)].any(axis=1) << i for i, group in enumerate(groups))
    grouped = counts @ np.eye(2 ** len(groups))[history]
    grouped[..., 0] = 0
    return grouped


def merged_groups(
    lists: Sequence[str], merges: Iterable[Sequence[str]]
) -> tuple[tuple[str, ...], list[list[int]]]:
    """The names and members of the lists that remain after `merges`."""
    groups = [sorted(position(lists, name) for name in merge) for merge in merges]
    taken = [i for group in groups for i in group]
    if len(set(taken)) < len(taken) or any(len(group) < 2 for group in groups):
        raise InputError("Merge two or more lists at a time, and each list only once.")
    groups = sorted(groups + [[i] for i in range(len(lists)) if i not in taken])
    if len(groups) < 2:
        raise InputError("Merging leaves one list. Keep at least two.")
    return checked_lists(["/".join(lists[i] for i in group) for group in groups]), groups


def _cell_names(lists: Sequence[str]) -> list[str]:
    def joined(names: Sequence[str]) -> list[str]:
        return [
            "+".join(n for i, n in enumerate(names) if h >> i & 1) for h in range(2 ** len(names))
        ]

    plain = joined(lists)
    # Lists named A, B and A+B would otherwise give two cells one name.
    return plain if len(set(plain)) == len(plain) else joined([f"({name})" for name in lists])


@dataclass(frozen=True, eq=False, init=False)
class Table:
    """Cases counted by capture history.

    Args:
        lists: The lists' names.
        counts: 2**k counts, which may be fractional. Bit i of a count's index says whether its
            cases are on list i. `counts[0]`, the cases on no list, is ignored.
    """

    lists: tuple[str, ...]
    counts: Floats

    def __init__(self, lists: Sequence[str], counts: ArrayLike) -> None:
        object.__setattr__(self, "counts", checked_counts(counts))
        object.__setattr__(self, "lists", checked_lists(lists, len(self.counts)))

    @classmethod
    def from_cells(
        cls,
        cells: Mapping[str, float] | Mapping[tuple[str, ...], float],
        lists: Sequence[str] | None = None,
    ) -> Self:
        """A table from `{"A": 9, "B": 7, "A+B": 4}`. A cell left out is zero.

        Where a name holds a `+`, give `lists`, or write the keys as tuples of names.
        """
        known = _cell_names(checked_lists(lists)) if lists is not None else []
        parts = {
            key: [name.strip() for name in key.split("+")] if isinstance(key, str) else list(key)
            for key in cells
        }
        if lists is None:
            lists = list(dict.fromkeys(name for names in parts.values() for name in names))
        counts = np.zeros(2 ** len(checked_lists(lists)))
        values = checked_counts([0, *cells.values()])[1:]
        for (key, names), count in zip(parts.items(), values, strict=True):
            if isinstance(key, str) and key in known:
                counts[known.index(key)] += count
            else:
                counts[sum({1 << position(lists, name) for name in names})] += count
        return cls(lists, counts)

    @property
    def cells(self) -> dict[str, float]:
        """Every observable cell, as `{"A+B": count}`."""
        names = _cell_names(self.lists)
        return {names[h]: _plain(self.counts[h]) for h in range(1, len(names))}

    @property
    def observed(self) -> float:
        """The cases on at least one list."""
        return float(self.counts.sum())

    @property
    def sizes(self) -> dict[str, float]:
        """The cases on each list."""
        sizes = self.counts @ membership(len(self.lists))
        return dict(zip(self.lists, sizes.tolist(), strict=True))

    def select(self, *lists: str) -> "Table":
        """The table of these lists alone. Cases on none of them are dropped."""
        groups = [[position(self.lists, name)] for name in checked_lists(lists)]
        return Table(lists, regroup(self.counts, groups))

    def merge(self, *lists: str) -> "Table":
        """The table in which these lists are one, named `A/B`."""
        names, groups = merged_groups(self.lists, [lists])
        return Table(names, regroup(self.counts, groups))

    def to_frame(self) -> "pd.DataFrame":
        """A 0/1 column per list, then the count."""
        import pandas as pd

        frame = pd.DataFrame(membership(len(self.lists))[1:], columns=list(self.lists))
        frame.insert(len(self.lists), "count", self.counts[1:], allow_duplicates=True)
        return frame

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.lists, self.cells) == (other.lists, other.cells)

    def __repr__(self) -> str:
        return f"Table.from_cells({self.cells!r}, {self.lists!r})"


@dataclass(frozen=True, eq=False, init=False)
class Frequencies:
    """The cases of one list, counted by the number of times that each was seen.

    Args:
        counts: `counts[i]` cases were seen i times. `counts[0]` is ignored.
        open_last: The last count is of cases seen that many times or more.
    """

    counts: Floats
    open_last: bool

    def __init__(self, counts: ArrayLike, open_last: bool = False) -> None:
        object.__setattr__(self, "counts", checked_counts(counts))
        object.__setattr__(self, "open_last", bool(open_last))

    @classmethod
    def from_cells(cls, cells: Mapping[int, float] | Mapping[int | str, float]) -> Self:
        """Frequencies from `{1: 72, 2: 17, "3+": 52}`. A class left out is zero."""
        texts = [str(key).strip() for key in cells]
        digits = [text.removesuffix("+") for text in texts]
        if not all(text.isdecimal() and 1 <= int(text) <= MAX_TIMES for text in digits):
            raise InputError(f"Times seen must be whole numbers from 1 to {MAX_TIMES:,}.")
        times = [int(text) for text in digits]
        opened = [n for n, text in zip(times, texts, strict=True) if text.endswith("+")]
        if opened and sum(n >= min(opened) for n in times) > 1:
            raise InputError("Only the last class can be open, as in 10+.")
        values = checked_counts([0, *cells.values()])
        return cls(np.bincount([0, *times], values, minlength=2), bool(opened))

    @property
    def cells(self) -> dict[str, float]:
        """Every class, as `{"1": count, ..., "10+": count}`."""
        last = len(self.counts) - 1
        return {
            f"{i}+" if self.open_last and i == last else str(i): _plain(self.counts[i])
            for i in range(1, last + 1)
        }

    @property
    def observed(self) -> float:
        """The cases seen at least once."""
        return float(self.counts.sum())

    def to_frame(self) -> "pd.DataFrame":
        """The columns `times` and `count`."""
        import pandas as pd

        return pd.DataFrame({"times": list(self.cells), "count": self.counts[1:]})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frequencies) and self.cells == other.cells

    def __repr__(self) -> str:
        return f"Frequencies.from_cells({self.cells!r})"


def _plain(count: float) -> float:
    return int(count) if count == int(count) else float(count)
