"""A panel as an image of its data, with the lettering left to the browser.

Text then stays sharp and readable at any width and in any script. It is also most of what
matplotlib's drawing would cost, and all that a user's settings for it could break.
"""

import base64
import io
from collections.abc import Callable, Iterable
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from trajcore.model.wording import number
from trajcore.plots import marks
from trajcore.plots.canvas import bare

WIDE, SQUARE = (4.0, 2.4), (3.8, 3.8)  # inches
# An image's size is bounded by its pixels, so these bound the page whatever the runs look like.
MOST_PANELS = 16
_SHARP, _COARSE, _MOST_SHARP = 190, 120, 8  # dots per inch, and how many panels get the finer
_QUICK = {"compress_level": 3}


class Panel(NamedTuple):
    """Something to draw, with its title and its description in words."""

    title: str
    alt: str
    draw: Callable[[Axes], None]


class Lettering(NamedTuple):
    """Text at percentages of the width and the height, and the CSS classes that anchor it there."""

    text: str
    x: float
    y: float
    anchor: str = ""


class Picture(NamedTuple):
    """A panel as a PNG in base 64, with its size in pixels and all that is to be written on it."""

    title: str
    alt: str
    png: str
    size: tuple[int, int]
    labels: tuple[str, str]
    across: list[Lettering]
    up: list[Lettering]
    notes: list[Lettering]


class Gallery(NamedTuple):
    """Pictures that share one key, and how many more there was no room for."""

    pictures: list[Picture]
    key: list[marks.Mark]
    omitted: int


def gallery(
    panels: list[Panel],
    key: Iterable[marks.Mark],
    size: tuple[float, float] = WIDE,
    most: int = MOST_PANELS,
) -> Gallery:
    """Draw the first of these panels."""
    pictures, drawn = [], []
    for title, alt, draw in panels[:most]:
        canvas, axes = bare(size, _SHARP if len(panels) <= _MOST_SHARP else _COARSE)
        draw(axes)
        notes, png = _take_notes(axes), io.BytesIO()
        canvas.print_png(png, metadata={"Software": None}, pil_kwargs=dict(_QUICK))  # type: ignore[no-untyped-call]
        pictures.append(
            Picture(
                title=title,
                alt=alt,
                png=base64.b64encode(png.getvalue()).decode(),
                size=canvas.get_width_height(),
                labels=(axes.get_xlabel(), axes.get_ylabel()),
                across=[Lettering(text, at, 0) for text, at in _ticks(axes.xaxis)],
                up=[Lettering(text, 0, at) for text, at in _ticks(axes.yaxis)],
                notes=notes,
            )
        )
        drawn.append(axes)
    return Gallery(pictures, marks.drawn(key, drawn), len(panels) - len(pictures))


def _take_notes(axes: Axes) -> list[Lettering]:
    notes = []
    for text in list(axes.texts):
        x, y = (round(100 * share, 2) for share in text.get_position())
        anchor = f"x-{text.get_horizontalalignment()} y-{text.get_verticalalignment()}"
        notes.append(
            Lettering(text.get_text(), x, y, anchor + " upright" * bool(text.get_rotation()))
        )
        text.remove()
    return notes


def _ticks(axis: Axis) -> list[tuple[str, float]]:
    first, last = map(float, axis.get_view_interval())
    ticks = []
    for value in map(float, axis.get_major_locator()()):
        if 0 <= (share := (value - first) / (last - first)) <= 1:
            exact = 0.0 if abs(value) < 1e-9 * abs(last - first) else value
            ticks.append((number(exact, 11), round(100 * share, 2)))
    return ticks
