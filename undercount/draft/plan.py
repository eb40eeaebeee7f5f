"""The fields that several lists have in common, each told once."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from linkage.fields.parsing import Ambiguous
from linkage.text import loose, plain, words
from undercount.draft.headings import is_id, role
from undercount.draft.survey import ROLE_TYPES, Found, Survey, try_column

_MAX_CATEGORIES = 200


@dataclass(frozen=True)
class Planned:
    """A field, and its column in each list; None where a list lacks it."""

    name: str
    type: str
    columns: Sequence[Found | None]
    options: dict[str, Any] = field(default_factory=dict)


def plan(surveys: Sequence[Survey]) -> list[Planned]:
    """The fields held by two lists or more. One fact is never two fields: it would weigh twice."""
    needed = min(2, len(surveys))
    known = [
        *_names(surveys),
        _held(surveys, "sex"),
        *_births(surveys, needed),
        _held(surveys, "diagnosed"),
        _held(surveys, "died"),
        _places(surveys),
    ]
    fields = [x for x in known if _count(x) >= needed or x.options]
    if any(x.options.get("at") for x in fields) and "diagnosed" not in {x.name for x in fields}:
        fields.append(_held(surveys, "diagnosed"))
    taken = {x.name for x in fields}
    return fields + [x for x in _others(surveys) if _count(x) >= needed and x.name not in taken]


def _count(planned: Planned) -> int:
    return sum(x is not None for x in planned.columns)


def _held(surveys: Sequence[Survey], name: str, *fallbacks: str) -> Planned:
    columns = [
        next((x.roles[y] for y in (name, *fallbacks) if y in x.roles), None) for x in surveys
    ]
    return Planned(name, ROLE_TYPES[name], columns)


def _names(surveys: Sequence[Survey]) -> Iterator[Planned]:
    names = [_held(surveys, x) for x in ("surname", "first_name", "name")]
    named = [[y for x in names if (y := x.columns[i])] for i in range(len(surveys))]
    if all(own or "initials" not in x.roles for x, own in zip(surveys, named, strict=True)):
        yield from names
        if max(map(_count, names)) >= min(2, len(surveys)):
            return

    def initials(survey: Survey, own: list[Found]) -> Found | None:
        if "initials" in survey.roles or not own:
            return survey.roles.get("initials")
        headings = [x.heading for x in reversed(own[:2])]
        missing = sorted({code for x in own for code in x.options.get("missing", ())})
        options = {"initials_of": headings} | ({"missing": missing} if missing else {})
        return replace(own[0], options=options)

    yield Planned("initials", "initials", list(map(initials, surveys, named)))


def _births(surveys: Sequence[Survey], needed: int) -> Iterator[Planned]:
    def date(survey: Survey) -> Found | None:
        roles = survey.roles
        if "birth_date" in roles or not {"birth_year", "birth_month"} <= roles.keys():
            return roles.get("birth_date")
        parts = {x: roles.get(f"birth_{x}") for x in ("day", "month", "year")}
        options = {name: x.heading for name, x in parts.items() if x}
        return replace(roles["birth_year"], options=options | roles["birth_year"].options)

    dates = list(map(date, surveys))
    years = _held(surveys, "birth_year", "birth_date")
    ages = _held(surveys, "age")
    # Where a list has only an age, a birth date can still be placed within a year.
    by_age = any(
        year is None and {"age", "diagnosed"} <= x.roles.keys()
        for x, year in zip(surveys, years.columns, strict=True)
    )
    columns = [x or year for x, year in zip(dates, years.columns, strict=True)]
    if by_age and _count(years):
        yield Planned("birth_date", "birth_date", columns, {"age": "age", "at": "diagnosed"})
        yield replace(ages, options={"link": False})
    elif sum(x is not None for x in dates) >= needed:
        yield Planned("birth_date", "birth_date", columns)
    elif _count(years) >= needed:
        yield replace(years, columns=[_as(x, "year", y) for x, y in _pairs(surveys, years)])
    else:
        yield ages


def _pairs(surveys: Sequence[Survey], planned: Planned) -> Iterator[tuple[Survey, Found | None]]:
    return zip(surveys, planned.columns, strict=True)


def _as(survey: Survey, type_name: str, found: Found | None) -> Found | None:
    """A column read as another type: a date for its year, a postcode for its department."""
    with suppress(Ambiguous):
        again = found and try_column(survey.grid, found.heading, type_name)
        if found and again:
            return replace(again, options=again.options | found.options, note=found.note)
    return None


def _places(surveys: Sequence[Survey]) -> Planned:
    postcodes, held = _held(surveys, "postcode"), _held(surveys, "department", "postcode")
    departments = replace(held, columns=[_as(x, "department", y) for x, y in _pairs(surveys, held)])
    return postcodes if _count(postcodes) >= _count(departments) else departments


def _others(surveys: Sequence[Survey]) -> Iterator[Planned]:
    """Columns with the same heading and some of the same values, such as a serogroup."""
    spare = [
        {
            loose(y): y
            for y in x.grid.columns
            if x.grid.names.count(y) == 1 and not is_id(y) and role(y)[0] in ("", "diagnosed")
            if all(y != found.heading for found in x.roles.values())
        }
        for x in surveys
    ]
    for key, heading in {k: v for x in reversed(spare) for k, v in x.items()}.items():
        for type_name in ("year", "category", "name"):
            columns = [
                _by_content(x, own[key], type_name) if key in own else None
                for x, own in zip(surveys, spare, strict=True)
            ]
            codes = [set(x.cells.values) - {""} for x in columns if x]
            if len(codes) == sum(key in x for x in spare) and set.intersection(*codes):
                yield Planned("_".join(words(plain(heading))).lower() or key, type_name, columns)
                break


def _by_content(survey: Survey, heading: str, type_name: str) -> Found | None:
    cells = survey.grid.cells(heading)

    def mostly(pattern: str) -> bool:
        return bool(
            cells.where([bool(re.fullmatch(pattern, x)) for x in cells.values]).mean() > 0.7
        )

    size, rows = len(cells.values), len(survey.grid)
    if type_name == "category":
        fits = 2 <= size <= min(_MAX_CATEGORIES, rows / 3) and mostly(r".+")
    else:
        pattern = r"(19|20)\d\d" if type_name == "year" else r"[^\W\d]+([-' ][^\W\d]+)?"
        fits = 20 < size < rows and mostly(pattern)
    with suppress(Ambiguous):
        return try_column(survey.grid, heading, type_name) if fits else None
    return None
