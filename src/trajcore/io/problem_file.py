"""A problem file, to a `Problem`."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

import attrs

from trajcore.formula import Predicate, constraints_from
from trajcore.io import problem_keys as keys
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.cost import CostModel
from trajcore.model.endpoints import Endpoints, Waypoint
from trajcore.model.errors import InputError
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.model.references import RunSource
from trajcore.model.solver import Solver
from trajcore.model.space import Space
from trajcore.model.variables import check_variable
from trajcore.registry import Registry, solver
from trajcore.registry.options import check_keys, construct, option_types
from trajcore.registry.registry import chosen, make_basis

_LARGEST = 32_000_000  # bytes; enough for a weight on each of a million runs

Table = dict[str, Any]


def load_problem(
    path: str | os.PathLike[str], *, lazy: bool = False, registry: Registry | None = None
) -> Problem:
    """Read a problem file, and the runs that it points to.

    Args:
        path: The TOML file.
        lazy: Leave the runs in their files, to be streamed by `fit` or never read at all.
        registry: The plugins that its names refer to. By default, those installed.
    """
    from trajcore.io.recordings import Recordings  # loads polars

    file = Path(path)
    try:
        problem = _problem(_read_toml(file), file.absolute().parent, chosen(registry))
    except InputError as error:
        raise type(error)(f"{file.name}: {error}") from None
    if lazy:
        return problem
    assert isinstance(problem.references, Recordings)
    return attrs.evolve(problem, references=problem.references.archive.read())


def _read_toml(file: Path) -> Table:
    try:
        with file.open("rb") as stream:
            data = stream.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    if len(data) > _LARGEST:
        raise InputError("this is too large for a problem file. Is it a file of runs?")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid TOML: {error}. Put text in straight quotes, give each key once, "
            "and write paths with / rather than a backslash."
        ) from None


def _problem(document: Table, base: Path, registry: Registry) -> Problem:
    check_keys(keys.TABLES, document, "the file")
    for table in ("references", "components", "cost"):
        if not document.get(table):
            raise InputError(f"the table [{table}] is missing or empty. See `trajcore init`.")
    references, components = document["references"], document["components"]
    search, context = dict(document.get("search", {})), document.get("context", {})
    check_keys(keys.REFERENCES, references, "[references]")
    check_keys(keys.SEARCH, search, "[search]")
    if "solver" in search:
        search["solver"] = _solver(search["solver"], registry)
    bases = {name: _basis(name, table, registry) for name, table in components.items()}
    cost = _cost(document["cost"], registry)
    problem = Problem(
        references=_recordings(references, components, context, cost, base),
        bases=bases,
        cost=cost,
        endpoints=_endpoints(document.get("endpoints", {}), document.get("waypoints", [])),
        constraints=document.get("constraints", {}),
        context=context,
        sources=_column(components, "source"),
        periods=_column(components, "period"),
        **_among(references, keys.SELECTION),
        **_among(document["cost"], keys.COST),
        **search,
    )
    _check_names(problem, document.get("constraints", {}))
    return problem


def _among(table: Table, wanted: Table) -> Table:
    return {key: value for key, value in table.items() if key in wanted}


def _besides(table: Table, taken: Table) -> Table:
    return {key: value for key, value in table.items() if key not in taken}


def _column(tables: dict[str, Table], key: str) -> Table:
    return {name: table[key] for name, table in tables.items() if key in table}


def _require_table(value: object, where: str, example: str) -> None:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be a table, such as {example}, but is {value!r:.60}.")


def _basis(name: str, table: Table, registry: Registry) -> Basis | UnsizedBasis:
    where = f"[components.{name}]"
    _require_table(table, where, "{ size = 6 }")
    check_keys(keys.COMPONENT, _among(table, keys.COMPONENT), where)
    kind = table.get("basis", "legendre")
    check_keys(keys.COMPONENT | option_types(registry.find("basis", kind)), table, where)
    return make_basis(kind, _besides(table, keys.COMPONENT), registry, where)


def _cost(table: Table, registry: Registry) -> CostModel | CostLearner:
    own = {"model": str, **keys.COST}
    check_keys(own, _among(table, own), "[cost]")
    if "model" not in table and "formula" not in table:
        check_keys(
            {"formula": str, "measured": str, "inputs": Any, "degree": Any, **own}, table, "[cost]"
        )
        raise InputError('[cost] needs a `formula`, or model = "polynomial" with `measured`.')
    cls = registry.find("cost", table.get("model", "formula"))
    check_keys(own | option_types(cls), table, "[cost]")
    cost: CostModel | CostLearner = construct(cls, (), _besides(table, own), "[cost]")
    return cost


def _solver(choice: str | Table, registry: Registry) -> Solver:
    if isinstance(choice, str):
        return solver(choice, registry=registry)
    if not isinstance(choice.get("name"), str):
        raise InputError('[search] solver needs a name, as in { name = "scipy", iterations = 50 }.')
    options = _besides(choice, {"name": str})
    made: Solver = construct(
        registry.find("solver", choice["name"]), (), options, "[search] solver"
    )
    return made


def _endpoints(tables: dict[str, Table], waypoints: list[Table]) -> Endpoints:
    for name, table in tables.items():
        _require_table(table, f"[endpoints.{name}]", "{ start = 0, end = 1 }")
        check_keys(keys.ENDPOINT, table, f"[endpoints.{name}]")
    for number, table in enumerate(waypoints, 1):
        check_keys(dict.fromkeys(table, keys.TARGET) | keys.WAYPOINT, table, f"waypoint {number}")
        if "at" not in table or not _besides(table, keys.WAYPOINT):
            raise InputError(f"waypoint {number} needs `at`, from 0 to 1, and a component's value.")
    return Endpoints(
        **{key: _column(tables, key) for key in keys.ENDPOINT},
        waypoints=[
            Waypoint(w["at"], _besides(w, keys.WAYPOINT), tolerance=w.get("tolerance", 0.0))
            for w in waypoints
        ],
    )


def _recordings(
    table: Table, components: Table, context: Table, cost: CostModel | CostLearner, base: Path
) -> RunSource:
    from trajcore.io.recordings import Recordings
    from trajcore.io.tables import Format

    if not (files := table.get("files")):
        raise InputError('[references] needs `files`: a folder, a glob or a file, such as "runs".')
    sources = _column(components, "source")
    measured = [cost.measured] if isinstance(cost, CostLearner) else []
    return Recordings(
        patterns=(files,) if isinstance(files, str) else tuple(files),
        base=base,
        time=table.get("time"),
        run=table.get("run"),
        format=Format(**_among(table, keys.FORMAT)),
        columns=(*(name for name in components if name not in sources), *context),
        sources=(*sources.values(), *measured),
        comparisons=tuple(table[key] for key in ("start_when", "end_when") if key in table),
    )


def _check_names(problem: Problem, constraints: dict[str, str]) -> None:
    """Catch slips in formulas and names now, rather than after reading every run."""
    sized = {name: basis for name, basis in problem.bases.items() if isinstance(basis, Basis)}
    if sized:
        Space(sized)
    for text in (problem.start_when, problem.end_when):
        if text is not None:
            Predicate(text)
    uses = {"[cost]": getattr(problem.cost, "inputs", None) or ()}
    for name, text in constraints.items():
        parts = constraints_from(name, text)
        uses[f"[constraints] {name}"] = tuple(v for part in parts for v in part.function.inputs)
    for where, variables in uses.items():
        for variable in variables:
            check_variable(variable, problem.bases, problem.context, where)
