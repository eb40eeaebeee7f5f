"""Reviewed pairs, as constraints on every linkage."""

from pathlib import Path
from typing import TYPE_CHECKING

from linkage.errors import Notice
from linkage.records import Constraints

if TYPE_CHECKING:
    from undercount.intake import Intake
    from undercount.study.model import Study


def decisions_path(study: "Study") -> Path | None:
    """Where decisions are kept. The file need not exist yet."""
    if study.decisions:
        return study.resolve(study.decisions)
    return study.file and study.folder / f"{study.file.stem}-decisions.csv"


def read_decisions(study: "Study", intake: "Intake") -> tuple[Constraints, tuple[Notice, ...]]:
    return Constraints(), ()
