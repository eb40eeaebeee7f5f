"""Shapes on a canvas, in CSS pixels from the top left, and the measuring of text."""

import math
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from typing import Literal

from PIL import ImageFont

WIDTH = 720
# The white border of a figure in a file of its own.
MARGIN = 10
INK, MUTED, RULE, PAPER = "#1c2733", "#5a6775", "#dde2e7", "#ffffff"
ACCENT, BAND, WARM, GREY = "#0b6285", "#dcecf3", "#c2570c", "#aab4be"
# The first seven stay distinct for colour-blind readers.
PALETTE = (
    *("#0b6285", "#d9820b", "#1a9370", "#b5568c", "#56a8db"),
    *("#c2410c", "#4b5563", "#7c5cc4", "#8a8a12", "#8c5a3c"),
)
# A reader's browser may put Arial in place of Roboto, and it is this much wider.
_SLACK = 1.06
_MEASURED_AT = 64

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True)
class Disc:
    x: float
    y: float
    radius: float
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Arrowhead:
    """A triangle whose tip is at (x, y) and points right."""

    x: float
    y: float
    colour: str

    @property
    def corners(self) -> list[tuple[float, float]]:
        return [(self.x, self.y), (self.x - 7, self.y - 4), (self.x - 7, self.y + 4)]


@dataclass(frozen=True)
class Label:
    """A line of text on the baseline `y`."""

    x: float
    y: float
    text: str
    size: float
    colour: str
    anchor: Anchor
    bold: bool


@dataclass
class Drawing:
    """Later shapes cover earlier ones."""

    height: float
    width: float = WIDTH
    shapes: list[Box | Disc | Arrowhead | Label] = field(default_factory=list)

    def box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        x, y = min(left, right), min(top, bottom)
        self.shapes.append(Box(x, y, abs(right - left), abs(bottom - top), colour))

    def across(self, left: float, right: float, y: float, colour: str, weight: float = 1) -> None:
        self.box(left, y - weight / 2, right, y + weight / 2, colour)

    def down(self, x: float, top: float, bottom: float, colour: str, weight: float = 1) -> None:
        self.box(x - weight / 2, top, x + weight / 2, bottom, colour)

    def disc(self, x: float, y: float, radius: float, colour: str, opacity: float = 1) -> None:
        self.shapes.append(Disc(x, y, radius, colour, opacity))

    def arrow(self, left: float, right: float, y: float, colour: str, weight: float = 1) -> None:
        self.across(min(left, right - 6), right - 6, y, colour, weight)
        self.shapes.append(Arrowhead(right, y, colour))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: Anchor = "start",
        *,
        size: float = 13,
        colour: str = INK,
        bold: bool = False,
        room: float | None = None,
        lines: int = 1,
    ) -> None:
        """Text centred on the height `y`, broken into `lines` and then cut to fit in `room`."""
        text = "".join(x if x.isprintable() or x in "\u202f\u00a0" else " " for x in text)
        parts = _fitted(text, room, lines, size, bold) if room else [text]
        for i, part in enumerate(parts):
            baseline = y + 0.35 * size + 1.08 * size * (i - (len(parts) - 1) / 2)
            self.shapes.append(Label(x, baseline, part, size, colour, anchor, bold))

    def legend(self, left: float, y: float, entries: list[tuple[str, str]]) -> None:
        """Colours and their meanings, on as many lines as they need. The canvas grows to fit."""
        x, room = left, self.width - left - 14
        for text, colour in entries:
            width = min(room, text_width(text, 12))
            if x > left and x + 14 + width > self.width:
                x, y = left, y + 18
            self.disc(x + 5, y, 4.5, colour)
            self.text(x + 14, y, text, size=12, colour=MUTED, room=room)
            x += 26 + width
        self.height = max(self.height, y + 12)


@dataclass(frozen=True)
class Scale:
    """Maps values from `low` to `high` onto positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / ((self.high - self.low) or 1)
        return self.start + min(max(share, 0), 1) * (self.end - self.start)

    def ticks(self, most: float, least_step: float = 1) -> list[float]:
        """Round values within the range, at most `most` steps apart from end to end."""
        rough = max((self.high - self.low) / max(most, 1.5), least_step)
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * x for x in (1, 2, 5, 10) if unit * x >= rough * (1 - 1e-9))
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [step * i for i in range(first, last + 1)]


@cache
def font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    path = files("font_roboto") / "files" / f"Roboto-{'Bold' if bold else 'Regular'}.ttf"
    # The basic layout is the one that every build of Pillow has.
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(4096)
def _advance(letter: str, bold: bool) -> float:
    # Roboto has no ideographs, and those of other fonts are square.
    return 1.0 if letter >= "\u2e80" else font(_MEASURED_AT, bold).getlength(letter) / _MEASURED_AT


def text_width(text: str, size: float = 13, bold: bool = False) -> float:
    return _SLACK * size * sum(_advance(x, bold) for x in text)


def _fitted(text: str, room: float, lines: int, size: float, bold: bool) -> list[str]:
    used, fits = 0.0, 0
    while fits < len(text) and (used := used + text_width(text[fits], size, bold)) <= room + 0.01:
        fits += 1
    if fits == len(text):
        return [text]
    if lines == 1:
        return [text[: max(fits - 2, 1)].rstrip() + "…"]
    cut = max(text.rfind(" ", 0, fits + 1), *(text.rfind(x, 0, fits) + 1 for x in "-_"))
    cut = cut if cut > fits / 3 else fits
    return [text[:cut], *_fitted(text[cut:].lstrip(), room, lines - 1, size, bold)]
