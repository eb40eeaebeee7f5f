"""The draft as commented YAML."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from linkage.text import loose, words
from undercount.draft.plan import Planned, plan
from undercount.draft.survey import Found, Survey, has_duplicates, survey
from undercount.errors import InputError, as_input_error
from undercount.study.sources import MAX_LISTS
from undercount.study.yaml_file import flow

_HEAD = """\
# Drafted by `undercount init`. Read it through, above all any line marked CHECK.
# `undercount check` shows how the lists are read, and `undercount run` links them.

# What the lists have in common, as `name: type`. The types are year, sex, initials, date,
# department, birth_date, age, name, postcode, category, number and set.
fields:"""
_SOURCES = """
# One entry per list, with paths relative to this file. Under `columns`, each field has its
# heading, or null where the list lacks it.
sources:"""


def draft_study(files: Sequence[Path], folder: Path) -> str:
    """The text of a study file for these lists, to be saved in `folder`."""
    surveys: list[Survey] = []
    problems = []
    for path in dict.fromkeys(files):
        try:
            with as_input_error():
                surveys += survey(path)
        except InputError as error:
            problems.append(str(error))
    if len(surveys) > MAX_LISTS:
        problems.append(f"These files hold {len(surveys)} lists, and the limit is {MAX_LISTS}.")
    if problems:
        raise InputError("\n".join(problems))
    if not (fields := plan(surveys)):
        raise InputError(
            "The files have no column in common that is recognised. Give them the same headings,"
            " such as sex, birth_year, initials, diagnosed and department, or write the study file."
        )
    lines = [_HEAD]
    for x in fields:
        lines.append(
            f"  {flow(x.name)}: {flow({'type': x.type, **x.options} if x.options else x.type)}"
        )
    lines.append(_SOURCES)
    for i, (name, found) in enumerate(zip(_names(surveys), surveys, strict=True)):
        lines += [
            f"  {flow(name)}:",
            *(f"    {line}" for line in _source(found, fields, i, folder)),
        ]
    return "\n".join(lines) + "\n"


def _names(surveys: Sequence[Survey]) -> Iterator[str]:
    taken = set()
    for x in surveys:
        shared = sum(y.path == x.path for y in surveys) > 1
        stem = x.sheet if shared and x.sheet else re.sub(r"(?i)(\.\w+)?(\.gz)?$", "", x.path.name)
        name = stem = "_".join(words(stem)) or "list"
        copy = 1
        while loose(name) in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(loose(name))
        yield name


def _source(found: Survey, fields: Sequence[Planned], i: int, folder: Path) -> Iterator[str]:
    columns = {x.name: x.columns[i] for x in fields}
    yield f"path: {flow(_relative(found.path, folder))}  # {len(found.grid):,} rows"
    if found.sheet and "sheet" in found.grid.label.removeprefix(found.path.name):
        yield f"sheet: {flow(found.sheet)}"
    yield (
        f"id: {flow(found.id)}" if found.id else "# No column names each row, so rows are numbered."
    )
    held = [y.cells for x in fields if (y := columns[x.name]) and x.type != "category"]
    if len(held) >= 3 and has_duplicates(held):
        yield "duplicates: true  # CHECK: some rows agree on every field"
    else:
        yield "duplicates: false  # true if one person may have several rows"
    yield "columns:"
    for name, column in columns.items():
        note = f"  # CHECK: {column.note}" if column and column.note else ""
        yield f"  {flow(name)}: {flow(column and _recipe(column))}{note}"
    for doubt in found.doubts:
        yield from _comment(f"CHECK: {doubt}")
    used = {found.id} | {y for x in columns.values() if x for y in _headings(x)}
    if unused := [x for x in found.grid.columns if x not in used]:
        yield from _comment(f"Not used: {', '.join(unused[:40])}{', ...' * (len(unused) > 40)}")


def _comment(text: str) -> list[str]:
    printable = "".join(x if x.isprintable() else " " for x in text)
    return textwrap.wrap(printable, 94, initial_indent="# ", subsequent_indent="#   ")


def _headings(column: Found) -> list[str]:
    parts = [column.options[x] for x in ("day", "month", "year") if x in column.options]
    return parts or column.options.get("initials_of") or [column.heading]


def _recipe(column: Found) -> Any:
    if column.options.keys() & {"year", "initials_of"}:
        return column.options
    return {"column": column.heading, **column.options} if column.options else column.heading


def _relative(path: Path, folder: Path) -> str:
    """Relative where the list is near the study, so that the two can move together."""
    path = path.parent.resolve() / path.name
    try:
        relative = Path(os.path.relpath(path, folder.resolve()))
    except ValueError:
        return path.as_posix()
    return (path if relative.parts.count("..") > 1 else relative).as_posix()
