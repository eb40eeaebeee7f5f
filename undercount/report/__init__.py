"""The report, its workbook and its figures."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from undercount.result import Result
    from undercount.study.model import Study


def warm_up() -> None:
    """Start loading what the report needs."""


def write_report(result: "Result", study: "Study", folder: Path) -> None:
    """Write `report.html`, `results.xlsx` and `figures/` into `folder`."""
    from undercount.writers import write_xlsx

    write_xlsx(result.tables, folder / "results.xlsx")
