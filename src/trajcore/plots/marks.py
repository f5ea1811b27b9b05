"""How each thing is drawn. Hue never tells two marks apart alone: width, dash or shape does too."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

INK = "#1f2933"
# From Okabe and Ito's palette for colour-blind readers.
_VERMILION, _BLUE, _GREEN = "#d55e00", "#0072b2", "#007a59"


class Mark(NamedTuple):
    """One entry of a legend: a line if it has a `width`, a `marker`, or else an area."""

    label: str
    colour: str
    layer: float
    width: float = 0.0
    dashes: tuple[float, ...] = ()
    marker: str = ""
    size: float = 0.0
    opacity: float = 1.0

    @property
    def style(self) -> dict[str, Any]:
        """What every kind of artist accepts."""
        return {
            "label": self.label,
            "color": self.colour,
            "alpha": self.opacity,
            "zorder": self.layer,
        }

    @property
    def line(self) -> dict[str, Any]:
        """The arguments of a `Line2D`."""
        solid = "-" if self.width else "none"
        return {
            **self.style,
            "linewidth": self.width,
            "linestyle": (0, self.dashes) if self.dashes else solid,
            "marker": self.marker,
            "markersize": self.size,
            "markeredgecolor": "white",
            "markeredgewidth": 0.6,
        }

    def plot(self, axes: Axes, x: ArrayLike, y: ArrayLike) -> None:
        """Draw it through these points."""
        axes.plot(x, y, **self.line)

    def handle(self) -> Artist:
        """Its sample in a legend."""
        if self.width or self.marker:
            return Line2D([], [], **self.line)
        return Patch(linewidth=0, **self.style)


ANSWER = Mark("Optimised run", _VERMILION, 6, width=2.4)
ANSWER_POINT = Mark("Optimised run", _VERMILION, 8, marker="o", size=10)
BAND = Mark("90% of the samples", _VERMILION, 4, opacity=0.25)
INTERVAL = Mark("95% interval", _VERMILION, 1, opacity=0.16)
CLUSTER = Mark("Other clusters' answers", _GREEN, 5, width=1.8, dashes=(4, 1.2, 1, 1.2))
CHECKED = Mark("Checked runs", _GREEN, 5.5, width=1.5, dashes=(5, 1))
BEST = Mark("Best run", _BLUE, 3, width=1.5)
RUNS = Mark("Other runs", "#a3abb5", 2, width=0.6, opacity=0.75)
BEST_POINTS = Mark("Best run", _BLUE, 4, marker="s", size=7)
RUN_POINTS = Mark("Other runs", "#8a939e", 3, marker="o", size=5.5)
CONDITION = Mark("Endpoints and waypoints", INK, 7, marker="D", size=6)
LIMIT = Mark("Limit", INK, 5, width=1.1, dashes=(5, 2.5))
FORBIDDEN = Mark("Not allowed", INK, 1, opacity=0.1)
ENVELOPE = Mark("Envelope", "#6b7480", 2, width=0.9, dashes=(1, 2.5))
PHASE = Mark("Change of phase", _VERMILION, 2, width=0.8, dashes=(2, 2))
ON_USUAL = Mark("Saved on the usual run", INK, 4, width=1.8, dashes=(4, 1.5))
ON_BEST = Mark("Saved on the best run", _BLUE, 5, width=2.0)
ON_CHECKED = Mark("Lost by a checked run", _GREEN, 5, width=1.5)
OTHER_RADII = Mark("Other radii", INK, 4, width=1.2, marker="o", size=5)
MEAN_COST = Mark("Mean run", "#6b7480", 2, width=1.1, dashes=(5, 2.5))
BEST_COST = Mark("Cheapest run", _BLUE, 2, width=1.2, dashes=(1, 2))
AGREEMENT = Mark("Exact prediction", INK, 2, width=0.9, dashes=(5, 2.5))

_OF_TASK = (PHASE, CONDITION, LIMIT, FORBIDDEN, ENVELOPE)
OF_CURVES = (ANSWER, BAND, CHECKED, CLUSTER, BEST, RUNS, *_OF_TASK)
OF_ACCRUAL = (ON_BEST, ON_USUAL, ON_CHECKED)
OF_SAVINGS = (ANSWER, INTERVAL, BEST_POINTS, RUN_POINTS, MEAN_COST)
OF_TRADE_OFF = (ANSWER_POINT, OTHER_RADII, MEAN_COST, BEST_COST)
OF_COST_MODEL = (BEST_POINTS, RUN_POINTS, AGREEMENT)


def drawn(marks: Iterable[Mark], panels: Iterable[Axes]) -> list[Mark]:
    """Those of `marks` that appear on any of the panels."""
    labels = {artist.get_label() for axes in panels for artist in axes.get_children()}
    return [mark for mark in marks if mark.label in labels]
