"""The model as flat arrays, from which compiled code weighs any pair or case."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkage.levels import levels_of
from linkage.model.chance import count_chance
from linkage.model.comparison import Comparison, within
from linkage.model.dependence import Dependence
from linkage.model.weights import Model
from linkage.records import Floats, Index

# The columns of `Evidence.layout`.
WHOLE, SLOT, LEVELS, RARITY, REST, PARENT, CHILD = range(7)
_BATCH = 1 << 22
_LARGEST_SIZE = 8
# A gap between dates that is this common is a lag between the lists, not a record's error.
_COMMON_LAG = 0.04


class Evidence(NamedTuple):
    """Everything but m. Values are numbered across all fields.

    Attributes:
        values: By record and field; -1 where missing. The last column is the record's list.
        layout: By field: whether its levels are a whole grid; its first slot and number of
            levels; its offset in `rarity`; its level for unlike values; its parent and its
            place in `dependence`, or -1.
        row: By value: where its levels lie in `level`. A whole grid is indexed by the other
            value; otherwise `other` lists the values that a candidate pair compares with it.
        rarity: By value, list and level: u to the power -1/2.
        scale: By list, list and slot, as in `Chance`.
        dependence: By record and child: the square root of the boost, and half the share.
        near_share: By child and level of its parent.
    """

    values: NDArray[np.int32]
    layout: NDArray[np.int64]
    row: NDArray[np.int64]
    level: NDArray[np.int8]
    other: NDArray[np.int32]
    coarse: NDArray[np.bool_]
    mirror: NDArray[np.int64]
    rarity: NDArray[np.float32]
    scale: Floats
    dependence: NDArray[np.float32]
    near_share: Floats


def gather(
    model: Model,
    list_index: Index,
    counted: NDArray[np.bool_],
    dependence: Sequence[Dependence],
    candidates: tuple[Index, Index],
) -> Evidence:
    """Lay the model out for the records, with chance agreement among the counted ones."""
    fields, lists = len(model.comparisons), len(model.lists)
    values = np.empty((len(list_index), fields + 1), np.int32)
    values[:, -1] = list_index
    layout = np.full((fields, 7), -1, np.int64)
    first = np.cumsum([0, *(len(x.column.values) for x in model.comparisons)])
    row = np.empty((first[-1], 2), np.int64)
    level: list[Index] = []
    rarity: list[Floats] = []
    other = [np.empty(0, np.int32)]
    scale = np.empty((lists, lists, model.starts[-1]))
    # Listed levels go first, so that `level` and `other` share their positions.
    for i in sorted(range(fields), key=lambda i: model.comparisons[i].whole):
        x = model.comparisons[i]
        size, width, base = len(x.column.values), len(x.levels), first[i]
        values[:, i] = np.where(x.column.codes < 0, -1, x.column.codes + base)
        rest = int(np.flatnonzero(x.precision == 0)[-1])
        offset = sum(map(len, rarity)) - base * lists * width
        layout[i, :PARENT] = x.whole, model.starts[i], width, offset, rest
        used = sum(map(len, level))
        if x.whole:
            row[base : base + size] = (used - base + size * np.arange(size))[:, None]
            level.append(x.grid.ravel())
        else:
            a, b, found = _listed(x, rest, *candidates)
            ends = used + a.searchsorted(np.arange(size + 1))
            row[base : base + size] = np.column_stack([ends[:-1], ends[1:]])
            level.append(found)
            other.append((b + base).astype(np.int32))
        fixed = model.fixed_u[model.slots(i)]
        chance = count_chance(x, list_index, lists, counted)
        u = np.where(fixed > 0, fixed, chance.u)
        scale[..., model.slots(i)] = np.where(fixed > 0, 1, chance.scale)
        rarity.append((u**-0.5).astype(np.float32).ravel())

    terms = np.empty((len(list_index), len(dependence), 2), np.float32)
    near_share = np.zeros((len(dependence), layout[:, LEVELS].max()))
    for i, edge in enumerate(dependence):
        near_share[i, : len(edge.near_share)] = edge.near_share
        layout[edge.child, PARENT:] = edge.parent, i
        terms[:, i, 0], terms[:, i, 1] = np.sqrt(edge.boost), edge.share / 2
    coarse = np.concatenate([x.coarse for x in model.comparisons])
    return Evidence(
        values,
        layout,
        row,
        np.concatenate(level),
        np.concatenate(other),
        coarse,
        model.mirror,
        np.concatenate(rarity),
        scale,
        terms,
        near_share,
    )


def by_lists(model: Model, m: Floats) -> Floats:
    """m by size of case (from two), list of the left record, list of the right one, and slot.

    A pair's m holds the errors of both its records. A case of n records has the errors of n,
    spread over the n - 1 pairs that join it to its centre, so each has n / 2(n - 1) of them.
    """
    position = np.arange(m.shape[1])
    lag = (model.mirror != position) & (m > _COMMON_LAG)
    error = (np.diff(model.group, prepend=-1) == 0) & ~lag
    sizes = np.arange(2, _LARGEST_SIZE + 1)[:, None, None]
    errors = m * error * sizes / (2 * sizes - 2)
    rest = (m - errors) @ (model.group[:, None] == model.group)
    by_size = errors + rest * within(m * ~error, model.group)

    result = np.ones((len(sizes), len(model.lists), len(model.lists), m.shape[1]))
    first, second = model.pairs.T
    result[:, second, first] = by_size[..., model.mirror]
    result[:, first, second] = by_size
    return result


def _listed(
    comparison: Comparison, rest: int, left: Index, right: Index
) -> tuple[Index, Index, NDArray[np.int8]]:
    """The sorted pairs of values, both ways round, that candidates hold at a level of note."""
    column, size = comparison.column, len(comparison.column.values)
    keys = np.empty(0, np.int64)
    for at in range(0, len(left), _BATCH):
        a, b = (column.codes[x[at : at + _BATCH]].astype(np.int64) for x in (left, right))
        low, high = np.minimum(a, b), np.maximum(a, b)
        keys = np.sort(np.append(keys, (low * size + high)[low >= 0]))
        keys = keys[np.diff(keys, prepend=-1) > 0]
    a, b = np.divmod(keys, size)
    found = levels_of(column, a, b)
    a, b, found = (x[found != rest] for x in (a, b, found))
    order = np.argsort(np.append(a * size + b, b * size + a))
    both = np.append(found, comparison.mirror[found]).astype(np.int8)
    return np.append(a, b)[order], np.append(b, a)[order], both[order]
