"""Catch the slips in a problem file at once, rather than after reading every run."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from trajcore.formula import Formula, Predicate, constraints_from, quoted
from trajcore.formula.operations import CONSTANTS
from trajcore.io.problem import keys
from trajcore.model.errors import InputError
from trajcore.model.problem import Problem
from trajcore.model.variables import check_variable
from trajcore.registry.options import check_keys
from trajcore.workflow.columns import phase_column
from trajcore.workflow.outcomes import limited_outcomes
from trajcore.workflow.preflight import check_limits

_LARGEST_NUMBER = 1e150  # whose square is still finite


@contextlib.contextmanager
def within(where: str) -> Iterator[None]:
    """Start any error with the place in the file that it is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def check_table(expected: Mapping[str, Any], table: object, where: str) -> None:
    """Refuse anything but a table of `expected` keys, each of its type, with finite numbers."""
    if not isinstance(table, dict):
        example = next(iter(expected))
        raise InputError(
            f"{where} must be a table, such as {{ {example} = ... }}, but is {table!r:.60}."
        )
    for key, value in table.items():
        if key not in expected and key in keys.HOMES:
            raise InputError(f'{where} has no key "{key}". It belongs under {keys.HOMES[key]}.')
        check_keys(expected, {key: value}, where)
        if expected[key] not in (dict, keys.TABLES["waypoints"]):  # those get their own turn
            _check_numbers(value, f"{where}: {key}")


def _check_numbers(value: object, where: str) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            _check_numbers(item, f"{where}.{key}")
    elif isinstance(value, list):
        for item in value:
            _check_numbers(item, where)
    elif isinstance(value, int | float) and not abs(value) < _LARGEST_NUMBER:
        raise InputError(
            f"{where} must be a finite number below {_LARGEST_NUMBER:g}, but is {value!r:.20}."
        )


def check_problem(problem: Problem) -> None:
    """Refuse sizes past the limits, formulas that do not parse, and names that mean nothing."""
    check_limits(problem)
    for key in ("start_when", "end_when", "select"):
        if (text := getattr(problem, key)) is not None:
            with within(f"[references] {key}"):
                Predicate(text, CONSTANTS)  # a column may have a constant's name
    uses = list(_variables(problem))
    others = {*limited_outcomes(problem), phase_column(problem)}
    for where, variable in uses:
        if variable not in others or not where.startswith(("[cost]", "[constraints]")):
            try:
                check_variable(variable, problem.bases, problem.context, where)
            except InputError as error:
                raise InputError(f"{error}{_other_cure(problem, where, variable)}") from None


def _other_cure(problem: Problem, where: str, variable: str) -> str:
    """What to do if a name that is no component is meant as a label or as a column of the table."""
    texts = getattr(problem.cost, "formula", None), problem.total, *problem.constraints.values()
    compared = re.compile(rf"{re.escape(variable)}`?\s*[=!]=\s*'")
    if any(isinstance(text, str) and compared.search(text) for text in texts):
        return (
            f' If it is a column of labels, set align = "{variable}" under [references] where it '
            "changes along a run, and give it under [context] where it does not."
        )
    if problem.table is not None and where == "[cost]":
        return " If it is a column of the table, give it under [context], or as the `outcome`."
    return ""


def _variables(problem: Problem) -> Iterator[tuple[str, str]]:
    """Each name that the question uses, after where it is used."""
    ends, names = problem.endpoints, (*problem.bases, *problem.context)
    with within("[cost] total"):
        cost = Formula(quoted(problem.total, names)) if problem.total else problem.cost
    yield from (("[cost]", name) for name in getattr(cost, "inputs", None) or ())
    yield from (("[endpoints]", name) for name in (*ends.start, *ends.end, *ends.integral))
    for number, waypoint in enumerate(ends.waypoints, 1):
        yield from ((f"waypoint {number}", name) for name in waypoint.values)
    for name, text in problem.constraints.items():
        where = f"[constraints] {name}"
        with within(where):
            inputs = Predicate(str(text), names).inputs
            constants = (*problem.context, *(inputs if problem.table is not None else ()))
            constraints_from(name, str(text), problem.bases, set(constants) - set(problem.bases))
        yield from ((where, variable) for variable in inputs)
