"""Simulated true pairs, from which blocking is derived and its loss is estimated.

Each takes its gaps and precision from two real records, and its levels from a flattened m, so
that one sample can be reweighted to any m.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from linkage.candidates.keys import Key, Rule
from linkage.model.comparison import within
from linkage.model.weights import Model
from linkage.records import Floats, Index

# In large lists most candidates are chance pairs, and m is read from a small excess over them.
# The share that is lost must then be known closely, so the sample grows with the records.
_FEWEST, _MOST, _LEAST_PER_PAIR = 24_000, 500_000, 3000
_FLATTENING = 0.6


@dataclass(frozen=True, eq=False)
class TruePairs:
    """A weighted sample of true pairs.

    Attributes:
        pair: The position of its lists in `Model.pairs`.
        slots: Its level in each field; -1 where a value is missing.
        scale: Times the product of its m, its share of the true pairs of its lists.
        agree: Whether it agrees on each blocking key.
    """

    pair: Index = field(repr=False)
    slots: Index = field(repr=False)
    scale: Floats = field(repr=False)
    agree: NDArray[np.bool_] = field(repr=False)

    def shares(self, m: Floats) -> Floats:
        padded = np.column_stack([m, np.ones(len(m))])
        return self.scale * padded[self.pair[:, None], self.slots].prod(axis=1)

    def weights(self, by_slot: Floats) -> Floats:
        return np.append(by_slot, 0)[self.slots].sum(axis=1)

    def compared(self, rules: Sequence[Rule]) -> NDArray[np.bool_]:
        found = np.zeros(len(self.pair), bool)
        for rule in rules:
            found |= self.agree[:, list(rule)].all(axis=1)
        return found

    def patterns(self, wanted: NDArray[np.bool_]) -> "TruePairs":
        """The wanted pairs, merged where their lists and levels are the same."""
        rows = np.column_stack([self.pair, self.slots])[wanted]
        pattern = np.zeros(len(rows), np.int64)
        for column in rows.T:
            pattern = np.unique(pattern << 16 | column + 1, return_inverse=True)[1]
        rows = rows[np.unique(pattern, return_index=True)[1]]
        scale = np.bincount(pattern, self.scale[wanted], len(rows))
        return TruePairs(rows[:, 0], rows[:, 1:], scale, np.empty((len(rows), 0), bool))


def simulate_true_pairs(
    model: Model, m: Floats, keys: Sequence[Key], list_index: Index
) -> TruePairs:
    # The candidates follow from the data alone, not from the study's seed.
    rng = np.random.default_rng(0)
    size = int(np.clip(len(list_index) // 2, _FEWEST, _MOST))
    each = max(size // len(model.pairs), _LEAST_PER_PAIR)
    pair = np.repeat(np.arange(len(model.pairs)), each)
    members = [np.flatnonzero(list_index == i) for i in range(len(model.lists))]
    sides = [np.concatenate([rng.choice(members[i], each) for i in x]) for x in model.pairs.T]
    proposal = within(model.pooled(m) ** _FLATTENING * model.possible, model.group)

    slots = np.empty((len(pair), len(model.comparisons)), np.int32)
    agree = np.empty((len(pair), len(keys)), bool)
    for i, x in enumerate(model.comparisons):
        a, b = (x.column.codes[side] for side in sides)
        known, precision = (a >= 0) & (b >= 0), x.coarse[a] | x.coarse[b]
        level = np.full(len(pair), -1)
        for group in np.unique(precision[known]):
            chance = proposal[model.slots(i)] * (x.precision == group)
            chosen = known & (precision == group)
            level[chosen] = rng.choice(len(chance), chosen.sum(), p=chance)
        slots[:, i] = np.where(known, model.starts[i] + level, -1)
        examples = x.examples(size // 24, rng)
        values = examples[level, :, rng.integers(0, examples.shape[2], len(pair))]
        for k, key in enumerate(keys):
            if key.field == i:
                left, right = key.by_code[values].T
                agree[:, k] = known & (left == right) & (left >= 0)
    return TruePairs(pair, slots, 1 / each / np.append(proposal, 1)[slots].prod(axis=1), agree)
