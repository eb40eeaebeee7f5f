"""m: how often a true pair has each level. Its prior, its fixed values, and draws of it.

The levels of all fields lie end to end as slots. m has a row per pair of lists.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from linkage.model.comparison import Comparison, within
from linkage.records import Floats

# The default m counts for this many true pairs, and each level for at least this part of one.
# A lower floor drags rare levels to zero where the data say little, and so loses links.
_PRIOR_PAIRS, _PRIOR_FLOOR = 16.0, 0.5
# The other pairs of lists count for at most this many true pairs.
_BORROWED = 20.0

Shares = Mapping[str, float]


@dataclass(frozen=True)
class FixedWeights:
    """One field's shares by level name, given instead of learned.

    Attributes:
        m_between: m for particular pairs of lists; signed levels go from the first to the second.
    """

    m: Shares | None = None
    u: Shares | None = None
    m_between: Mapping[tuple[str, str], Shares] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Model:
    """The fields that are compared, and the pairs of lists between which they are."""

    comparisons: Sequence[Comparison]
    lists: tuple[str, ...]
    duplicates: tuple[bool, ...]
    fixed: Mapping[str, FixedWeights] = field(default_factory=dict)

    @cached_property
    def pairs(self) -> NDArray[np.int64]:
        """Each pair of lists that can hold a link; a list with duplicates pairs with itself."""
        size = len(self.lists)
        pairs = [(i, j) for i in range(size) for j in range(i + 1 - self.duplicates[i], size)]
        return np.array(pairs, np.int64).reshape(-1, 2)

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """The first slot of each field and, last, the number of slots."""
        return np.cumsum([0, *(len(x.levels) for x in self.comparisons)])

    def slots(self, field: int) -> slice:
        return slice(self.starts[field], self.starts[field + 1])

    @cached_property
    def group(self) -> NDArray[np.int64]:
        """Slots with the same number have shares that add up to 1."""
        return np.concatenate([2 * i + x.precision for i, x in enumerate(self.comparisons)])

    @cached_property
    def mirror(self) -> NDArray[np.int64]:
        return np.concatenate([self.starts[i] + x.mirror for i, x in enumerate(self.comparisons)])

    @cached_property
    def possible(self) -> NDArray[np.bool_]:
        """Leaving out levels that no pair can take is what makes a constant field weigh nothing."""
        return np.concatenate([x.u > 0 for x in self.comparisons])

    @cached_property
    def fixed_u(self) -> Floats:
        """NaN where u is counted."""
        return self._given([self._fixed(x).u for x in self.comparisons])

    @cached_property
    def u(self) -> Floats:
        counted = np.concatenate([x.u for x in self.comparisons])
        return np.where(np.isnan(self.fixed_u), counted, self.fixed_u)

    @cached_property
    def fixed_m(self) -> Floats:
        """NaN where m is learned."""
        rows = []
        for i, j in self.pairs:
            a, b = self.lists[i], self.lists[j]
            given = [self._fixed(x) for x in self.comparisons]
            row = self._given([x.m_between.get((a, b), x.m) for x in given])
            reverse = self._given([x.m_between.get((b, a)) for x in given])[self.mirror]
            rows.append(np.where(np.isnan(reverse), row, reverse))
        return np.array(rows)

    @cached_property
    def prior(self) -> Floats:
        default = np.array([level.m for x in self.comparisons for level in x.levels])
        shares = within(default * self.possible, self.group)
        return np.maximum(_PRIOR_PAIRS * shares, _PRIOR_FLOOR) * self.possible

    @cached_property
    def default_m(self) -> Floats:
        return self._shares(np.tile(self.prior, (len(self.pairs), 1)))

    def draw_m(self, counts: Floats, unseen: NDArray[np.bool_], rng: np.random.Generator) -> Floats:
        """Draw m given the links' levels.

        Args:
            unseen: Levels that blocking hides. The links say nothing of their share.
        """
        others = counts.sum(axis=0) - counts
        others = (others + others[:, self.mirror]) / 2
        borrowed = np.minimum(others, _BORROWED * within(others, self.group))
        amounts = rng.standard_gamma(self.prior + borrowed + counts)
        if unseen.any():
            guess = within(
                rng.standard_gamma(np.broadcast_to(self.prior, counts.shape)), self.group
            )
            seen = (guess * ~unseen) @ (self.group[:, None] == self.group)
            amounts = np.where(unseen, guess, seen * within(amounts * ~unseen, self.group))
        return self._shares(amounts)

    def pooled(self, m: Floats, links: Floats | None = None) -> Floats:
        """One m for all pairs of lists, blind to the sign of a gap."""
        mean = np.average(m, axis=0, weights=None if links is None else links + 1e-9)
        return (mean + mean[self.mirror]) / 2

    def _shares(self, amounts: Floats) -> Floats:
        # Within one list no record comes first, so a gap has no sign.
        own = (self.pairs[:, 0] == self.pairs[:, 1])[:, None]
        amounts = np.where(own, (amounts + amounts[:, self.mirror]) / 2, amounts)
        m = np.maximum(within(amounts, self.group), 1e-9 * self.possible)
        return np.where(np.isnan(self.fixed_m), m, self.fixed_m)

    def _fixed(self, comparison: Comparison) -> FixedWeights:
        return self.fixed.get(comparison.name, FixedWeights())

    def _given(self, shares: Sequence[Shares | None]) -> Floats:
        """Shares as slots. A precision that is left out stays NaN."""
        slots = np.array(
            [
                (given or {}).get(level.name, np.nan)
                for given, x in zip(shares, self.comparisons, strict=True)
                for level in x.levels
            ]
        )
        named = np.isin(self.group, self.group[~np.isnan(slots)])
        amounts = np.maximum(np.nan_to_num(slots), 1e-9) * self.possible
        return np.where(named, within(amounts, self.group), np.nan)
