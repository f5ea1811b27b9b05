"""Put the words, tables and pictures on the page."""

import re
from importlib import resources

import jinja2

from trajcore.model.constraint import Corridor
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.plots import costs
from trajcore.plots.scene import Scene
from trajcore.report import wording
from trajcore.report.pictures import galleries
from trajcore.report.tables import MOST_ROWS, tables

_LONGEST_TEXT = 600
# Control characters, and the surrogates that stand for a file name's undecodable bytes.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f\ud800-\udfff]")


def render_report(solution: Solution, *, samples: Samples | None = None, title: str = "") -> str:
    """The text of report.html. The same arguments give the same text.

    Args:
        solution: The answer.
        samples: Draws from the posterior, for a band around each component.
        title: The heading.
    """
    scene, swept = Scene(solution, samples), costs.sweep(solution)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_tidy,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        number=wording.number,
        percentage=wording.percentage,
        amount=lambda value: wording.amount(value, solution.unit),
        grouped="{:,}".format,
    )
    return environment.get_template("report.html").render(
        title=title or "Optimised run",
        headline=wording.headline(solution),
        against_best=wording.against_best(solution),
        doubt=wording.doubt(solution),
        solution=solution,
        interval=solution.interval(),
        runs=solution.fit.projection,
        best=int(scene.is_best.sum()),
        shown=len(scene.shown),
        has_corridor=any(isinstance(limit, Corridor) for limit in solution.program.envelope),
        samples=samples,
        learnt=costs.learnt_cost(solution),
        warnings=[*solution.warnings, *(samples.warnings if samples else ())],
        tables=tables(scene, swept),
        galleries=galleries(scene, swept),
        most_rows=MOST_ROWS,
        most_dots=costs.MOST_DOTS,
    )


def _template(name: str) -> str:
    return (resources.files("trajcore.report") / "templates" / name).read_text(encoding="utf-8")


def _tidy(value: object) -> object:
    """Any text from outside, cut to a length and made fit to encode. Markup of ours is kept."""
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return _UNWRITABLE.sub("\ufffd", value[:_LONGEST_TEXT]) + "…" * (len(value) > _LONGEST_TEXT)
