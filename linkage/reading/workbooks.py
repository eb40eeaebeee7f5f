"""Workbooks: xlsx, xls, xlsb and ods."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from linkage.errors import InputError
from linkage.reading.cells import cell_text
from linkage.reading.sheet import HEAD_ROWS, Batch, Layout, Sheet, filled, find_header, matches
from linkage.text import did_you_mean, loose

MAX_UNZIPPED_BYTES = 2 * 10**9
MAX_CELLS = 50_000_000

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_CELL_WITH_VALUE = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[vfi]')


def open_workbook(path: Path, layout: Layout, wanted: Sequence[str]) -> Sheet:
    """The sheet that was asked for, or else the one that holds the table."""
    with _opened(path) as book:
        name = _asked(book, layout.sheet, path.name) or _choose(book, layout, wanted, path.name)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    label = path.name if len(book.sheet_names) == 1 else f"{path.name}, sheet '{name}'"
    top = next((i for i, row in enumerate(rows) if any(x != "" for x in row)), None)
    if top is None:
        raise InputError(f"{label} is empty. Export it again, or name another with `sheet:`.")
    at = top + find_header(_texts(rows[top : top + HEAD_ROWS]), wanted)
    if layout.header is not None:
        at = layout.header - 1
    if at >= len(rows):
        raise InputError(f"{label} ends before its headings. Correct or remove `header`.")
    details = {"sheet": name, "headings": f"row {at + 1}"}
    return Sheet(label, _texts([rows[at]])[0], _batches(rows, at + 1), details=details)


def table_sheets(path: Path) -> list[str]:
    """The visible sheets that look like tables: three columns and several rows."""
    with _opened(path) as book:
        return [name for name in _visible(book) if _is_table(_head(book, name))]


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        _check_size(path)
        # Given a file rather than its name, calamine goes by the content and not the extension.
        with path.open("rb") as file:
            yield CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path.name} cannot be opened as a workbook: it is damaged, has a password, or is"
            " an archive. Save it again as xlsx or CSV, without a password."
        ) from None


def _texts(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows]


def _batches(rows: Sequence[Sequence[Any]], start: int) -> Iterator[Batch]:
    for first in range(start, len(rows), 50_000):
        part = rows[first : first + 50_000]
        columns = [pa.array(map(cell_text, x), pa.string()) for x in zip(*part, strict=True)]
        yield Batch(np.arange(first + 1, first + len(part) + 1, dtype=np.int32), columns)


def _asked(book: CalamineWorkbook, sheet: str | None, label: str) -> str | None:
    names = book.sheet_names
    if sheet is None or sheet in names:
        return sheet
    if same := [name for name in names if loose(name) == loose(sheet)]:
        return same[0]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(
        f"{label} has no sheet '{sheet}'.{did_you_mean(sheet, names)}"
        f" Its sheets are: {', '.join(names)}."
    )


def _visible(book: CalamineWorkbook) -> list[str]:
    return [
        x.name
        for x in book.sheets_metadata
        if x.typ == SheetTypeEnum.WorkSheet and x.visible == SheetVisibleEnum.Visible
    ]


def _head(book: CalamineWorkbook, name: str) -> list[list[str]]:
    return _texts(book.get_sheet_by_name(name).to_python(nrows=HEAD_ROWS))


def _is_table(rows: Sequence[Sequence[str]], columns: int = 3) -> bool:
    return sum(len(filled(row)) >= columns for row in rows) >= 3


def _choose(book: CalamineWorkbook, layout: Layout, wanted: Sequence[str], label: str) -> str:
    names = _visible(book) or book.sheet_names
    if len(names) == 1:
        return names[0]

    def score(name: str) -> tuple[int, ...]:
        rows = _head(book, name)
        found = max((matches(row, wanted) for row in rows), default=0)
        used = sum(bool(filled(row)) for row in rows)
        return (found, used > 1) if found else (0, _is_table(rows), _is_table(rows, 2), used > 0)

    scores = {name: score(name) for name in names}
    top = max(scores.values())
    best = [name for name in names if scores[name] == top]
    best = [name for name in best if loose(name) == loose(layout.name or "")] or best
    if len(best) > 1 and any(top[:3]):
        raise InputError(
            f"{label} has several sheets that could hold the table: {', '.join(best)}."
            f" Name one, as `sheet: {best[0]}`."
        )
    return best[0]


def _check_size(path: Path) -> None:
    """Refuse what would exhaust memory: a sheet is held as a full rectangle of cells."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(x.file_size for x in archive.infolist()) > MAX_UNZIPPED_BYTES:
            raise InputError(
                f"{path.name} unzips to more than {MAX_UNZIPPED_BYTES / 1e9:g} GB, which is the"
                " limit for a workbook. Save the sheet as CSV."
            )
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member) and _too_wide(archive, member):
                raise InputError(
                    f"{path.name} has a sheet that spans over {MAX_CELLS:,} cells, which is the"
                    " limit. Delete any stray cell far from the table, or save the sheet as CSV."
                )


def _too_wide(archive: zipfile.ZipFile, member: str) -> bool:
    def rank(letters: bytes) -> int:
        return sum((x - 64) * 26**i for i, x in enumerate(reversed(letters)))

    with archive.open(member) as file:
        block = file.read(4096)
        stated = _DIMENSION.search(block)
        if stated and rank(stated[1]) * int(stated[2]) <= MAX_CELLS:
            return False
        # The stated extent includes cells that only have a format, and those cost nothing.
        width = height = 0
        while block:
            if cells := _CELL_WITH_VALUE.findall(block):
                width = max(width, *map(rank, {letters for letters, _ in cells}))
                height = max(height, int(cells[-1][1]))
            more = file.read(1 << 22)
            block = block[-200:] + more if more else b""
    return width * height > MAX_CELLS
