"""How a matching definition differs from another linkage, such as a draw or the truth."""

from dataclasses import dataclass

import numpy as np

from linkage.compiled import compiled
from linkage.records import Index, Labels


@dataclass(frozen=True, eq=False)
class SortedLinkage:
    """A linkage, sorted once for many comparisons."""

    labels: Labels
    order: Index

    @classmethod
    def of(cls, labels: Labels) -> "SortedLinkage":
        shared = np.flatnonzero(np.bincount(labels)[labels] > 1)
        return cls(labels, shared[np.argsort(labels[shared], kind="stable")].astype(np.int32))

    def without_false_links(self, truth: Labels) -> Labels:
        """The cases that remain when records stay together only if the truth agrees."""
        kept = np.arange(len(truth), dtype=np.int32)
        _split(self.labels, self.order, truth, np.full(len(truth), -1, np.int32), kept)
        return kept


def count_links(labels: Labels) -> int:
    """The pairs of records that share a case."""
    sizes = np.bincount(labels)
    return int(sizes @ (sizes - 1) // 2)


@compiled
def _split(labels: Labels, order: Index, truth: Labels, first: Index, kept: Labels) -> None:
    for record in order:
        seen = first[truth[record]]
        if seen >= 0 and labels[seen] == labels[record]:
            kept[record] = seen
        else:
            first[truth[record]] = record
