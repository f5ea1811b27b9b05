"""Put the words, tables and pictures on a page, or in a notebook's cell."""

import functools
import re
from collections.abc import Callable
from importlib import resources
from types import ModuleType
from typing import TYPE_CHECKING, Any

from trajcore.model.check import Check
from trajcore.model.errors import TrajcoreError
from trajcore.model.fit import Fit
from trajcore.model.labels import stated_context
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.wording import amount, number, percentage
from trajcore.report import tables, wording

if TYPE_CHECKING:
    import jinja2

_MOST_DRAWN = 24  # checked runs
_LONGEST_TEXT = 900
# Control characters, and the surrogates that stand for a file name's undecodable bytes.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f\ud800-\udfff]")


def render_report(solution: Solution, *, samples: Samples | None = None, title: str = "") -> str:
    """The text of report.html. The same arguments give the same text.

    Args:
        solution: The answer.
        samples: Draws from the posterior, for a band around each component.
        title: The heading.
    """
    return _render(
        "report.html",
        title=title or "Optimised run",
        solution=solution,
        samples=samples,
        warnings=[*solution.warnings, *(samples.warnings if samples else ())],
        **_figures(lambda pictures: pictures.of_report(solution, samples)),
    )


def render_check(check: Check, *, title: str = "") -> str:
    """The text of check.html."""
    drawn = check.runs[:_MOST_DRAWN]
    paths, advice = [run.trajectory for run in drawn], [run.advice for run in drawn]
    return _render(
        "check.html",
        title=title or "Checked runs",
        check=check,
        drawn=len(drawn),
        **_figures(lambda pictures: pictures.of_check(check.solution, paths, advice)),
    )


def solution_html(solution: Solution) -> str:
    """The verdict, the advice and the limits, for a notebook."""
    return _render("solution.html", solution=solution)


def fit_html(fit: Fit) -> str:
    """What was learnt, for a notebook."""
    return _render("fit.html", fit=fit)


def _figures(draw: Callable[[ModuleType], object]) -> dict[str, object]:
    """The galleries, or why there are none: a broken matplotlib must not lose a result."""
    try:
        from trajcore.report import pictures  # loads matplotlib

        return {"galleries": draw(pictures), "failure": ""}
    except (TrajcoreError, MemoryError):
        raise
    except Exception as error:
        return {"galleries": {}, "failure": f"{type(error).__name__}: {error}"}


def _render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@functools.cache
def _environment() -> "jinja2.Environment":
    import jinja2  # the terminal's words come from this package too, and need none of it

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_tidy,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # each template is rendered about once, so folding would not repay
    )
    environment.filters.update(
        number=number, percentage=percentage, amount=amount, grouped="{:,}".format
    )
    environment.globals.update(words=wording, tables=tables, stated_context=stated_context)
    return environment


def _template(name: str) -> str:
    return (resources.files("trajcore.report") / "templates" / name).read_text(encoding="utf-8")


def _tidy(value: object) -> object:
    """Any text from outside, cut to a length and made fit to encode. Markup of ours is kept."""
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return _UNWRITABLE.sub("\ufffd", value[:_LONGEST_TEXT]) + "…" * (len(value) > _LONGEST_TEXT)
