"""`review.json`: the way back from a run's folder to its study file."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from undercount.study.model import Study

POINTER = "review.json"


def write_pointer(study: "Study", staging: Path, out: Path) -> None:
    """Record where the study file is, as seen from `out`, so that both can move together."""
    place = None
    if study.file:
        try:
            place = Path(os.path.relpath(study.file.resolve(), out.resolve())).as_posix()
        except ValueError:
            # Windows has no relative path between two drives.
            place = str(study.file.resolve())
    text = json.dumps({"format": 1, "study": place}, indent=1)
    (staging / POINTER).write_text(text + "\n", encoding="utf-8")
