"""The form of the report and of the files."""

from typing import Literal

from pydantic import Field

from undercount.study.section import Section, Text
from undercount.study.sources import SourceKeys


class ReportOptions(Section):
    """The language of the report, and what it hides."""

    lang: Literal["en", "fr"] = Field("en", description="The language of the report.")
    mask: int | None = Field(
        None,
        ge=3,
        le=100,
        description="Hide counts below this in report.html, results.xlsx and figures/.",
    )
    french_csv: bool = Field(
        False, description="Write CSV for a French Excel: semicolons and decimal commas."
    )


class OutputKeys(SourceKeys):
    """The form of the report and of the files."""

    title: Text | None = Field(None, description="The title of the report.")
    report: ReportOptions = ReportOptions()
    decisions: Text | None = Field(
        None,
        description="The CSV file of reviewed pairs. For study.yaml it is study-decisions.csv.",
    )
