"""The report, its workbook and its figures.

Findings (masked if asked) are worded into one document. The page, the workbook and the figure
files are three renderings of it, so they cannot disagree.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from estimation import Estimate, Frequencies, Stratified, Table
    from undercount.result import Result
    from undercount.study.estimator import Estimator
    from undercount.study.model import Study

REPORT_OUTPUTS = ("report.html", "results.xlsx", "figures")


def write_report(result: "Result", study: "Study", folder: Path) -> None:
    """Write a run's `report.html`, `results.xlsx` and `figures/` into `folder`."""
    from undercount.report.findings import findings_of_run
    from undercount.report.publish import publish

    publish(findings_of_run(result, study), folder, study.report.lang, study.report.mask)


def write_counts_report(
    folder: Path,
    data: "Table | Frequencies",
    estimate: "Estimate",
    tables: Mapping[str, "pd.DataFrame"],
    *,
    settings: "Estimator",
    strata: "Stratified | None" = None,
    parts: "Mapping[str, Table | Frequencies] | None" = None,
    population: float | None = None,
    years: float = 1,
    seed: int = 0,
    lang: str = "en",
    mask: int | None = None,
    title: str | None = None,
    checksums: Mapping[str, str] | None = None,
) -> None:
    """The same three outputs from counts alone. `parts` holds the counts of each stratum."""
    from undercount.report.findings import about_counts, findings_of_counts, with_incidence
    from undercount.report.publish import publish

    about = about_counts(seed, checksums or {})
    findings = findings_of_counts(data, estimate, tables, settings, strata, parts, title, about)
    publish(with_incidence(findings, population, years), folder, lang, mask)
