"""A drawing as PNG, at 300 dots per inch when it is about 15 cm wide."""

import struct
import zlib
from functools import lru_cache

from PIL import Image, ImageDraw

from undercount.report.figures.drawing import (
    MARGIN,
    PAPER,
    Arrowhead,
    Box,
    Disc,
    Drawing,
    Label,
    font,
)

_SCALE = 2.5
_DOTS_PER_METRE = 11_811
# Pillow's curves have jagged edges, so they are drawn this much larger and shrunk.
_SMOOTHING = 3


def to_png(drawing: Drawing) -> bytes:
    image = Image.new("RGB", _place(drawing.width + MARGIN, drawing.height + MARGIN), PAPER)
    pen = ImageDraw.Draw(image)
    for shape in drawing.shapes:
        x, y = _place(shape.x, shape.y)
        match shape:
            case Box():
                right, bottom = _place(shape.x + shape.width, shape.y + shape.height)
                if min(shape.width, shape.height) <= 1:
                    # Hairlines keep one weight wherever they fall.
                    right, bottom = x + _dots(shape.width), y + _dots(shape.height)
                image.paste(shape.colour, (x, y, right, bottom))
            case Disc():
                radius = _dots(shape.radius)
                image.paste(shape.colour, (x - radius, y - radius), _disc(radius, shape.opacity))
            case Arrowhead():
                pen.polygon([_place(*corner) for corner in shape.corners], shape.colour)
            case Label():
                face = font(shape.size * _SCALE, shape.bold)
                anchor = {"start": "ls", "middle": "ms", "end": "rs"}[shape.anchor]
                pen.text((x, y), shape.text, shape.colour, face, anchor)
    return _encoded(image)


def _dots(length: float) -> int:
    return round(length * _SCALE)


def _place(x: float, y: float) -> tuple[int, int]:
    return _dots(x + MARGIN), _dots(y + MARGIN)


@lru_cache(16)
def _disc(radius: int, opacity: float) -> Image.Image:
    side = 2 * radius * _SMOOTHING
    stencil = Image.new("L", (side, side))
    ImageDraw.Draw(stencil).ellipse((0, 0, side - 1, side - 1), round(255 * opacity))
    return stencil.reduce(_SMOOTHING)


def _encoded(image: Image.Image) -> bytes:
    """Pillow tries five filters on every row, which triples the time and suits photographs."""
    # Each row opens with its filter, 0 for none: the byte that pads the row before it.
    rows = b"\0" + image.tobytes("raw", "RGB", 3 * image.width + 1)[:-1]
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", *image.size, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", _DOTS_PER_METRE, _DOTS_PER_METRE, 1),
        b"IDAT" + zlib.compress(rows, 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(x) - 4) + x + struct.pack(">I", zlib.crc32(x)) for x in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
