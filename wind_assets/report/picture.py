"""Small charts side by side in one PNG.

They are drawn with Pillow because every run makes some, and starting Vega's renderer takes two seconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from typing import Literal

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from wind_assets.arrays import Floats
from wind_assets.report import palette
from wind_assets.report.ticks import Ticks

# Pillow does not smooth lines, so the picture is drawn larger and then reduced.
_ZOOM = 2
_COLUMNS = 4
_LEFT, _RIGHT, _ABOVE, _BELOW, _LINE = 46, 12, 24, 22, 17
_FONTS = ("DejaVuSans.ttf", "arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf")


@dataclass(frozen=True)
class Mark:
    """Values in one style. A line breaks at NaN. `area` fills the outline that the values trace."""

    kind: Literal["line", "dots", "area"]
    x: Floats
    y: Floats
    colour: str
    size: float = 1.0
    """A line's width or a dot's radius, in pixels."""


@dataclass(frozen=True)
class Panel:
    title: str
    marks: Sequence[Mark]


def panels_png(
    panels: Sequence[Panel], heading: Sequence[str], across: Ticks, up: Ticks, size: tuple[int, int]
) -> bytes:
    """Panels of `size` pixels on the same two axes, under a title and its lines of explanation.

    Values beyond an axis are drawn at its edge.
    """
    cell = size[0] + _LEFT + _RIGHT, size[1] + _ABOVE + _BELOW
    columns, top = min(len(panels), _COLUMNS), 8 + _LINE * len(heading)
    longest = max(_font(14 if place == 0 else 11).getlength(line) for place, line in enumerate(heading))
    width = max(columns * cell[0], min(_COLUMNS * 240, round(longest / _ZOOM) + 16))
    height = top + -(-len(panels) // columns) * cell[1]
    picture = Image.new("RGB", (_ZOOM * width, _ZOOM * height), "white")
    pen = ImageDraw.Draw(picture)
    for place, line in enumerate(heading):
        style = (11, palette.MUTED) if place else (14, palette.INK)
        _write(pen, (8, 14 + _LINE * place), line, "lm", *style)
    for place, panel in enumerate(panels):
        row, column = divmod(place, columns)
        _draw(pen, panel, (column * cell[0] + _LEFT, top + row * cell[1] + _ABOVE), size, across, up)
    png = BytesIO()
    # A palette makes it a fraction of the size, which counts in an event log that gains one with every run.
    picture.reduce(_ZOOM).quantize(64, Image.Quantize.FASTOCTREE).save(png, "PNG")
    return png.getvalue()


def _draw(
    pen: ImageDraw.ImageDraw,
    panel: Panel,
    corner: tuple[int, int],
    size: tuple[int, int],
    across: Ticks,
    up: Ticks,
) -> None:
    (left, top), right, bottom = corner, corner[0] + size[0], corner[1] + size[1]
    to_x, to_y = _scale(across, left, right), _scale(up, bottom, top)
    title = panel.title if len(panel.title) <= size[0] // 8 else f"{panel.title[: size[0] // 8 - 3]}..."
    _write(pen, ((left + right) / 2, top - 11), title, "mm", 12, palette.INK)
    for value, label in up.labels.items():
        y = float(to_y(value))
        pen.line([_ZOOM * left, _ZOOM * y, _ZOOM * right, _ZOOM * y], palette.GRID, _ZOOM)
        _write(pen, (left - 5, y), label, "rm", 10, palette.MUTED)
    for value, label in across.labels.items():
        _write(pen, (float(to_x(value)), bottom + 10), label, "mm", 10, palette.MUTED)
    for mark in panel.marks:
        points = _ZOOM * np.column_stack([to_x(mark.x), to_y(mark.y)])
        known, reach = np.isfinite(points).all(axis=1), _ZOOM * mark.size
        if mark.kind == "area":
            pen.polygon(points[known].ravel().tolist(), mark.colour)
        elif mark.kind == "dots":
            for x, y in points[known].tolist():
                pen.ellipse([x - reach, y - reach, x + reach, y + reach], mark.colour)
        else:
            for piece in np.split(points, np.flatnonzero(np.diff(known)) + 1):
                if len(piece) > 1 and np.isfinite(piece).all():
                    pen.line(piece.ravel().tolist(), mark.colour, round(reach))


def _scale(axis: Ticks, first: float, last: float) -> Callable[[Floats | float], Floats]:
    return lambda values: np.asarray(np.interp(values, (axis.low, axis.high), (first, last)))


def _write(
    pen: ImageDraw.ImageDraw, place: tuple[float, float], text: str, anchor: str, size: int, colour: str
) -> None:
    printable = "".join(filter(str.isprintable, text))
    pen.text((_ZOOM * place[0], _ZOOM * place[1]), printable, colour, _font(size), anchor)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """One of the system's if there is one, since Pillow's own has no letters beyond ASCII."""
    for name in _FONTS:
        try:
            return ImageFont.truetype(name, _ZOOM * size, layout_engine=ImageFont.Layout.BASIC)
        except OSError:
            continue
    return ImageFont.load_default(_ZOOM * size)
