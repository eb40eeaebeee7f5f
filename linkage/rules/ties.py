"""Which pairs become links when a rule offers a record several partners."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from linkage.records import Index
from linkage.rules.tolerances import DATED, Comparer

# The solver's time grows with the square of its input, so it gets the ties a few at a time.
_BATCH = 2000


def contested(left: Index, right: Index) -> NDArray[np.bool_]:
    """Whether each of these distinct pairs shares an end with another."""
    uses = np.bincount(np.concatenate([left, right]))
    return (uses[left] > 1) | (uses[right] > 1)


def distances(fields: Mapping[str, Comparer], left: Index, right: Index) -> NDArray[np.int64]:
    """How unlike two records are: per linking field 0 if equal, 8 if missing, else up to 16."""
    total = np.ones(len(left), np.int64)
    for field in fields.values():
        if not field.column.type.link:
            continue
        a, b = field.codes[left], field.codes[right]
        apart = np.full(len(a), 16.0)
        if field.column.type.type in DATED:
            days = field.spans("day")[0]
            apart = np.fmin(apart, np.ceil(2 * np.log2(1 + np.abs(days[a] - days[b]))))
        total += np.where((a < 0) | (b < 0), 8, np.where(a == b, 0, apart)).astype(np.int64)
    return total


def best_matching(left: Index, right: Index, cost: NDArray[np.int64]) -> NDArray[np.bool_]:
    """As many pairs as can be taken one to one, and among such choices the cheapest.

    The pairs are distinct, and no number is on both sides.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes, ends = np.unique(np.concatenate([left, right]), return_inverse=True)
    a, b = np.split(ends.astype(np.int32), 2)
    graph = coo_array((np.ones(len(a), bool), (a, b)), shape=(len(nodes), len(nodes)))
    part = connected_components(graph, directed=False)[1]
    batch = (np.cumsum(np.bincount(part)) // _BATCH)[part[a]]
    order = np.argsort(batch, kind="stable")
    chosen = np.zeros(len(a), bool)
    for pairs in np.split(order, np.flatnonzero(np.diff(batch[order])) + 1):
        chosen[pairs] = _solve(a[pairs], b[pairs], cost[pairs])
    return chosen


def _solve(left: Index, right: Index, cost: NDArray[np.int64]) -> NDArray[np.bool_]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching

    a, b = (np.unique(x, return_inverse=True)[1].astype(np.int32) for x in (left, right))
    rows, columns = int(a.max()) + 1, int(b.max()) + 1
    largest = maximum_bipartite_matching(csr_array((cost, (a, b))), perm_type="column")
    # Each row gets a column of its own, at a high price, that stands for staying alone.
    alone = np.arange(rows, dtype=np.int32)
    prices = np.append(cost, np.full(rows, 20 * cost.max())).astype(float)
    padded = csr_array((prices, (np.append(a, alone), np.append(b, columns + alone))))
    cheapest = min_weight_full_bipartite_matching(padded)[1]
    # Along a very long chain of ties the price may not be high enough. Overlap comes first.
    partner = cheapest if (cheapest < columns).sum() == (largest >= 0).sum() else largest
    return partner[a] == b
