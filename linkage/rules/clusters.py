"""Cases as they grow under a rule set, and what forbids joining two of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from linkage.records import Index, Records
from linkage.rules.tolerances import Comparer


class Clusters:
    """Each record's case so far. A case goes by the number of one of its records.

    Attributes:
        members: The records of each source.
    """

    def __init__(
        self,
        records: Records,
        repeats: Sequence[bool],
        never_after: Sequence[tuple[Comparer, Comparer]],
        apart: Index,
    ) -> None:
        self.repeats = repeats
        self.labels = np.arange(len(records), dtype=np.int32)
        self.members = [
            np.flatnonzero(records.source_index == i).astype(np.int32) for i in range(len(repeats))
        ]
        self._parent = self.labels.copy()
        self._apart = apart
        # A source has one bit, which it shares with the others of a duplicate-free list.
        slots: dict[tuple[str, int], int] = {}
        self._slot = []
        single = np.zeros(len(repeats), bool)
        for source, members in enumerate(self.members):
            owner = int(records.list_index[members[0]]) if len(members) else None
            if owner is None or records.duplicates[owner]:
                slot = slots.setdefault(("source", source), len(slots))
                single[slot] = not repeats[source]
            else:
                slot = slots.setdefault(("list", owner), len(slots))
                single[slot] = True
            self._slot.append(slot)
        self._single = np.packbits(single)
        self._held = np.packbits(np.eye(len(repeats), dtype=bool), axis=1)[self._slot][
            records.source_index
        ]
        # An imprecise date is given the benefit of the doubt.
        self._dates = [
            (late.spans("day")[0][late.codes], limit.spans("day")[1][limit.codes])
            for late, limit in never_after
        ]

    def may_link(self, source: int, other: int) -> bool:
        """False for two sources of one duplicate-free list."""
        return self._slot[source] != self._slot[other]

    def holds(self, cases: Index, source: int) -> NDArray[np.bool_]:
        """Whether each case has a record of the source."""
        byte, bit = divmod(self._slot[source], 8)
        return self._held[cases, byte] & (128 >> bit) > 0

    def free(self, source: int, other: int) -> Index:
        """The records of `source` whose case has none of `other`."""
        members = self.members[source]
        return members[~self.holds(self.labels[members], other)]

    def vetoed(self, a: Index, b: Index) -> NDArray[np.bool_]:
        """Whether a date veto or a reviewer keeps the two cases apart."""
        found = np.zeros(len(a), bool)
        for late, limit in self._dates:
            found |= (late[a] > limit[b]) | (late[b] > limit[a])
        if len(self._apart):
            found |= np.isin(_unordered(a, b), _unordered(*self._apart.T))
        return found

    def compatible(self, a: Index, b: Index) -> NDArray[np.bool_]:
        """Whether the two cases may become one."""
        crowded = (self._held[a] & self._held[b] & self._single).any(axis=1)
        return (a != b) & ~crowded & ~self.vetoed(a, b)

    def join(self, a: Index, b: Index) -> None:
        """Join case `a[i]` with case `b[i]`. No case is named twice."""
        self._merge(a, b)
        self._relabel()

    def join_all(self, left: Index, right: Index, *, forced: bool = False) -> NDArray[np.bool_]:
        """Join the cases of all these pairs of records that allow it; says which pairs did."""
        made = np.zeros(len(left), bool)
        # In their own order, the pairs of a chain would be joined one per round.
        pairs = np.random.default_rng(0).permutation(len(left))
        a, b = self.labels[left[pairs]], self.labels[right[pairs]]
        while (wanted := a != b if forced else self.compatible(a, b)).any():
            pairs, a, b = pairs[wanted], a[wanted], b[wanted]
            first = np.unique(np.column_stack([a, b]), return_index=True)[1]
            chosen = np.bincount(first // 2, minlength=len(a)) == 2
            made[pairs[chosen]] = True
            self._merge(a[chosen], b[chosen])
            a, b = self._parent[a], self._parent[b]
        self._relabel()
        return made

    def _merge(self, a: Index, b: Index) -> None:
        kept, gone = np.minimum(a, b), np.maximum(a, b)
        self._parent[gone] = kept
        self._apart = self._parent[self._apart]
        self._held[kept] |= self._held[gone]
        for late, limit in self._dates:
            late[kept] = np.fmax(late[kept], late[gone])
            limit[kept] = np.fmin(limit[kept], limit[gone])

    def _relabel(self) -> None:
        while not np.array_equal(above := self._parent[self._parent], self._parent):
            self._parent = above
        self.labels = self._parent.copy()


def _unordered(a: Index, b: Index) -> NDArray[np.int64]:
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
