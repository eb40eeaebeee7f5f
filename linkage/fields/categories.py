"""Sex, categories and sets of categories. Canonical values: `F`, `M`; a label; sorted labels."""

from typing import ClassVar, Literal

import pyarrow as pa

from linkage.fields.base import EQUAL, Features, FieldType, Keys, Level, Values, numbered

# Joins the labels of a set.
SET_SEPARATOR = "|"


class Sex(FieldType):
    """Sex, however each list codes it."""

    type: Literal["sex"] = "sex"

    def all_levels(self) -> tuple[Level, ...]:
        return (Level("same", EQUAL, 0.97), Level("different", None, 0.03))


class Category(FieldType):
    """A label that is either the same or not."""

    type: Literal["category"] = "category"


class Set(FieldType):
    """Several labels in no order, such as diseases."""

    type: Literal["set"] = "set"
    costly: ClassVar[bool] = True

    def all_levels(self) -> tuple[Level, ...]:
        return (
            Level("same", EQUAL, 0.75),
            Level("overlap", "list_has_any(l.items, r.items)", 0.17),
            Level("different", None, 0.08),
        )

    def features(self, values: Values) -> Features:
        seen: dict[str, int] = {}
        items = [[seen.setdefault(x, len(seen)) for x in v.split(SET_SEPARATOR)] for v in values]
        return {"items": pa.array(items, pa.list_(pa.int32()))}

    def keys(self, values: Values) -> Keys:
        return {
            "first label": numbered([x.split(SET_SEPARATOR)[0] for x in values]),
            "last label": numbered([x.split(SET_SEPARATOR)[-1] for x in values]),
        }
