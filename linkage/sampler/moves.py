"""One sweep of moves over the records, and the counts that it leaves.

A linkage's probability is the product, over its cases, of the prior rate of the case's kind and
of its likelihood ratio. A case must be connected by candidate pairs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkage.candidates.graph import Graph
from linkage.compiled import compiled, helper, inlined
from linkage.model.evidence import SLOT, Evidence
from linkage.model.ratios import CENTRES, case_weight, level_of
from linkage.records import Floats, Index


class Cases(NamedTuple):
    """The current linkage, by record.

    Attributes:
        label: The first record of its case.
        after: The next record of its case, in a ring.
        history: Its case's lists, as bits.
        doubt: The chance that it had of moving, when last visited.
    """

    label: NDArray[np.int32]
    after: NDArray[np.int32]
    history: NDArray[np.uint8]
    doubt: NDArray[np.float32]


class Rates(NamedTuple):
    """The parameters.

    Attributes:
        history: By capture history, the log rate of cases.
        record: By list, the log factor for each record of a case.
        exclusive: The lists without duplicates, as bits.
    """

    m: Floats
    history: Floats
    record: Floats
    exclusive: int


class Room(NamedTuple):
    """Working space: two groups of records, and a record's options with their log odds."""

    members: NDArray[np.int32]
    others: NDArray[np.int32]
    options: NDArray[np.int32]
    odds: Floats


@compiled
def sweep(
    e: Evidence, g: Graph, r: Rates, cases: Cases, room: Room, visits: Index, luck: Floats
) -> None:
    """Give each visited record a Gibbs move, and its partners a chance to swap."""
    for i in range(len(visits)):
        x = visits[i]
        doubt = _move(e, g, r, cases, room, x, luck[i, 0])
        if cases.after[x] != x:
            doubt = max(doubt, _swap(e, g, r, cases, room, x, luck[i, 1], luck[i, 2]))
        cases.doubt[x] = doubt


@inlined
def _move(e: Evidence, g: Graph, r: Rates, cases: Cases, room: Room, x: int, luck: float) -> float:
    """Lift a record, with those bound to it, and put it alone or in a neighbour's case."""
    members, others, options, odds = room
    moving = _ring(g.bond, x, members, 0)
    own = _history(e, members, moving)
    staying = 0
    for i in range(_ring(cases.after, x, others, 0)):
        if not _among(others[i], members, moving):
            others[staying] = others[i]
            staying += 1

    options[0], odds[0], count = -1, _score(e, g, r, members, moving), 1
    if staying:
        options[1], count = cases.label[x], 2
        before = _score(e, g, r, others, staying)
        odds[1] = _score(e, g, r, members, _ring(cases.after, x, members, 0)) - before
    y = x
    for _ in range(moving):
        for k in range(g.start[y], g.start[y + 1]):
            z = g.neighbours[k]
            if cases.history[z] & own & r.exclusive or cases.label[z] == cases.label[x]:
                continue
            if (moving > 1 or cases.after[z] != z) and _among(cases.label[z], options, count):
                continue
            size = _ring(cases.after, z, members, 0)
            before = _score(e, g, r, members, size)
            options[count] = cases.label[z]
            odds[count] = _score(e, g, r, members, _ring(g.bond, x, members, size)) - before
            count += 1
        y = g.bond[y]

    top, total, chosen = odds[0], 0.0, 0
    for i in range(count):
        top = max(top, odds[i])
    for i in range(count):
        total += math.exp(odds[i] - top)
        odds[i] = total
    while chosen < count - 1 and odds[chosen] <= luck * total:
        chosen += 1
    if chosen != min(staying, 1) and _connected(g, others, staying):
        _form(e, cases, others, staying)
        size = _ring(cases.after, options[chosen], members, 0) if chosen else 0
        _form(e, cases, members, _ring(g.bond, x, members, size))
    return 1 - 1 / total


@inlined
def _swap(
    e: Evidence, g: Graph, r: Rates, cases: Cases, room: Room, y: int, pick: float, luck: float
) -> float:
    """Exchange a partner of y for another neighbour of the same list, so that ties mix.

    The reverse move picks the old partner with the same chance, so this is a Metropolis step.
    """
    first, second = room.members, room.others
    z = g.neighbours[g.start[y] + int(pick * (g.start[y + 1] - g.start[y]))]
    if cases.label[z] == cases.label[y] or g.bond[z] != z:
        return 0.0
    x, found = cases.after[y], 0
    for i in range(1, _ring(cases.after, y, first, 0)):
        if _list(e, first[i]) == _list(e, z):
            x, found = first[i], found + 1
    if found != 1 or g.bond[x] != x or not _adjacent(g, y, x):
        return 0.0
    size, other_size = _ring(cases.after, x, first, 0), _ring(cases.after, z, second, 0)
    change = -_score(e, g, r, first, size) - _score(e, g, r, second, other_size)
    _ring(cases.after, x, first, 0)
    _ring(cases.after, z, second, 0)
    first[0], second[0] = z, x
    if not (_connected(g, first, size) and _connected(g, second, other_size)):
        return 0.0
    change += _score(e, g, r, first, size) + _score(e, g, r, second, other_size)
    if luck < math.exp(change):
        _form(e, cases, first, size)
        _form(e, cases, second, other_size)
    return math.exp(-abs(change))


@inlined
def _score(e: Evidence, g: Graph, r: Rates, members: Index, size: int) -> float:
    """The log of a case's factor in the probability of a linkage."""
    if size == 1:
        own = _list(e, members[0])
        return r.history[1 << own] + r.record[own]
    return _shared_score(e, g, r, members, size)


@helper
def _shared_score(e: Evidence, g: Graph, r: Rates, members: Index, size: int) -> float:
    score, history, repeats = 0.0, 0, 0
    for i in range(size):
        own = _list(e, members[i])
        score += r.record[own]
        if history >> own & 1:
            repeats |= 1 << own
        history |= 1 << own
        if len(g.apart) and _kept_apart(g, members, i):
            return -math.inf
    for own in range(len(r.record) if repeats else 0):
        # A case's records in one list could have come in any order.
        count = 0
        for i in range(size):
            count += _list(e, members[i]) == own
        score += math.lgamma(count + 1.0)
    return score + r.history[history] + case_weight(e, r.m, members, size)


@helper
def _kept_apart(g: Graph, members: Index, last: int) -> bool:
    for i in range(last):
        key = np.int64(min(members[i], members[last])) << 32 | max(members[i], members[last])
        if _listed(g.apart, 0, len(g.apart), key):
            return True
    return False


@helper
def _connected(g: Graph, members: Index, size: int) -> bool:
    """Whether candidate pairs join the members, which are reordered."""
    reached, i = min(size, 1), 0
    while i < reached < size:
        for j in range(reached, size):
            if _adjacent(g, members[i], members[j]):
                members[reached], members[j] = members[j], members[reached]
                reached += 1
        i += 1
    return reached == size


@inlined
def _adjacent(g: Graph, a: int, b: int) -> bool:
    return _listed(g.neighbours, g.start[a], g.start[a + 1], b)


@inlined
def _listed(ordered: Index, low: int, high: int, wanted: int) -> bool:
    end = high
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < wanted else (low, middle)
    return low < end and ordered[low] == wanted


@inlined
def _ring(after: Index, first: int, members: Index, size: int) -> int:
    """Append a ring's records to the first `size` members, and return the new size."""
    record = first
    while True:
        members[size] = record
        size += 1
        record = after[record]
        if record == first:
            return size


@helper
def _form(e: Evidence, cases: Cases, members: Index, size: int) -> None:
    """Make the members one case."""
    label, history = len(cases.label), _history(e, members, size)
    for i in range(size):
        label = min(label, members[i])
    for i in range(size):
        record = members[i]
        cases.label[record], cases.history[record] = label, history
        cases.after[record] = members[i + 1 if i + 1 < size else 0]


@inlined
def _history(e: Evidence, members: Index, size: int) -> int:
    history = 0
    for i in range(size):
        history |= 1 << _list(e, members[i])
    return history


@inlined
def _list(e: Evidence, record: int) -> int:
    return np.int64(e.values[record, e.values.shape[1] - 1])  # type: ignore[return-value]


@inlined
def _among(wanted: int, items: Index, size: int) -> bool:
    i = 0
    while i < size and items[i] != wanted:
        i += 1
    return i < size


@compiled
def tally(
    e: Evidence, cases: Cases, members: Index, histories: Floats, links: Floats, levels: Floats
) -> None:
    """Add up the cases by history, and their links and levels by pair of lists.

    A case of n records holds n - 1 links' worth of evidence, shared among its pairs.
    """
    for record in range(len(cases.label)):
        if cases.label[record] != record:
            continue
        histories[cases.history[record]] += 1
        size = _ring(cases.after, record, members, 0)
        reach = min(size - 1, CENTRES)
        for i in range(size if reach else 0):
            for step in range(1, reach + 1):
                a, b = members[i], members[(i + step) % size]
                if a > b and reach == size - 1:
                    continue
                share = 2 / size if reach == size - 1 else (size - 1) / (size * reach)
                if _list(e, a) > _list(e, b):
                    a, b = b, a
                links[_list(e, a), _list(e, b)] += share
                for field in range(len(e.layout)):
                    level = level_of(e, field, a, b)
                    if level >= 0:
                        levels[_list(e, a), _list(e, b), e.layout[field, SLOT] + level] += share
