"""The field types, by the name that a study file gives them."""

from linkage.fields.base import FieldType, Level
from linkage.fields.categories import Category, Set, Sex
from linkage.fields.dates import BirthDate, Date
from linkage.fields.names import Initials, Name
from linkage.fields.numbers import Age, Number, Year
from linkage.fields.places import Department, Postcode

__all__ = ["FIELD_TYPES", "FieldType", "Level"]

_TYPES = (
    Year,
    Sex,
    Initials,
    Date,
    Department,
    BirthDate,
    Age,
    Name,
    Postcode,
    Category,
    Number,
    Set,
)
FIELD_TYPES: dict[str, type[FieldType]] = {x.model_fields["type"].default: x for x in _TYPES}
