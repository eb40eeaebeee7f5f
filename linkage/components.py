"""Connected components."""

import numpy as np

from linkage.compiled import compiled
from linkage.records import Index, Labels


def components(size: int, left: Index, right: Index) -> Labels:
    """For each of `size` records, the first record that a chain of pairs joins to it."""
    labels = np.arange(size, dtype=np.int32)
    _join(labels, np.array(left, np.int32), np.array(right, np.int32))
    return labels


@compiled
def _join(parent: Labels, left: Index, right: Index) -> None:
    for i in range(len(left)):
        a, b = left[i], right[i]
        # Rem's union: a parent never follows its child, so roots are first records.
        while parent[a] != parent[b]:
            if parent[a] < parent[b]:
                a, b = b, a
            above = parent[a]
            parent[a] = parent[b]
            a = above
    for i in range(len(parent)):
        parent[i] = parent[parent[i]]
