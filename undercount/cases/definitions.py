"""A case definition, made ready to be applied to any matching definition."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from linkage.records import Index, Labels, Records
from undercount.cases.criteria import Mask, between_days, meeting
from undercount.cases.merging import Claims, Merger
from undercount.cases.prepare import from_sources
from undercount.study.model import Study

OUT_OF_PERIOD = "outside the period"
SOURCE_NOT_USED = "source not used"


class Captures:
    """The records that count as captures. Case definitions that use the same ones share this.

    Attributes:
        lists: The lists that have a source in use.
        filters: Why records are not used: each reason, with the records that pass it.
    """

    def __init__(self, study: Study, records: Records, name: str, merger: Merger) -> None:
        keys = study.cases[name]
        self.records, self._merger = records, merger
        self._claims: dict[str, Claims] = {}
        named = keys.sources or study.lists
        self.sources = [x for x in study.sources if any(x in study.sources_named(y) for y in named)]
        used_lists = {study.list_of(x) for x in self.sources}
        self.lists = tuple(i for i, x in enumerate(records.lists) if x in used_lists)
        self.filters: list[tuple[str, Mask]] = []
        if keys.sources:
            self.filters.append((SOURCE_NOT_USED, from_sources(study, records, keys.sources)))
        if study.period and len(records.lists) == 1:
            # A detection outside the period says nothing of the chance of one inside it.
            dates = records.columns[study.period.field]
            inside = between_days(dates, study.period.days, study.period.keep_undated)
            self.filters.append((OUT_OF_PERIOD, inside[dates.codes]))
        for field, criterion in keys.records.items():
            column = records.columns[field]
            self.filters.append((f"record: {field}", meeting(column, criterion)[column.codes]))
        self.used = np.all([x for _, x in self.filters], axis=0) if self.filters else None
        self._members = [self.select(records.list_index == i) for i in self.lists]

    def select(self, wanted: Mask) -> Index:
        """The positions of the wanted records that are used."""
        return np.flatnonzero(wanted if self.used is None else wanted & self.used)

    def claims(self, field: str) -> Claims:
        """The used records' claims to a field, kept for the next draw."""
        if field not in self._claims:
            self._claims[field] = self._merger.claims(field, self.used)
        return self._claims[field]

    def histories(self, labels: Labels) -> Index:
        """By label: a bit for each list that holds the case or, with one list, its detections."""
        if len(self.records.lists) == 1:
            return np.bincount(labels[self._members[0]], minlength=len(labels))
        histories = np.zeros(len(labels), np.uint8)
        for bit, members in enumerate(self._members):
            histories += _marked(labels, members) * np.uint8(1 << bit)
        return histories


class Cases:
    """The cases of one matching definition, seen through some captures. Arrays go by label."""

    def __init__(self, captures: Captures, labels: Labels) -> None:
        self.captures, self.labels = captures, labels
        self.histories = captures.histories(labels)
        self._codes: dict[str, NDArray[np.int64]] = {}

    def codes(self, field: str) -> NDArray[np.int64]:
        """Each case's merged value."""
        if field not in self._codes:
            self._codes[field] = self.captures.claims(field).winners(self.labels)
        return self._codes[field]


@dataclass(frozen=True, eq=False)
class Definition:
    """One named case definition.

    Attributes:
        on_values: Tests of a merged value: the reason, the field, and the codes that pass.
        on_records: Tests that one record passes for its case: the reason, and those records.
    """

    name: str
    captures: Captures
    on_values: tuple[tuple[str, str, Mask], ...]
    on_records: tuple[tuple[str, Index], ...]

    def tests(self, cases: Cases) -> Iterator[tuple[str, Mask]]:
        """Each reason for leaving a case out, with the cases that pass it."""
        for reason, field, passing in self.on_values:
            yield reason, passing[cases.codes(field)]
        for reason, members in self.on_records:
            yield reason, _marked(cases.labels, members)

    def histories(self, cases: Cases) -> Index:
        """Each case's history, or 0 if it does not count."""
        histories = cases.histories
        for _, passing in self.tests(cases):
            histories = histories * passing
        return histories

    def possible_codes(self, field: str) -> Mask:
        """The codes that a case which counts could have, whatever the linkage."""
        column, used = self.captures.records.columns[field], self.captures.used
        possible = np.zeros(len(column.values) + 1, bool)
        possible[column.codes if used is None else column.codes[used]] = True
        for _, tested, passing in self.on_values:
            if tested == field:
                possible &= passing
        return possible

    def reasons(self, cases: Cases) -> tuple[NDArray[np.int16], list[str]]:
        """For each record, the first reason why it does not count (-1: it does); the reasons."""
        found = np.full(len(cases.labels), -1, np.int16)
        reasons: dict[str, int] = {}
        by_case = ((reason, passing[cases.labels]) for reason, passing in self.tests(cases))
        for reason, passing in (*self.captures.filters, *by_case):
            found[(found < 0) & ~passing] = reasons.setdefault(reason, len(reasons))
        return found, list(reasons)


def definitions(study: Study, records: Records, merger: Merger) -> tuple[Definition, ...]:
    """The study's case definitions, the main one first."""
    shared: dict[str, Captures] = {}
    found = []
    for name, keys in study.cases.items():
        key = repr((keys.sources, keys.records))
        if key not in shared:
            shared[key] = Captures(study, records, name, merger)
        on_values, on_records = [], []
        if (period := study.period) and len(records.lists) > 1:
            inside = between_days(records.columns[period.field], period.days, period.keep_undated)
            on_values.append((OUT_OF_PERIOD, period.field, inside))
        for field, criterion in keys.where.items():
            passing = meeting(records.columns[field], criterion)
            on_values.append((f"criterion: {field}", field, passing))
        for field, criterion in keys.any_record.items():
            column = records.columns[field]
            members = shared[key].select(meeting(column, criterion)[column.codes])
            on_records.append((f"criterion: {field}", members))
        found.append(Definition(name, shared[key], tuple(on_values), tuple(on_records)))
    return tuple(found)


def _marked(labels: Labels, members: Index) -> Mask:
    """By label: whether the case has one of these records."""
    marked = np.zeros(len(labels), bool)
    marked[labels[members]] = True
    return marked
