"""u given a record's own value, by which rare values weigh more at every level."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln

from linkage.compiled import compiled
from linkage.model.comparison import Comparison
from linkage.records import Floats, Index

_BORROWED_HITS = 10.0
# The prior odds that a value is unlike the others, such as a rare one beside a dominant one.
_ODD_VALUES = 0.03
# A value that lacks a level where this many records were expected cannot take it: an island.
_EXPECTED_FOR_ABSENCE = 20
_MOST_SCALE = 3.0


@dataclass(frozen=True, eq=False)
class Chance:
    """A pair's u is the geometric mean of its two records', divided by `scale`.

    Attributes:
        u: By value, list and level, the chance that a record of the list has that level with it.
        scale: By list, list and level. A geometric mean is a little short of a density, and
            under weak identifiers the fit would make up for that by dropping links.
    """

    u: Floats = field(repr=False)
    scale: Floats = field(repr=False)


def count_chance(
    x: Comparison, list_index: Index, lists: int, counted: NDArray[np.bool_]
) -> Chance:
    """From the counted records of each list."""
    codes, size, levels = x.column.codes, len(x.column.values), len(x.levels)
    known = counted & (codes >= 0)
    whole = np.bincount(codes[known] * lists + list_index[known], minlength=size * lists)
    counts: Floats = whole.reshape(size, lists).astype(float)
    if not x.whole:
        u = np.tile(np.maximum(x.u, 1e-12), (size, lists, 1))
        exact, itself = counts * ~x.coarse[:, None], np.ones((1, 1, 1), bool)
        u[..., :1] = _shrunk(
            exact[..., None], exact.sum(axis=0)[None, :, None], exact, itself, itself
        )
        return Chance(u, np.ones((lists, lists, levels)))

    found = x.found(counts)
    totals = np.stack([found[..., x.precision == i].sum(-1) for i in (0, 1)], -1)[..., x.precision]
    itself = (x.grid.diagonal()[:, None] == np.arange(levels))[:, None]
    u = _shrunk(found, totals, counts, itself, (x.coarse[:, None] == x.precision)[:, None])

    def both_ways(by_value: Floats) -> Floats:
        summed = np.einsum("vi,vjl->ijl", counts, by_value)
        return summed + summed.transpose(1, 0, 2)[..., x.mirror] + 1e-9

    # The arithmetic mean is a density, but for the values that cannot take the level.
    absent = (found == 0) & (totals * x.u > _EXPECTED_FOR_ABSENCE)
    able = both_ways(totals * ~absent) / both_ways(totals)
    geometric = np.zeros((lists, lists, levels))
    _add_geometric(x.grid, x.mirror, counts, np.ascontiguousarray(u**-0.5), geometric)
    scale = both_ways(found / u) / (2 * geometric + 1e-9) / able
    return Chance(u, np.clip(scale, 1, _MOST_SCALE))


@compiled
def _add_geometric(
    grid: NDArray[np.int8], mirror: Index, counts: Floats, rarity: Floats, total: Floats
) -> None:
    """By list, list and level, the sum of 1 / u over all pairs."""
    for i in range(counts.shape[1]):
        for j in range(counts.shape[1]):
            for a in range(len(grid)):
                for b in range(len(grid) if counts[a, i] else 0):
                    level = grid[a, b]
                    pairs = counts[a, i] * counts[b, j]
                    total[i, j, level] += pairs * rarity[a, j, level] * rarity[b, i, mirror[level]]


def _shrunk(
    found: Floats,
    totals: Floats,
    counts: Floats,
    itself: NDArray[np.bool_],
    comparable: NDArray[np.bool_],
) -> Floats:
    """The shares `found / totals`, drawn towards each level's mean as far as noise warrants.

    A gamma prior is fitted by moments to the pairs within each list, which are chance pairs.
    Without it, no agreement could be rarer than one in the size of the list.

    Args:
        found: By value, list and level, the records at that level; `totals` are those at any.
        counts: By value and list, the records that hold the value.
        itself: By value, its level with itself; `comparable` marks the levels of its precision.
    """
    held, others, tried = counts[..., None], found - itself, totals - comparable
    hits, pairs = (held * others).sum(axis=0), (held * tried).sum(axis=0)
    pooled = (hits.sum(axis=0) + 1) / (pairs.sum(axis=0) + 2)
    mean = (hits + _BORROWED_HITS) / (pairs + _BORROWED_HITS / pooled)
    expected = tried * mean
    excess = (held * ((others - expected) ** 2 - expected * (1 - mean))).sum(axis=0)
    squares = (held * expected**2).sum(axis=0)
    # Until the counts show otherwise, shares vary as much as their mean.
    shape = np.clip((squares + _BORROWED_HITS) / (np.maximum(excess, 0) + _BORROWED_HITS), 0.3, 1e4)
    # The record being compared is at the level by definition, and so is left out.
    seen, among = np.maximum(found - 1, 0), np.maximum(totals - 1, 1e-9)

    def posterior(shape: Floats | float) -> tuple[Floats, Floats]:
        """The share's mean, and the log chance of the count up to a common term."""
        rate, after = shape / mean, seen + shape
        fit = gammaln(after) - gammaln(shape) + shape * np.log(rate) - after * np.log(among + rate)
        return after / (among + rate), fit

    (usual, usual_fit), (odd, odd_fit) = posterior(shape), posterior(np.minimum(shape, 1))
    oddness = expit(odd_fit - usual_fit + np.log(_ODD_VALUES))
    return usual + oddness * (odd - usual)
