"""Published and recomputed figures, copied from the reference files with their credit."""

import json
from functools import cache
from pathlib import Path

from estimation import Frequencies, Table

FOLDER = Path(__file__).parent / "reference"
SHARED = Path(__file__).parents[3] / "shared" / "reference"
STUDIES = ("aids", "meningococcal", "tuberculosis", "scrapie")


@cache
def figures(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def data(name, key):
    """One of a file's tables, as a Table, Frequencies, or a Table per stratum."""
    entry = figures(name)["tables"][key]
    if "frequencies" in entry:
        tail = entry.get("tail")
        last = {f"{tail['at_least']}+": tail["count"]} if tail else {}
        return Frequencies.from_cells(entry["frequencies"] | last)
    lists = entry.get("sources")
    if "strata" in entry:
        return {label: Table.from_cells(cells, lists) for label, cells in entry["strata"].items()}
    return Table.from_cells(entry["cells"], lists)
