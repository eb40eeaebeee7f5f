"""Dates as people write them. The order of day and month is decided once for a whole column."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

from linkage.fields.parsing import (
    FIRST_YEAR,
    LAST_YEAR,
    Ambiguous,
    Parser,
    Style,
    Unreadable,
    Written,
    centuries,
    without_point,
)

_MONTH_NAMES = (
    "JANUARY JANVIER JAN JANV",
    "FEBRUARY FEVRIER FEB FEV FEVR",
    "MARCH MARS MAR",
    "APRIL AVRIL APR AVR",
    "MAY MAI",
    "JUNE JUIN JUN",
    "JULY JUILLET JUL JUIL JUILL",
    "AUGUST AOUT AUG AOU",
    "SEPTEMBER SEPTEMBRE SEP SEPT",
    "OCTOBER OCTOBRE OCT",
    "NOVEMBER NOVEMBRE NOV",
    "DECEMBER DECEMBRE DEC",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_TIME = re.compile(
    r"(?:,? (?:A |AT )?|(?<=\d)[T:])\d{1,2}(?::\d\d|H(?:\d\d)?)(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?:[AP]M)? ?(?:Z|UTC|GMT|CES?T|[-+]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(?:(?:LUN|MAR|MERCRE|JEU|VENDRE|SAME)DI|DIMANCHE|(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*"
    r"|LE)\b|(?<=\d)(?:ER|ST|ND|RD|TH)\b|\bOF\b"
)
_TOKEN = re.compile(r"[0-9]+|[A-Z]+|[^-/., ]")
_UNKNOWN_PART = re.compile(r"\b(?:XX|UN|UNK|NK)\b|\?\?")
_SERIAL = re.compile(r"(\d{1,5})(?:[.,]\d+)?", re.ASCII)
_NO_DATE = re.compile(r"[-/. 0]+|[-/. 9]{8,}|9999-12-31|31/12/9999|9999")
_EXCEL_EPOCH = dt.date(1899, 12, 30)

# Year, month and day, 0 where unknown. A year below 100 lacks its century.
Parts = tuple[int, int, int]
# A text's layout, and what it means under each order that makes it a real date.
Readings = tuple[str, dict[str, Parts]]


def date_parser(written: Written, style: Style) -> Parser:
    """A parser to `2005-03-14`, `2005-03` or `2005`, for the texts of one column."""
    bare = {text: _without_time(text) for text in written}
    counts: Counter[str] = Counter()
    for text, count in written.items():
        counts[bare[text]] += count
    sizes = Counter(len(x) for x in counts if x.isdecimal())
    readings = {text: _readings(text, sizes, style) for text in counts}
    by_layout: dict[str, list[dict[str, Parts]]] = defaultdict(list)
    for layout, options in readings.values():
        if options:
            by_layout[layout].append(options)
    orders = {name: _order(options, style) for name, options in by_layout.items()}
    chosen = {
        text: options[orders[layout]]
        for text, (layout, options) in readings.items()
        if orders.get(layout) in options
    }
    whole = centuries({x[0] for x in chosen.values() if x[0] < 100}, style)

    def parse(text: str) -> str:
        text = bare[text]
        if text not in chosen:
            if _NO_DATE.fullmatch(text):
                return ""
            raise Unreadable
        year, month, day = chosen[text]
        year = whole(year) if year < 100 else year
        if not _is_real(year, month, day):
            raise Unreadable
        return f"{year}-{month:02}-{day:02}"[: 10 if day else 7 if month else 4]

    return parse


def proven_order(written: Written) -> str | None:
    """Whether a column shows that its source puts the day or the month first."""
    found = (_readings(_without_time(text), {}, Style())[1] for text in written)
    orders = {x for options in found if len(options) == 1 for x in options} & {"dmy", "mdy"}
    return orders.pop() if len(orders) == 1 else None


def _without_time(text: str) -> str:
    if ":" in text or "H" in text:
        text = _TIME.sub("", text)
    return without_point(text)


def _is_real(year: int, month: int, day: int) -> bool:
    with suppress(ValueError):
        dt.date(year if year >= 100 else 2000 + year, month or 1, day or 1)
        return bool(month or not day)
    return False


def _real(options: Mapping[str, tuple[str, str, str]]) -> dict[str, Parts]:
    found = {}
    for order, (year, month, day) in options.items():
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            parts = int(year), int(month), int(day)
            known = FIRST_YEAR <= parts[0] <= LAST_YEAR if len(year) == 4 else parts[1] > 0
            if known and _is_real(*parts):
                found[order] = parts
    return found


def _only(year: str, month: str, day: str) -> Readings:
    return "fixed", _real({"fixed": (year, month, day)})


def _readings(text: str, sizes: Mapping[int, int], style: Style) -> Readings:
    if iso := _ISO.fullmatch(text):
        return _only(*iso.groups())
    if len(text) > 60 or not text.isascii():
        return "", {}
    if text.isdecimal():
        return _digits(text, sizes, style)
    if (serial := _SERIAL.fullmatch(text)) and len(serial[1]) == 5:
        return _serial(serial[1], style)
    tokens = _TOKEN.findall(_UNKNOWN_PART.sub("00", _FILLER.sub(" ", text)))
    numbers = [x for x in tokens if x.isdecimal()]
    words = [x for x in tokens if not x.isdecimal()]
    if text.startswith("-") or not all(x in MONTHS for x in words):
        return "", {}
    match [str(MONTHS[x]) for x in words], numbers:
        case [month], [year] if words[0] == tokens[0] or len(year) == 4:
            return _only(year, month, "0")
        case [month], [a, b]:
            return _only(a, month, b) if len(a) == 4 else _only(b, month, a)
        case [], [a, b] if 4 in (len(a), len(b)):
            return _only(a, b, "0") if len(a) == 4 else _only(b, a, "0")
        case [], [a, b, c] if len(a) == 4:
            return _only(a, b, c)
        case [], [a, b, c]:
            options = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
            return f"year of {len(c)}", _real(options)
    return "", {}


def _digits(text: str, sizes: Mapping[int, int], style: Style) -> Readings:
    """A date with no separator, which may have lost a leading zero."""
    size, usual = len(text), max(sizes, key=sizes.__getitem__, default=0)
    if size == 4 and (usual != 5 or 1880 <= int(text) <= 2100):
        return _only(text, "0", "0")
    if size in (7, 8):
        x = text.zfill(8)
        options = {"dmy": (x[4:], x[2:4], x[:2]), "mdy": (x[4:], x[:2], x[2:4])}
        return "eight digits", _real(options | {"ymd": (x[:4], x[4:6], x[6:])})
    if size == 6 or (size == 5 and usual == 6):
        x = text.zfill(6)
        options = {"dmy": (x[4:], x[2:4], x[:2]), "mdy": (x[4:], x[:2], x[2:4])}
        options |= {"ymd": (x[:2], x[2:4], x[4:])}
        if x[:2] in ("19", "20"):
            options["ym"] = (x[:4], x[4:], "0")
        if x[2:4] in ("19", "20"):
            options["my"] = (x[2:], x[:2], "0")
        return "six digits", _real(options)
    return _serial(text, style) if size == 5 or (size < 5 and usual == 5) else ("", {})


def _serial(text: str, style: Style) -> Readings:
    days = int(text)
    if not style.serial_dates or not 0 < days < 73_000 or text == "9999":
        return "", {}
    # Excel counts a 29 February 1900 that never was.
    date = _EXCEL_EPOCH + dt.timedelta(days + (days < 60))
    return "fixed", {"fixed": (date.year, date.month, date.day)}


def _order(column: list[dict[str, Parts]], style: Style) -> str:
    """The one order that the texts of a layout bear out."""
    fits = Counter(order for options in column for order in options)
    if "fixed" in fits:
        return "fixed"
    most = max(fits.values())
    for order in ("ym", "my"):
        if fits[order] == most and not (style.date_order and fits[style.date_order] == most):
            return order
    short = any(parts[0] < 100 for options in column for parts in options.values())
    # Four digits show where the year is, whatever the other columns of the source do.
    if style.date_order and (short or fits[style.date_order] >= fits["ymd"] / 2):
        return style.date_order
    best = max(("dmy", "mdy", "ymd"), key=fits.__getitem__)
    for other in sorted({"dmy", "mdy", "ymd"} - {best}):
        against = sum(other in x and best not in x for x in column)
        support = sum(best in x and other not in x for x in column)
        if short and other == "ymd":
            # Any day passes for a year, so only the look of the numbers can suggest this order.
            if support > against or _spread(column, best) <= 2 * _spread(column, other):
                continue
        elif support > 10 * against or all(x.get(best) == x.get(other) for x in column):
            continue
        if against:
            raise Ambiguous(
                "the dates are not all in the same order of day, month and year."
                " Correct the file, or say which order to keep",
                f"date_order: {best}",
            )
        raise Ambiguous(
            "the dates can be read in several orders: day first (dmy), month first (mdy)"
            f"{' or year first (ymd)' if short else ''}. Say which",
            "date_order: dmy",
        )
    return best


def _spread(column: Iterable[dict[str, Parts]], order: str) -> int:
    return len({x[order][0] for x in column if order in x}) or 100
