"""One field's levels between its values, and u: how often each level arises by chance."""

from dataclasses import dataclass, field
from functools import cached_property

import duckdb
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln

from linkage.compiled import compiled
from linkage.fields import Level
from linkage.levels import level_grid
from linkage.records import Column, Floats, Index

# Up to this many values, every pair of values is compared and u is exact at every level.
_WHOLE = {False: 4000, True: 700}
_SAMPLED = 700
_EXAMPLES = 200
_BORROWED_HITS = 10.0
# The prior odds that a value is unlike the others, such as a rare one beside a dominant one.
_ODD_VALUES = 0.03


@dataclass(frozen=True, eq=False)
class Comparison:
    """The levels between all of a field's values or, if they are too many, between a sample.

    Attributes:
        sample: The codes of the values on both sides of `grid`.
        mass: The records for which each of them stands.
    """

    name: str
    column: Column = field(repr=False)
    sample: Index = field(repr=False)
    mass: Floats = field(repr=False)
    grid: NDArray[np.int8] = field(repr=False)

    @property
    def whole(self) -> bool:
        return len(self.sample) == len(self.column.values)

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        return self.column.type.used_levels()

    @cached_property
    def precision(self) -> NDArray[np.int64]:
        return np.array([x.precision for x in self.levels])

    @cached_property
    def mirror(self) -> NDArray[np.int64]:
        names = [x.name for x in self.levels]
        return np.array([names.index(x.mirror or x.name) for x in self.levels])

    @cached_property
    def coarse(self) -> NDArray[np.bool_]:
        return self.column.features["coarse"].to_numpy()

    @cached_property
    def u(self) -> Floats:
        """The share of all pairs at each level, within its precision; 0 if it cannot arise."""
        pairs = (self.mass[:, None] * self._found(self.mass[:, None])[:, 0]).sum(axis=0)
        if not self.whole:
            exact = _counts(self.column)[~self.coarse]
            present = np.array([len(exact) > 0, self.coarse.any()])[self.precision]
            pairs[0] = (exact**2).sum()
            # A level that the sample lacks is rare, not impossible.
            pairs = np.where(present, np.maximum(pairs, self.mass.min() ** 2), 0)
        return within(pairs, self.precision)

    def u_by_value(self, list_index: Index, lists: int, counted: NDArray[np.bool_]) -> Floats:
        """By value, list and level: the chance that a record of the list has that level with it."""
        codes, size = self.column.codes, len(self.column.values)
        known = counted & (codes >= 0)
        counts = np.bincount(codes[known] * lists + list_index[known], minlength=size * lists)
        counts = counts.reshape(size, lists).astype(float)
        if self.whole:
            found = self._found(counts)
            totals = np.stack([found[..., self.precision == x].sum(-1) for x in (0, 1)], axis=-1)
            itself = (self.grid.diagonal()[:, None] == np.arange(len(self.levels)))[:, None]
            comparable = (self.coarse[:, None] == self.precision)[:, None]
            return _shrunk(found, totals[..., self.precision], counts, itself, comparable)
        u = np.tile(np.maximum(self.u, 1e-12), (size, lists, 1))
        exact, itself = counts * ~self.coarse[:, None], np.ones((1, 1, 1), bool)
        totals = exact.sum(axis=0)[None, :, None]
        u[..., :1] = _shrunk(exact[..., None], totals, exact, itself, itself)
        return u

    def _found(self, amounts: Floats) -> Floats:
        """By value of the sample, column of `amounts` and level, the amount at that level."""
        found = np.zeros((len(self.grid), amounts.shape[1], len(self.levels)))
        _add_by_level(self.grid, np.ascontiguousarray(amounts), found)
        return found

    def examples(self, rng: np.random.Generator) -> NDArray[np.int64]:
        """By level, pairs of values as true pairs would hold them; -1 if none was found."""
        result = np.full((len(self.levels), 2, _EXAMPLES), -1)
        rows = rng.choice(len(self.sample), _EXAMPLES, p=self.mass / self.mass.sum())
        grid = self.grid[rows]
        for level in np.flatnonzero(self.u):
            row, other = np.nonzero(grid == level)
            if len(row):
                mass = self.mass[other] / np.bincount(row, self.mass[other])[row]
                chosen = rng.choice(len(row), _EXAMPLES, p=mass / mass.sum())
                result[level] = self.sample[rows[row[chosen]]], self.sample[other[chosen]]
        return result


def compare(connection: duckdb.DuckDBPyConnection, name: str, column: Column) -> Comparison:
    """Find the levels between a field's values, once for all the records that hold them."""
    counts = _counts(column)
    sample, mass = np.arange(len(counts)), counts
    if len(counts) > _WHOLE[column.type.costly]:
        coarse = column.features["coarse"].to_numpy()
        mass = _thinned(counts * coarse) + _thinned(counts * ~coarse)
        sample = np.flatnonzero(mass)
        mass = mass[sample]
    return Comparison(name, column, sample, mass, level_grid(connection, column, sample, sample))


def within(amounts: Floats, group: Index) -> Floats:
    """Scale the last axis so that each group adds up to 1, or stays 0."""
    order = np.flatnonzero(np.diff(group, prepend=-1))
    totals = np.add.reduceat(amounts, order, axis=-1)
    totals = np.repeat(totals, np.diff(order, append=len(group)), axis=-1)
    return amounts / np.where(totals > 0, totals, 1)


@compiled
def _add_by_level(grid: NDArray[np.int8], amounts: Floats, found: Floats) -> None:
    for a in range(len(grid)):
        for b in range(len(grid)):
            for column in range(amounts.shape[1]):
                found[a, column, grid[a, b]] += amounts[b, column]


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


def _counts(column: Column) -> Floats:
    return np.bincount(column.codes + 1, minlength=len(column.values) + 1)[1:].astype(float)


def _thinned(counts: Floats) -> Floats:
    """The counts, gathered on a random sample of the records."""
    size = int(min(_SAMPLED, counts.sum()))
    if size == 0:
        return counts
    drawn = np.random.default_rng(0).multivariate_hypergeometric(counts.astype(np.int64), size)
    return drawn * counts.sum() / size
