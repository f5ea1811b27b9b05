"""Figures and their lettering, without pyplot and without touching matplotlib's settings."""

import io
import math
import re
from collections.abc import Iterable
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from trajcore.plots.marks import INK, Mark, drawn

PANEL = (4.6, 3.0)  # inches; its lettering can still be read at the width of a phone
SQUARE = (4.6, 4.2)
# Without these, a name with two dollar signs would be typeset as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False, "color": INK}
_PLATE = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
_LONGEST_LABEL = 36


class _GroupedDigits(ScalarFormatter):
    """Ticks written as the page writes its numbers: 300,000."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return re.sub(r"\d+", lambda whole: f"{int(whole[0]):,}", super().__call__(x, pos), count=1)


class _Figure(Figure):
    """A figure that a notebook can show, though pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()


def blank(count: int = 1, size: tuple[float, float] = PANEL) -> tuple[Figure, list[Axes]]:
    """A figure with this many empty panels, each of this size in inches."""
    columns = 3 if count == 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = _Figure((size[0] * columns, size[1] * rows), facecolor="white", layout="constrained")
    FigureCanvasAgg(figure)
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in panels:
        axes.set_facecolor("white")
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#8a939e")
        axes.tick_params(labelsize=9, color="#8a939e", labelcolor=INK, length=3)
        axes.grid(color="#eceef1", linewidth=0.6)
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(_round_ticks())
            formatter = _GroupedDigits(useMathText=False, useOffset=False)
            formatter.set_powerlimits((-4, 7))
            axis.set_major_formatter(formatter)
    return figure, panels


def bare(size: tuple[float, float], dpi: float) -> tuple[FigureCanvasAgg, Axes]:
    """One panel that fills its canvas, for a page that sets the lettering around it."""
    figure = Figure(size, dpi, facecolor="white")
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(_round_ticks())
    return FigureCanvasAgg(figure), axes


def _round_ticks() -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10])


def write_on(axes: Axes, text: str, x: float, y: float, **alignment: Any) -> None:
    """Small text at these fractions of the panel's width and height."""
    place = {"transform": axes.transAxes, "zorder": 9, "in_layout": False, **alignment}
    axes.text(x, y, text, fontsize=8, bbox=_PLATE, **place, **LITERAL)


def label_axes(axes: Axes, x: str, y: str) -> None:
    """Name both axes."""
    axes.set_xlabel(x, fontsize=10, **LITERAL)
    axes.set_ylabel(y, fontsize=10, **LITERAL)


def with_legend(figure: Figure, marks: Iterable[Mark]) -> Figure:
    """The figure, with one legend beneath it of the marks that it shows."""
    handles = [mark.handle() for mark in drawn(marks, figure.axes)]
    columns = min(len(handles), int(figure.get_figwidth() / 1.75))
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        labelcolor=INK,
    )
    figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(handles) / columns))
    return figure


def legible(text: str, fallback: str) -> str:
    """`text`, cut to fit an axis; or `fallback`, if the fonts lack any of its letters."""
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 3] + "..."
    if not text.isprintable():
        return fallback
    missing = set() if text.isascii() else set(map(ord, text))
    for family in font_manager.FontProperties().get_family() if missing else ():
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        missing -= font_manager.get_font(path).get_charmap().keys()
    return fallback if missing else text


def widen(low: float, high: float, share: float = 0.06) -> tuple[float, float]:
    """A range with room around it. One that is only rounding error is shown as a constant."""
    level = max(abs(low), abs(high))
    room = share * (high - low) if high - low > 1e-9 * level else 0.05 * level or 1.0
    return low - room, high + room
