"""Everything that a report may show, as plain rows. No record's value is among it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from platform import python_version
from typing import TYPE_CHECKING, Any, TypeGuard

from estimation import (
    Estimate,
    Frequencies,
    Notice,
    Stratified,
    Table,
    completeness,
    joint_completeness,
)

if TYPE_CHECKING:
    import pandas as pd

    from undercount.result import Result
    from undercount.study.estimator import Estimator
    from undercount.study.model import Study

# A figure in a row is a number, None if it is not determined, or the text that masks it.
Row = dict[str, Any]
WITHHELD = "*"
# The stratum of the cases that have no value.
MISSING = "(missing)"
PLACE = ("case_definition", "stratification", "stratum")


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float)


def matching(rows: list[Row], **wanted: object) -> list[Row]:
    return [x for x in rows if all(x.get(key) == value for key, value in wanted.items())]


def grouped(rows: list[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    """Rows by their values of `keys`, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(x, "") for x in keys), []).append(row)
    return groups


@dataclass(frozen=True)
class Findings:
    """What a run, or an estimate from counts, found.

    Attributes:
        lists: Those of the main case definition. With fewer than two, `cells` counts detections.
        headline: `observed`, `total`, `low`, `high`, `method`, `model`, `interval`, and the
            `definition` and `case_definition` under which the other tables file it.
        study: None for counts alone.
        mask: The limit below which counts have been hidden.
    """

    title: str | None
    lists: tuple[str, ...]
    headline: Row
    uncertainty: Mapping[str, float]
    cells: Mapping[str, Any]
    tables: Mapping[str, list[Row]]
    warnings: tuple[Notice, ...]
    about: Mapping[str, Any]
    settings: "Estimator"
    study: "Study | None" = None
    mask: int | None = None

    def __getitem__(self, table: str) -> list[Row]:
        return self.tables.get(table, [])

    @property
    def has_total(self) -> bool:
        return is_number(self.headline["total"])

    @property
    def unlinked(self) -> bool:
        """Whether the linkage was refused, so that even the number of cases seen is unknown."""
        refusals = ("identifiers_too_weak", "blocking_too_strict", "lists_unlinkable")
        return self.headline["total"] is None and any(x.code in refusals for x in self.warnings)

    @property
    def linkage(self) -> Mapping[str, Any] | None:
        return self.about.get("linkage")

    def main(self, table: str) -> list[Row]:
        """The rows about all the cases of the main case definition."""
        name = self.headline["case_definition"]
        return matching(self[table], case_definition=name, stratification="")


def findings_of_run(result: "Result", study: "Study") -> Findings:
    tables = {name: _rows(frame) for name, frame in result.tables.items()}
    # With no field to compare, no matching definition is the headline.
    nothing = {"definition": "", "kind": "none", "case_definition": next(iter(study.cases))}
    first = next((x for x in tables.get("sensitivity", []) if x["headline"]), nothing)
    place = {name: first[name] for name in ("definition", "kind", "case_definition")}
    return Findings(
        title=study.title,
        lists=result.lists,
        headline=_figures(result.estimate) | {"observed": result.observed} | place,
        uncertainty=result.estimate.uncertainty if result.estimate else {},
        cells=result.cells if result.lists[1:] else _trimmed(result.cells),
        tables=tables,
        warnings=result.warnings,
        about=result.about,
        settings=study.estimator,
        study=study,
    )


def findings_of_counts(
    data: Table | Frequencies,
    estimate: Estimate,
    frames: Mapping[str, "pd.DataFrame"],
    settings: "Estimator",
    strata: Stratified | None,
    parts: Mapping[str, Table | Frequencies] | None,
    title: str | None,
    about: Mapping[str, Any],
) -> Findings:
    tables = {name: _rows(frame) for name, frame in frames.items()}
    sizes = data.sizes if isinstance(data, Table) else {}
    tables["completeness"] = list(_completeness(estimate, sizes))
    headline = _figures(estimate) | {"definition": "", "kind": "counts", "case_definition": ""}
    if strata:
        # The headline is the sum of the strata; the other tables are about the pooled counts.
        headline["kind"] = "strata"
        for row in tables.get("methods", []):
            row["headline"] = False
        tables |= _strata(strata, parts or {}, sizes)
        for name in ("trend", "representativeness", "comparison"):
            tables[name] = [_place("") | x for x in tables.get(name, [])]
    return Findings(
        title=title,
        lists=data.lists if isinstance(data, Table) else (),
        headline=headline,
        uncertainty=estimate.uncertainty,
        cells=data.cells,
        tables=tables,
        warnings=estimate.warnings,
        about=about,
        settings=settings,
    )


def with_incidence(findings: Findings, population: float | None, years: float) -> Findings:
    if not population:
        return findings
    place = dict.fromkeys(PLACE, "") | {"population": population, "years": years}
    return replace(
        findings, tables={**findings.tables, "incidence": [rates(place, findings.headline)]}
    )


def rates(row: Row, estimate: Row) -> Row:
    """A row of `incidence` from its place, population and years, and from its estimate."""
    scale = 100_000 / row["population"] / (row["years"] or 1)
    names = {"observed_rate": "observed", "rate": "total", "low": "low", "high": "high"}
    shown = {x: row[x] for x in (*PLACE, "population", "years")}
    for rate, name in names.items():
        cases = estimate[name]
        shown[rate] = cases * scale if is_number(cases) else cases and WITHHELD
    return shown


def about_counts(seed: int, checksums: Mapping[str, str]) -> dict[str, Any]:
    versions = {name: version(name) for name in ("undercount", "numpy", "scipy")}
    return {
        "seed": seed,
        "versions": {"python": python_version()} | versions,
        "checksums": checksums,
    }


def _trimmed(classes: Mapping[str, float]) -> dict[str, float]:
    """One list's classes, up to the last that holds a case."""
    last = max((i for i, x in enumerate(classes.values(), 1) if x), default=0)
    return dict(list(classes.items())[:last])


def _place(label: str) -> Row:
    return dict(zip(PLACE, ("", "stratum", label), strict=True))


def _strata(
    strata: Stratified, parts: Mapping[str, Table | Frequencies], sizes: Mapping[str, float]
) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {"strata": [], "strata_completeness": [], "tables": []}
    for label, estimate in (*strata.strata.items(), ("", strata.total)):
        place, part = _place(label), parts.get(label)
        own = part.sizes if isinstance(part, Table) else dict.fromkeys(sizes) if label else sizes
        found["strata"].append(place | _figures(estimate))
        found["strata_completeness"] += [place | x for x in _completeness(estimate, own)]
        for cell, count in part.cells.items() if part else ():
            found["tables"].append(place | {"definition": "", "cell": cell, "count": count})
    return found


def _figures(estimate: Estimate | None) -> Row:
    names = ("observed", "total", "low", "high", "method", "model", "interval")
    return {name: getattr(estimate, name, None) for name in names}


def _completeness(estimate: Estimate, sizes: Mapping[str, float | None]) -> Iterator[Row]:
    shares = {**completeness(estimate), "": joint_completeness(estimate)}
    for name, cases in {**sizes, "": estimate.observed}.items():
        share = shares.get(name)
        limits = asdict(share) if share else dict.fromkeys(("value", "low", "high"))
        yield {"list": name, "cases": cases} | limits


def _rows(frame: "pd.DataFrame") -> list[Row]:
    names = list(frame.columns)
    return [
        {name: None if x != x else x for name, x in zip(names, row, strict=True)}
        for row in frame.to_numpy(dtype=object).tolist()
    ]
