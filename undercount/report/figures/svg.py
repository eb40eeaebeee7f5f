"""A drawing as SVG, in which text stays text."""

from html import escape

from undercount.report.figures.drawing import MARGIN, PAPER, Arrowhead, Box, Disc, Drawing, Label

_FONTS = "Roboto, Arial, Helvetica, sans-serif"


def to_svg(drawing: Drawing, title: str, *, inline: bool = False) -> str:
    """A whole file, or with `inline` an element of a page."""
    margin = 0 if inline else MARGIN
    paper = Box(-margin, -margin, drawing.width + 2 * margin, drawing.height + 2 * margin, PAPER)
    width, height = _n(paper.width), _n(paper.height)
    name = escape("".join(x if x.isprintable() else " " for x in title))
    own = "" if inline else ' xmlns="http://www.w3.org/2000/svg"'
    start = (
        f'<svg{own} viewBox="{-margin} {-margin} {width} {height}" width="{width}"'
        f' height="{height}" role="img"'
        f' aria-label="{name}" font-family="{_FONTS}">'
    )
    return "\n".join([start, *map(_element, [paper, *drawing.shapes]), "</svg>\n"])


def _element(shape: Box | Disc | Arrowhead | Label) -> str:
    x, y, fill = _n(shape.x), _n(shape.y), f'fill="{shape.colour}"'
    match shape:
        case Box():
            size = f'width="{_n(shape.width)}" height="{_n(shape.height)}"'
            return f'<rect x="{x}" y="{y}" {size} {fill}/>'
        case Disc():
            opacity = f' fill-opacity="{shape.opacity}"' if shape.opacity < 1 else ""
            return f'<circle cx="{x}" cy="{y}" r="{_n(shape.radius)}" {fill}{opacity}/>'
        case Arrowhead():
            points = " ".join(f"{_n(a)},{_n(b)}" for a, b in shape.corners)
            return f'<polygon points="{points}" {fill}/>'
        case Label():
            look = f'font-size="{_n(shape.size)}" text-anchor="{shape.anchor}"'
            look += ' font-weight="bold"' * shape.bold
            return f'<text x="{x}" y="{y}" {look} {fill}>{escape(shape.text)}</text>'


def _n(value: float) -> str:
    return f"{round(value, 2):g}"
