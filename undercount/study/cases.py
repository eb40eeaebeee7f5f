"""Case definitions, strata and populations."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from linkage.rules.tolerances import DATED
from undercount.study.criteria import Criteria, Period
from undercount.study.names import NameKeys
from undercount.study.section import Fault, KeyPath, Section, Text, Texts, did_you_mean

LOWEST = ("earliest", "lowest")
HIGHEST = ("latest", "highest")

Population = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Exclusion(Section):
    """Records that are left out before linkage."""

    where: Criteria = Field(min_length=1, description="Field: criterion. All must hold.")
    sources: Texts = Field((), description="Only in these lists or sources.")


class CaseDefinition(Section):
    """Which cases count, once the records are linked."""

    where: Criteria = Field({}, description="Criteria on the case's merged values.")
    any_record: Criteria = Field({}, description="Each must hold in one of the case's records.")
    records: Criteria = Field({}, description="Only records that meet these count as captures.")
    sources: Texts = Field((), description="Only these lists or sources count.")
    population: Population | None = Field(None, description="The population at risk.")


class Stratification(Section):
    """One way to split the cases. By default each value of the field is a stratum."""

    field: Text | None = Field(None, description="Default: the field with this name.")
    bands: tuple[Annotated[float, Field(allow_inf_nan=False)], ...] = Field(
        (), description="The values at which a new band starts."
    )
    by: Literal["year", "quarter", "month", "region", "region_pre2016"] | None = Field(
        None, description="The part of a date, or the region of a department."
    )
    groups: dict[Text, Texts] = Field({}, description="Stratum: its values.")
    lookup: str | None = Field(None, description="A file of two columns: value, then stratum.")
    population: dict[Text, Population] = Field({}, description="Stratum: its population.")
    cases: Texts = Field((), description="Only for these case definitions.")

    @property
    def is_plain(self) -> bool:
        """Whether each value is its own stratum."""
        return not (self.bands or self.by or self.groups or self.lookup)

    @model_validator(mode="after")
    def _one_way(self) -> "Stratification":
        if sum(map(bool, (self.bands, self.by, self.groups, self.lookup))) > 1:
            raise ValueError("Give only one of bands, by, groups and lookup.")
        if any(a >= b for a, b in pairwise(self.bands)):
            raise ValueError("Write the bands in rising order, as `[15, 40, 65]`.")
        return self


def _or_empty(value: Any) -> Any:
    return {} if value is None else value


def _stratification(value: Any) -> Any:
    return {"field": value} if isinstance(value, str) else _or_empty(value)


def _by_name(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return {str(x): {} for x in names} if isinstance(names, list | tuple) else value


_Definition = Annotated[
    CaseDefinition, BeforeValidator(_or_empty, json_schema_input_type=CaseDefinition | None)
]
_Strata = dict[
    Text,
    Annotated[
        Stratification,
        BeforeValidator(_stratification, json_schema_input_type=Stratification | str | None),
    ],
]


class CaseKeys(NameKeys):
    """Case definitions, strata and populations."""

    exclude: dict[Text, Exclusion] = Field({}, description="Reason: the records to leave out.")
    period: Period | None = Field(None, description="The dates that a case must fall between.")
    priority: Texts = Field((), description="The sources to trust first when records disagree.")
    merge: dict[Text, Texts] = Field(
        {}, description="Field: its own order of sources, or earliest, latest, lowest, highest."
    )
    cases: dict[Text, _Definition] = Field(
        default_factory=lambda: {"all": CaseDefinition()},
        min_length=1,
        max_length=50,
        description="Name: case definition. The first is the main one.",
    )
    strata: Annotated[
        _Strata, BeforeValidator(_by_name, json_schema_input_type=_Strata | Texts)
    ] = Field({}, max_length=50, description="Name: a way to split the cases.")
    population: Population | None = Field(None, description="That of the main case definition.")
    unit: Texts = Field((), description="With one list, the fields that identify a case.")

    def field_of(self, stratification: str) -> str:
        """The field that a stratification reads."""
        return self.strata[stratification].field or stratification

    def population_of(self, definition: str) -> float | None:
        """A narrower definition may have another population, so none is assumed for it."""
        main = definition == next(iter(self.cases))
        return self.cases[definition].population or (self.population if main else None)

    def inputs(self) -> Iterator[Path]:
        yield from super().inputs()
        yield from (self.resolve(x.lookup) for x in self.strata.values() if x.lookup)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        for name, exclusion in self.exclude.items():
            yield from self._criteria_faults(("exclude", name, "where"), exclusion.where)
            yield from self.source_faults(("exclude", name, "sources"), exclusion.sources)
            if name.strip() in ("", "kept", "counted"):
                yield Fault(("exclude", name), "Name the reason for leaving these records out.")
        if self.period:
            field = self.period.field
            yield from self.field_faults(("period", "field"), field, ("date", "year"))
            yield from self._order_faults(("period", "decided_by"), field, self.period.decided_by)
            if field in self.merge:
                yield Fault(("merge", field), "Set the period's date with `period.decided_by`.")
        yield from self.source_faults(("priority",), self.priority)
        for field, order in self.merge.items():
            yield from self.field_faults(("merge", field), field)
            yield from self._order_faults(("merge", field), field, order)
        for name, definition in self.cases.items():
            yield from self._definition_faults(("cases", name), definition)
        for name in self.strata:
            yield from self._strata_faults(name)
        for i, field in enumerate(self.unit):
            yield from self.field_faults(("unit", i), field)
        if self.unit and len(self.lists) > 1:
            yield Fault(("unit",), "`unit` is for one list. For several, write a rule with `same`.")

    def _criteria_faults(self, path: KeyPath, criteria: Criteria) -> Iterator[Fault]:
        for field, criterion in criteria.items():
            yield from self.field_faults((*path, field), field)
            if field in self.fields:
                yield from criterion.faults((*path, field), self.fields[field])

    def _order_faults(self, path: KeyPath, field: str, order: tuple[str, ...]) -> Iterator[Fault]:
        if len(order) != 1 or order[0] not in (*LOWEST, *HIGHEST):
            yield from self.source_faults(path, order)
        elif field in self.fields and self.fields[field].numbers(()) is None:
            yield Fault(path, f"'{field}' has no order. List the sources to trust first.")

    def _definition_faults(self, path: KeyPath, definition: CaseDefinition) -> Iterator[Fault]:
        for key in ("where", "any_record", "records"):
            yield from self._criteria_faults((*path, key), getattr(definition, key))
        unknown = [*self.source_faults((*path, "sources"), definition.sources)]
        yield from unknown
        lists = {self.list_of(x) for name in definition.sources for x in self.sources_named(name)}
        if not unknown and len(lists) == 1 < len(self.lists):
            yield Fault((*path, "sources"), "Name sources from at least two lists.")

    def _strata_faults(self, name: str) -> Iterator[Fault]:
        path, strata, field = ("strata", name), self.strata[name], self.field_of(name)
        for i, case in enumerate(strata.cases):
            if case not in self.cases:
                hint = did_you_mean(case, self.cases)
                yield Fault((*path, "cases", i), f"'{case}' is not a case definition.{hint}")
        yield from self.field_faults((*path, "field"), field)
        if field not in self.fields:
            return
        kind = self.fields[field].type
        if strata.bands:
            yield from self.field_faults((*path, "bands"), field, ("age", "year", "number"))
        elif strata.by:
            types = {"y": DATED, "q": ("date",), "m": ("date",), "r": ("department",)}[strata.by[0]]
            yield from self.field_faults((*path, "by"), field, types)
        elif kind in DATED:
            yield Fault(path, "Say how to split the dates, as `by: year`.")
        elif strata.is_plain and (kind in ("name", "initials") or self.unit == (field,)):
            yield Fault(
                path, f"The values of '{field}' would identify people. Put them in `groups`."
            )
        yield from self._group_faults((*path, "groups"), field, strata.groups)

    def _group_faults(
        self, path: KeyPath, field: str, groups: Mapping[str, tuple[str, ...]]
    ) -> Iterator[Fault]:
        owners: dict[str, str] = {}
        for label, texts in groups.items():
            for i, text in enumerate(texts):
                try:
                    owner = owners.setdefault(self.fields[field].value(text), label)
                except ValueError as error:
                    yield Fault((*path, label, i), str(error))
                else:
                    if owner != label:
                        yield Fault((*path, label, i), f"'{text}' is already in '{owner}'.")
