"""The headline's figures for each case definition and stratum, as tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from estimation import Estimate, Notice, Table, completeness, incidence, joint_completeness
from linkage.records import Floats
from undercount.analysis import estimate_strata, strata_frames
from undercount.cases import Group
from undercount.counting import Counter, Counts, withheld

Row = dict[str, Any]
_PER = 100_000
_NOTED_MISSING = 0.05
_BLANK = {"value": None, "low": None, "high": None}


@dataclass(frozen=True, eq=False)
class Breakdown:
    """Each group's estimate, and the tables that set them side by side."""

    estimates: list[Estimate]
    tables: dict[str, pd.DataFrame]
    warnings: tuple[Notice, ...]


def place(group: Group) -> Row:
    """The columns that name a group."""
    return {
        "case_definition": group.case_definition,
        "stratification": group.stratification or "",
        "stratum": group.label or "",
    }


def figures(estimate: Estimate) -> Row:
    note = estimate.warnings[0].code if estimate.total is None and estimate.warnings else ""
    names = ("observed", "total", "low", "high")
    return {name: getattr(estimate, name) for name in names} | {"note": note}


def break_down(counter: Counter, counts: Counts, refusal: Notice | None) -> Breakdown:
    """Estimate in every group, each stratum with its own model, and sum the strata."""
    rows: dict[str, list[Row]] = defaultdict(list)
    tests: dict[str, list[pd.DataFrame]] = defaultdict(list)
    estimates: list[Estimate] = []
    warnings = []
    everything = zip(counter.groups, counts, strict=True)
    for (_, by), run in groupby(everything, lambda x: (x[0].case_definition, x[0].stratification)):
        members = list(run)
        first = members[0][0]
        present = {group.label or "": x for group, x in members if x.any() and not group.missing}
        found, together = {}, None
        if by is not None and present:
            names = counter.tabulator.list_names(first)
            settings = counter.study.estimator
            strata = estimate_strata(settings, present, names, by=by, seed=counter.seed)
            found, together = dict(strata.strata), withheld(strata.total, refusal)
            for name, frame in ({} if refusal else strata_frames(strata)).items():
                columns = {"case_definition": first.case_definition, "stratification": by}
                tests[name].append(frame.assign(**columns)[[*columns, *frame.columns]])
            warnings += _undetermined(by, found) if not refusal else []
        for group, x in members:
            estimate = found.get(group.label or "") or counter.estimate(group, x)
            estimates.append(withheld(estimate, refusal))
            if by is None or x.any():
                _add(rows, counter, group, x, estimates[-1])
            if group.missing and not refusal:
                warnings += _unplaced(group, x, np.sum([x for _, x in members], axis=0))
        if together:
            whole = replace(first, label=None, population=None)
            _add(rows, counter, whole, np.sum([*present.values()], axis=0), together)

    tables = {name: frame_of(x) for name, x in rows.items()}
    if len(counter.groups) == 1:
        tables = {name: x for name, x in tables.items() if name == "incidence"}
    tables["completeness"] = frame_of(list(_completeness(counter, counts[0], estimates[0])))
    tables |= {name: pd.concat(x, ignore_index=True) for name, x in tests.items()}
    return Breakdown(estimates, tables, tuple(warnings))


def frame_of(rows: list[Row]) -> pd.DataFrame:
    """A figure that no row has is still a number's column."""
    frame = pd.DataFrame(rows)
    return frame.astype({name: float for name in frame if frame[name].isna().all()})


def _add(
    rows: dict[str, list[Row]], counter: Counter, group: Group, counts: Floats, estimate: Estimate
) -> None:
    how = {"method": estimate.method, "model": estimate.model or ""}
    rows["strata"].append(place(group) | figures(estimate) | how)
    by_list = _completeness(counter, counts, estimate, group)
    rows["strata_completeness"] += [place(group) | x for x in by_list]
    if group.population:
        years = group.years or 1
        rate = incidence(estimate, group.population, years=years, per=_PER)
        limits = asdict(rate) if rate else dict(_BLANK)
        seen = estimate.observed / group.population / years * _PER
        base = {"population": group.population, "years": group.years, "observed_rate": seen}
        rows["incidence"].append(place(group) | base | {"rate": limits.pop("value")} | limits)


def _completeness(
    counter: Counter, counts: Floats, estimate: Estimate, group: Group | None = None
) -> Iterator[Row]:
    table, shares = counter.table(group or counter.groups[0], counts), completeness(estimate)
    for name, size in table.sizes.items() if isinstance(table, Table) else ():
        yield {"list": name, "cases": size} | (asdict(shares[name]) if name in shares else _BLANK)
    joint = joint_completeness(estimate)
    yield {"list": "", "cases": estimate.observed} | (asdict(joint) if joint else _BLANK)


def _undetermined(by: str, strata: dict[str, Estimate]) -> list[Notice]:
    labels = [label for label, x in strata.items() if x.total is None]
    if not labels:
        return []
    message = (
        f"By {by}, {len(labels)} of {len(strata)} strata have too little overlap for a total, so "
        "the strata have no sum. The overall total is not affected. Use wider strata."
    )
    facts = {"stratification": by, "strata": len(labels), "of": len(strata)}
    return [Notice("strata_without_total", message, facts)]


def _unplaced(group: Group, missing: Floats, everyone: Floats) -> list[Notice]:
    share = float(missing.sum() / max(everyone.sum(), 1))
    if share < _NOTED_MISSING:
        return []
    message = (
        f"By {group.stratification}, {share:.0%} of the cases seen have no stratum. They are left "
        "out of the strata and of their sum, which are too low as a result. The overall total "
        "includes them."
    )
    return [
        Notice("strata_missing", message, {"stratification": group.stratification, "share": share})
    ]
