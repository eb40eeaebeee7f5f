"""One Markov chain over linkages and the model's parameters."""

from dataclasses import dataclass

import numpy as np

from linkage.candidates.graph import Graph
from linkage.candidates.loss import Loss, break_away
from linkage.components import components
from linkage.model.evidence import Evidence, by_lists
from linkage.model.weights import Model
from linkage.records import Floats, Index
from linkage.sampler.moves import Cases, Rates, Room, sweep, tally

# The shape of the gamma prior on each cell's rate. It assumes nothing about dependence.
CELL_PRIOR = 0.5
# A record that hardly ever moves is still visited in this share of sweeps.
_LEAST_VISITS = 0.1
_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class Problem:
    """What every chain shares."""

    model: Model
    evidence: Evidence
    graph: Graph
    loss: Loss

    @property
    def list_index(self) -> Index:
        return self.evidence.values[:, -1]

    def square(self, by_pair: Floats) -> Floats:
        """A figure per pair of lists, as a symmetric matrix."""
        result = np.zeros((len(self.model.lists),) * 2)
        first, second = self.model.pairs.T
        result[first, second] = result[second, first] = by_pair
        return result


class Chain:
    """A linkage, and the parameters that were last drawn from it.

    Attributes:
        histories: The cases with each capture history.
        links: The links by pair of lists; `hidden` are those that blocking lost.
    """

    def __init__(self, problem: Problem, m: Floats, sparseness: float, rng: np.random.Generator):
        """Start from no links, supposing a total of `sparseness` times the largest list."""
        self.problem, self.m, self.rng = problem, m, rng
        list_index, lists = problem.list_index, len(problem.model.lists)
        size = len(list_index)
        self._sizes = np.bincount(list_index, minlength=lists)
        self._holds = np.arange(1 << lists)[:, None] >> np.arange(lists) & 1
        self._room = Room(*(np.empty(size + 2, np.int32) for _ in range(3)), np.empty(size + 2))

        bond = problem.graph.bond
        label = components(size, np.arange(size), bond)
        history = np.zeros(size, np.uint8)
        np.bitwise_or.at(history, label, (1 << list_index).astype(np.uint8))
        self.cases = Cases(label, bond.copy(), history[label], np.ones(size, np.float32))
        self._attention = (np.diff(problem.graph.start) > 0).astype(np.float32)

        share = self._sizes / (sparseness * self._sizes.max())
        chance = np.where(self._holds, share, 1 - share).prod(axis=1)
        self._set_rates(sparseness * self._sizes.max() * chance, np.full(lists, 0.5 / sparseness))
        self.histories = np.zeros(1 << lists)
        self.links = self.hidden = np.zeros(len(m))

    def step(self, *, adapt: bool = False) -> None:
        """Move the records, then redraw the parameters.

        Args:
            adapt: Learn which records are settled. This is for warm-up only: the draws are
                exact only while the choice of records ignores the linkage.
        """
        evidence, graph = self.problem.evidence, self.problem.graph
        for start in range(0, len(self._attention), _BATCH):
            attention = self._attention[start : start + _BATCH]
            chosen = np.flatnonzero(self.rng.random(len(attention), np.float32) < attention)
            luck = self.rng.random((len(chosen), 3))
            sweep(evidence, graph, self._rates, self.cases, self._room, chosen + start, luck)
            if adapt:
                need = np.clip(4 * np.sqrt(self.cases.doubt[chosen + start]), _LEAST_VISITS, 1)
                attention[chosen] = np.maximum(need, 0.6 * attention[chosen])
        self._redraw()

    def _redraw(self) -> None:
        model, loss, rng = self.problem.model, self.problem.loss, self.rng
        lists = len(model.lists)
        self.histories = np.zeros(1 << lists)
        links, levels = np.zeros((lists, lists)), np.zeros((lists, lists, self.m.shape[1]))
        tally(self.problem.evidence, self.cases, self._room.members, self.histories, links, levels)
        first, second = model.pairs.T
        self.links = links[first, second]
        self.hidden, hidden_levels = loss.draw_hidden(self.m, self.links, rng)
        self.m = model.draw_m(levels[first, second] + hidden_levels, loss.unseen, rng)

        present = self.histories @ self._holds
        repeat = rng.beta(1 + self._sizes - present, 1 + present)
        self._set_rates(rng.standard_gamma(self.histories + CELL_PRIOR), repeat)

    def _set_rates(self, rates: Floats, repeat: Floats) -> None:
        """A case has a geometric number of records in a list with duplicates, ratio `repeat`."""
        model, loss = self.problem.model, self.problem.loss
        lost = self.problem.square(loss.share(self.m))
        # A case that blocking left whole stands for those of its kind that it split.
        whole = 1 - break_away(lost, loss.own).sum(axis=1)
        record = np.where(model.duplicates, np.log(repeat / (1 - np.diag(lost))), 0)
        first = np.where(model.duplicates, np.log1p(-repeat), 0) - record
        self._rates = Rates(
            m=by_lists(model, self.m),
            history=np.log(np.maximum(rates, 1e-300) / whole) + self._holds @ first,
            record=record,
            exclusive=sum(1 << i for i, x in enumerate(model.duplicates) if not x),
        )
