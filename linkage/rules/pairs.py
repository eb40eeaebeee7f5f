"""The pairs of records that meet one rule, found by joining on the rule's keys."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from linkage.errors import InputError
from linkage.records import Index
from linkage.rules.tolerances import Comparer, Gap, Tolerance

MAX_COMPARED = 200_000_000
MAX_ACCEPTED = 20_000_000
_BATCH = 2_000_000
# Comparing this many pairs costs about as much as planning a finer join.
_FEW = 20_000
_MAX_JOINS = 256

Keys = NDArray[np.int64]


@dataclass(frozen=True)
class Comparison:
    """One field of a rule. Unless `optional`, a missing value fails it."""

    field: str
    tolerance: Tolerance
    optional: bool = False


@dataclass(frozen=True)
class Terms:
    """What a rule asks of a pair of records.

    Attributes:
        same: Fields that are known and identical.
        required: Comparisons that must all hold.
        waivable: Fields of which `at_most` may differ, each within its tolerance. A missing value
            is a difference unless its comparison is optional.
    """

    same: tuple[str, ...] = ()
    required: tuple[Comparison, ...] = ()
    waivable: tuple[Comparison, ...] = ()
    at_most: int = 1


@dataclass(frozen=True, eq=False)
class _Side:
    records: Index
    keys: Keys

    def where(self, wanted: NDArray[np.bool_]) -> "_Side":
        return _Side(self.records[wanted], self.keys[wanted])


@dataclass(frozen=True, eq=False)
class _Join:
    """Record `left[i]` faces `right[start[i]:start[i] + count[i]]`."""

    left: Index
    right: Index
    start: Index
    count: Index

    @property
    def size(self) -> int:
        return int(self.count.sum())

    def batches(self) -> Iterator[tuple[Index, Index]]:
        ends = np.cumsum(self.count)
        cuts = np.unique(np.searchsorted(ends, np.arange(_BATCH, self.size, _BATCH)))
        for rows in np.split(np.arange(len(ends)), cuts):
            count = self.count[rows]
            offset = np.repeat(self.start[rows] - np.cumsum(count) + count, count)
            yield np.repeat(self.left[rows], count), self.right[offset + np.arange(len(offset))]


_Window = tuple[Comparer, Gap] | None


def accepted_pairs(
    name: str, terms: Terms, fields: Mapping[str, Comparer], left: Index, right: Index
) -> tuple[Index, Index]:
    """The pairs that meet the terms, in order. Pass one array twice to look within a source."""
    within_source = left is right
    joins = _plan(terms, fields, left, right)
    size = sum(x.size for x in joins)
    if size > MAX_COMPARED:
        raise InputError(
            f"Rule '{name}' would compare {size:,} pairs of records, and the limit is"
            f" {MAX_COMPARED:,}. Add a field under `same`, or a date limit under `within`."
        )
    found, total = [np.empty(0, np.int64)], 0
    for a, b in (batch for join in joins for batch in join.batches()):
        if within_source:
            a, b = a[a < b], b[a < b]
        a, b = _meeting(terms, fields, a, b)
        found.append(a.astype(np.int64) << 32 | b)
        total += len(a)
        if total > MAX_ACCEPTED:
            raise InputError(
                f"Rule '{name}' accepts over {MAX_ACCEPTED:,} pairs of records, so it cannot tell"
                " people apart. Add a field to it, or narrow its tolerances."
            )
    # Joins may overlap.
    pairs = np.sort(np.concatenate(found))
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)


def _meeting(
    terms: Terms, fields: Mapping[str, Comparer], left: Index, right: Index
) -> tuple[Index, Index]:
    """The pairs that meet the terms other than `same`, which the join has seen to."""
    # Levels cost the most, so they see the fewest pairs.
    for term in sorted(terms.required, key=lambda x: bool(x.tolerance.levels)):
        field = fields[term.field]
        a, b = field.codes[left], field.codes[right]
        holds = field.within(term.tolerance, a, b)
        if term.optional:
            holds |= (a < 0) | (b < 0)
        left, right = left[holds], right[holds]
    differences = np.zeros(len(left), np.int16)
    for term in sorted(terms.waivable, key=lambda x: fields[x.field].coarse.any()):
        field = fields[term.field]
        a, b = field.codes[left], field.codes[right]
        differences += np.where((a < 0) | (b < 0), not term.optional, ~field.agree(a, b))
        holds = differences <= terms.at_most
        left, right, differences = left[holds], right[holds], differences[holds]
    for term in terms.waivable:
        field = fields[term.field]
        a, b = field.codes[left], field.codes[right]
        holds = (a < 0) | (b < 0) | field.agree(a, b) | field.within(term.tolerance, a, b)
        left, right = left[holds], right[holds]
    return left, right


def _plan(terms: Terms, fields: Mapping[str, Comparer], left: Index, right: Index) -> list[_Join]:
    """Joins that between them hold every pair that meets the terms, and few others."""

    def usable(records: Index) -> _Side:
        for name in terms.same:
            records = records[fields[name].stated[fields[name].codes[records]]]
        for term in terms.required:
            if not term.optional:
                records = records[fields[term.field].codes[records] >= 0]
        return _Side(records, np.zeros(len(records), np.int64))

    a, b = usable(left), usable(right)
    if not (len(a.records) and len(b.records)):
        return []
    for name in terms.same:
        a, b = _keyed(a, b, fields[name])
    windows: list[_Window] = [
        (fields[x.field], x.tolerance.gaps[0])
        for x in terms.required
        if len(x.tolerance.gaps) == 1 and x.tolerance == Tolerance(gaps=x.tolerance.gaps)
        if not x.optional
    ]
    if len(windows) > 1:
        windows.sort(key=lambda x: _join(a, b, x).size)
    soft = [(fields[x.field], True) for x in terms.waivable] + [
        (fields[x.field], False)
        for x in terms.required
        if fields[x.field].precise_only_if_equal(x.tolerance)
    ]
    soft.sort(key=lambda x: -len(x[0].column.values))
    return list(_split(a, b, windows[0] if windows else None, soft, terms.at_most, _MAX_JOINS))


def _split(
    a: _Side,
    b: _Side,
    window: _Window,
    soft: Sequence[tuple[Comparer, bool]],
    spare: int,
    budget: float,
) -> Iterator[_Join]:
    """Refine a join by fields that are keys for most pairs only.

    Each of `soft` must be equal unless a value is missing or imprecise, or unless it is waivable
    (its flag) and uses up one of the `spare` differences.
    """
    if not (len(a.records) and len(b.records)):
        return
    if sum(waivable for _, waivable in soft) <= spare:
        soft = [x for x in soft if not x[1]]
    join = _join(a, b, window)
    if not soft or budget < 2 or join.size <= _FEW + 4 * (len(a.records) + len(b.records)):
        yield join
        return
    (field, waivable), rest = soft[0], soft[1:]
    vague_a, vague_b = (
        (field.codes[x.records] < 0) | field.coarse[field.codes[x.records]] for x in (a, b)
    )
    sharp_a, sharp_b = a.where(~vague_a), b.where(~vague_b)
    parts = [
        (*_keyed(sharp_a, sharp_b, field), spare),
        (a.where(vague_a), b, spare),
        (sharp_a, b.where(vague_b), spare),
    ]
    if waivable and spare:
        parts.append((sharp_a, sharp_b, spare - 1))
    parts = [x for x in parts if len(x[0].records) and len(x[1].records)]
    for left, right, left_over in parts:
        yield from _split(left, right, window, rest, left_over, budget / len(parts))


def _keyed(a: _Side, b: _Side, field: Comparer) -> tuple[_Side, _Side]:
    """Both sides with one more field in their keys."""
    size = len(field.column.values)
    keys = np.concatenate([x.keys * size + field.codes[x.records] for x in (a, b)])
    if keys.max(initial=0) >= 1 << 31:
        keys = np.unique(keys, return_inverse=True)[1]
    return _Side(a.records, keys[: len(a.records)]), _Side(b.records, keys[len(a.records) :])


def _join(a: _Side, b: _Side, window: _Window) -> _Join:
    """Equal keys and, with a window, values that are close enough."""
    low, high, places = a.keys, a.keys + 1, b.keys
    if window:
        field, gap = window
        first, last = field.spans(gap.scale)
        codes_a, codes_b = field.codes[a.records], field.codes[b.records]
        widest = (last - first)[codes_b].max()
        scale = np.unique(first[:-1])
        keys = a.keys * len(scale)
        low = keys + np.searchsorted(scale, first + gap.low - widest)[codes_a]
        high = keys + np.searchsorted(scale, last + gap.high, "right")[codes_a]
        places = b.keys * len(scale) + np.searchsorted(scale, first)[codes_b]
    # Searching in order is several times faster.
    order_a, order_b = np.argsort(low), np.argsort(places)
    start, stop = (np.searchsorted(places[order_b], x[order_a]) for x in (low, high))
    some = stop > start
    return _Join(a.records[order_a[some]], b.records[order_b], start[some], (stop - start)[some])
