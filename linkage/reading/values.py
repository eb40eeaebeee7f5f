"""One column of text as canonical values: missing codes, recoding, then the field's type."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from linkage.fields import FieldType
from linkage.fields.categories import SET_SEPARATOR, Set
from linkage.fields.date_text import MONTHS
from linkage.fields.numbers import Year
from linkage.fields.parsing import BLANKS, UNKNOWNS, Ambiguous, Style, Unreadable, without_point
from linkage.reading.cells import Cells, combinations
from linkage.text import plain, words

MAX_VALUE = 500

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")


@dataclass(frozen=True)
class Coding:
    """What a study says of one column. `recode` is applied one mapping after the other."""

    style: Style = field(default_factory=Style)
    missing: Collection[str] = ()
    recode: Sequence[Mapping[str, str | None]] = ()
    keep: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class Parsed:
    """Canonical values, blank where missing, and the rows whose cell could not be read."""

    cells: Cells
    unreadable: NDArray[np.int64]


def code_of(text: str) -> str:
    """The form in which a cell is compared with a code of the study file."""
    return without_point(plain(text))


def parse_column(cells: Cells, kind: FieldType, coding: Coding) -> Parsed:
    """Parse each distinct text once. Raises `Ambiguous` if the column has two readings."""
    texts = cells.replaced(_prepared(cells.values, kind, coding))
    # None marks what is unreadable.
    values: dict[str, str | None] = {"": ""}
    for text in texts.values:
        if len(text) > MAX_VALUE or (text[:1] == "#" and _SPREADSHEET_ERROR.fullmatch(text)):
            values[text] = None
    counts = zip(texts.values, texts.counts.tolist(), strict=True)
    written = {text: count for text, count in counts if text not in values}
    parse = kind.parser(written, coding.style)
    missing = set(map(code_of, coding.missing))
    for text in written:
        try:
            value = parse(text)
            values[text] = "" if value in missing else value
        except Unreadable:
            values[text] = None
    parsed = texts.replaced([values[x] or "" for x in texts.values])
    _refuse_placeholder(parsed, kind, coding)
    return Parsed(parsed, np.flatnonzero(texts.where([values[x] is None for x in texts.values])))


def _prepared(texts: Sequence[str], kind: FieldType, coding: Coding) -> list[str]:
    blank = (BLANKS if kind.free_text else BLANKS | UNKNOWNS) - set(map(code_of, coding.keep))
    if not (coding.missing or any(coding.recode)):
        return ["" if text in blank else text for text in map(plain, texts)]
    missing = set(map(code_of, coding.missing))
    tables = [{code_of(a): plain(b or "") for a, b in x.items()} for x in coding.recode]

    def prepare(text: str) -> str:
        if without_point(text) in missing:
            return ""
        for table in tables:
            text = _recoded(text, table)
        return "" if text in blank else text

    if isinstance(kind, Set):
        return [SET_SEPARATOR.join(map(prepare, kind.labels(plain(x)))) for x in texts]
    return [prepare(plain(x)) for x in texts]


def _recoded(text: str, table: Mapping[str, str]) -> str:
    code = without_point(text)
    if code not in table and code.isdecimal():
        # `01` and `1` are one code, since spreadsheets drop the zero.
        code = next((x for x in table if x.isdecimal() and x.lstrip("0") == code.lstrip("0")), code)
    return table.get(code, text)


def _refuse_placeholder(cells: Cells, kind: FieldType, coding: Coding) -> None:
    """A value such as 1900-01-01 that stands far above those around it would make false links."""
    suspects = set(kind.placeholders).intersection(cells.values) - set(coding.keep)
    if not suspects:
        return
    counts = Counter(dict(zip(cells.values, cells.counts.tolist(), strict=True)))
    del counts[""]
    others = [x for x in counts if x not in suspects]
    rows, scale = np.array([counts[x] for x in others], np.int64), kind.numbers(others)

    def stands_out(value: str) -> bool:
        place = kind.numbers([value])
        near = rows if scale is None or place is None else rows[abs(scale - place) <= kind.nearby]
        return counts[value] >= max(3, counts.total() / 200, 5 * near.max(initial=0) + 1)

    if others and (found := sorted(filter(stands_out, suspects))):
        codes, share = ", ".join(found), sum(counts[x] for x in found) / counts.total()
        raise Ambiguous(
            f"{codes} fills {share:.1%} of the values, and often stands for an unknown one."
            " Declare it missing (or, if it is real, write `keep` instead of `missing`)",
            f"missing: [{', '.join([*coding.missing, *found])}]",
        )


def joined_date(parts: Sequence[Cells], coding: Coding) -> Cells:
    """Columns of year, month and day as one column of dates, as precise as each row allows."""
    years = parse_column(parts[0], Year(), Coding(coding.style, coding.missing, keep=coding.keep))
    unknown = BLANKS | UNKNOWNS | {"0", "00", "99", "XX"} | set(map(code_of, coding.missing))

    def number(text: str) -> str:
        code = code_of(text).rstrip(".")
        return "" if code in unknown else str(MONTHS.get(code, code)).zfill(2)

    # A year that cannot be read must leave a date that cannot be read, to be counted.
    codes = years.cells.codes.copy()
    codes[years.unreadable] = len(years.cells.values)
    columns = [Cells([*years.cells.values, "####"], codes)]
    columns += [x.replaced([number(text) for text in x.values]) for x in parts[1:]]
    rows, codes = combinations(columns)
    dates = ["-".join(row[: (*row, "").index("")]) for row in rows]
    return Cells(dates, codes).replaced(dates)


def joined_initials(names: Sequence[Cells], coding: Coding) -> Cells:
    """The first letter of each column of names; with one column, of each word in it."""
    unknown = BLANKS | set(map(code_of, coding.missing))

    def letters(text: str) -> str:
        text = plain(text)
        first = [x[0] for x in words(text.replace("'", ""))] if text not in unknown else []
        return "".join(first if len(names) == 1 else first[:1])

    rows, codes = combinations([x.replaced([letters(text) for text in x.values]) for x in names])
    initials = ["".join(row) for row in rows]
    return Cells(initials, codes).replaced(initials)


def merged(columns: Sequence[Cells], kind: FieldType) -> Cells:
    """Parsed columns as one: the union of sets, or else the first that has a value."""
    if len(columns) == 1:
        return columns[0]
    if isinstance(kind, Set):
        rows, codes = combinations(columns)
        unions = [kind.parse(SET_SEPARATOR.join(row)) for row in rows]
        return Cells(unions, codes).replaced(unions)
    result = columns[0]
    for column in columns[1:]:
        blank = result.where([not x for x in result.values])
        codes = np.where(blank, column.codes + len(result.values), result.codes).astype(np.int32)
        values = [*result.values, *column.values]
        result = Cells(values, codes).replaced(values)
    return result.compact()
