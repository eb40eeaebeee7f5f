"""The parts of a report, already worded."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from undercount.report.figures.drawing import Drawing
from undercount.report.findings import Row


@dataclass(frozen=True)
class Column:
    """A column of a table.

    Attributes:
        kind: `text`, or a kind of figure as in `Words.figure`.
        limits: The keys of the limits that follow the figure in brackets.
        aside: The key, kind and name of another figure that follows it in brackets.
    """

    heading: str
    key: str
    kind: str = "n"
    limits: tuple[str, str] | None = None
    aside: tuple[str, str, str] | None = None


@dataclass(frozen=True)
class Table:
    """A table, and the sheet called `name`. A row whose `strong` is true stands out.

    Attributes:
        folded: The page shows it on a click, as it is long or repeats a figure.
        repeats: How many of the first columns show a value only when it changes.
    """

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    folded: bool = False
    repeats: int = 0


@dataclass(frozen=True)
class Figure:
    """A figure, and the two files called `name`."""

    name: str
    caption: str
    drawing: Drawing
    note: str = ""


@dataclass(frozen=True)
class Items:
    """A list whose style is `warnings` or `references`."""

    style: str
    items: Sequence[str]


Block = str | Table | Figure | Items


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    intro: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Opening:
    """The first screen. `total` is the part of `sentence` that stands out."""

    title: str
    sentence: str
    total: str
    basis: str
    estimate: Table
    completeness: Table
    warnings: Sequence[str]
    more_warnings: str
    figure: Figure | None


@dataclass(frozen=True)
class Document:
    opening: Opening
    sections: Sequence[Section] = field(repr=False)

    @property
    def blocks(self) -> list[Block]:
        first = self.opening
        opening: list[Block] = [first.estimate, first.completeness]
        opening += [first.figure] if first.figure else []
        return [*opening, *(x for section in self.sections for x in section.blocks)]
