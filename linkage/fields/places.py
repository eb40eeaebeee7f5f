"""French departments, and postcodes of any country. Canonical values: `01`, `2A`, `87000`."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np

from linkage.fields.base import EQUAL, Features, FieldType, Keys, Level, Values, numbered

_WORD = 62
_POSTCODE_SIZE = 8


@dataclass(frozen=True)
class Place:
    """What is known of one department."""

    name: str
    region: str
    region_pre2016: str
    population: int
    neighbours: tuple[str, ...]


@cache
def departments() -> dict[str, Place]:
    """The 101 departments by code; departments.txt gives the credit."""
    text = files("linkage.fields").joinpath("departments.csv").read_text(encoding="utf-8")
    return {
        row["code"]: Place(
            row["name"],
            row["region"],
            row["region_pre2016"],
            int(row["population"]),
            tuple(row["neighbours"].split()),
        )
        for row in csv.DictReader(text.splitlines())
    }


def _neighbours(code: str) -> tuple[str, ...]:
    # The old code for Corsica covers both of its departments, so it is near each.
    if code in ("20", "2A", "2B"):
        return tuple({"20", "2A", "2B"} - {code})
    return departments()[code].neighbours if code in departments() else ()


class Department(FieldType):
    """A French department."""

    type: Literal["department"] = "department"

    def all_levels(self) -> tuple[Level, ...]:
        bordering = "(l.near0 & r.self0) <> 0 OR (l.near1 & r.self1) <> 0"
        return (
            Level("same", EQUAL, 0.88),
            Level("bordering", bordering, 0.07),
            Level("different", None, 0.05),
        )

    def features(self, values: Values) -> Features:
        position = {code: i for i, code in enumerate([*departments(), "20"])}

        def bits(codes: tuple[str, ...], word: int) -> int:
            places = [position[x] for x in codes if x in position]
            return sum(1 << i % _WORD for i in places if i // _WORD == word)

        return {
            f"{name}{word}": np.array([bits(codes(x), word) for x in values], np.int64)
            for name, codes in (("self", lambda x: (x,)), ("near", _neighbours))
            for word in (0, 1)
        }

    def keys(self, values: Values) -> Keys:
        known = departments()
        return {"region": numbered([known[x].region if x in known else x for x in values])}


class Postcode(FieldType):
    """A postcode, or any short code whose start names a wider area."""

    type: Literal["postcode"] = "postcode"

    def all_levels(self) -> tuple[Level, ...]:
        same = " + ".join(f"CAST(l.c{i} = r.c{i} AS INT)" for i in range(_POSTCODE_SIZE))
        slip = f"{same} >= {_POSTCODE_SIZE} - CASE WHEN l.letters = r.letters THEN 2 ELSE 1 END"
        return (
            Level("same", EQUAL, 0.85),
            Level("keying slip", slip, 0.06),
            Level("same area", "l.c0 = r.c0 AND l.c1 = r.c1", 0.04),
            Level("different", None, 0.05),
        )

    def features(self, values: Values) -> Features:
        padded = [x.ljust(_POSTCODE_SIZE) for x in values]
        return {
            "letters": numbered(["".join(sorted(x)) for x in values]),
            **{f"c{i}": numbered([x[i] for x in padded]) for i in range(_POSTCODE_SIZE - 1)},
            f"c{_POSTCODE_SIZE - 1}": numbered([x[_POSTCODE_SIZE - 1 :] for x in padded]),
        }

    def keys(self, values: Values) -> Keys:
        return {
            "area": numbered([x[:2] for x in values]),
            "all but last": numbered([x[:-1] for x in values]),
        }
