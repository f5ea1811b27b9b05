"""A problem file, to a `Problem`."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from trajcore.io.problem import keys
from trajcore.io.problem.checks import check_problem, check_table, within
from trajcore.io.problem.text import read_toml
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.cost import CostModel
from trajcore.model.endpoints import Endpoints, Waypoint
from trajcore.model.errors import InputError
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.registry import Registry
from trajcore.registry.options import construct, option_types
from trajcore.registry.registry import chosen, make_basis

if TYPE_CHECKING:
    from trajcore.io.recordings import Recordings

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
    with within(file.name or str(file)):
        problem = _problem(read_toml(file), file.absolute().parent, chosen(registry))
    if lazy:
        return problem
    assert isinstance(problem.references, Recordings)
    runs, table = problem.references.archive.read(), problem.table and problem.table.read()
    return attrs.evolve(problem, references=runs, table=table)


def _problem(document: Table, base: Path, registry: Registry) -> Problem:
    check_table(keys.TABLES, document, "the file")
    for table in ("references", "components", "cost"):
        if not document.get(table):
            raise InputError(f"the table [{table}] is missing or empty. See `trajcore init`.")
    references, components = dict(document["references"]), document["components"]
    search, context = dict(document.get("search", {})), document.get("context", {})
    check_table(keys.REFERENCES, references, "[references]")
    check_table(keys.SEARCH, search, "[search]")
    if "solver" in search:
        search["solver"] = _plugin("solver", search["solver"], registry, "[search] solver")
    if (estimator := references.get("covariance", "auto")) not in ("auto", "empirical"):
        where = "[references] covariance"
        references["covariance"] = _plugin("covariance", estimator, registry, where)
    split = {name: _basis(name, table, registry) for name, table in components.items()}
    bases = {name: basis for name, (basis, _) in split.items()}
    components = {name: settings for name, (_, settings) in split.items()}
    rotations = _column(components, "rotation")
    bases |= {part: bases[name] for name, four in rotations.items() for part in four}
    components = _with_parts(components)
    cost, goal = _cost(document["cost"], registry)
    recordings = _recordings(references, components, context, cost, base, registry)
    problem = Problem(
        references=recordings,
        bases={name: bases[name] for name in components},
        cost=cost,
        endpoints=_endpoints(document.get("endpoints", {}), document.get("waypoints", [])),
        constraints=document.get("constraints", {}),
        context=context,
        sources=_column(components, "source"),
        periods=_column(components, "period"),
        rotations=rotations,
        table=recordings.table,
        **_among(references, keys.SELECTION),
        **goal,
        **search,
    )
    check_problem(problem)
    return problem


def _among(table: Table, wanted: Collection[str]) -> Table:
    return {key: value for key, value in table.items() if key in wanted}


def _besides(table: Table, taken: Table) -> Table:
    return {key: value for key, value in table.items() if key not in taken}


def _column(tables: dict[str, Table], key: str) -> Table:
    return {name: table[key] for name, table in tables.items() if key in table}


def _basis(name: str, table: Table, registry: Registry) -> tuple[Basis | UnsizedBasis, Table]:
    """A component's basis, and those of its keys that are not the basis's options."""
    where = f"[components.{name}]"
    check_table(
        keys.COMPONENT, _among(table, {"basis": str}) if isinstance(table, dict) else table, where
    )
    kind = table.get("basis", "legendre")
    with within(f"{where} basis"):
        cls = registry.find("basis", kind)
    own = _unshadowed(keys.COMPONENT, cls)
    check_table(own | option_types(cls), table, where)
    return make_basis(kind, _besides(table, own), registry, where), _among(table, own)


def _unshadowed(own: Table, plugin: type) -> Table:
    """A table's own keys. A plugin keeps an option that is older than a key of the same name."""
    return _besides(own, _among(option_types(plugin), keys.NEWER_THAN_PLUGINS))


def _cost(table: Table, registry: Registry) -> tuple[CostModel | CostLearner | str, Table]:
    """The rate, which is empty where `total` or `outcome` takes its place, and the other keys."""
    own = {"model": str, **keys.COST}
    if isinstance(table.get("model"), str):
        with within("[cost] model"):
            own = _unshadowed(own, registry.find("cost", table["model"]))
    check_table(own, _among(table, own), "[cost]")
    rate = ["model"] if "model" in table else ["formula", "measured"]
    goals = [key for key in (*rate, *_among(own, ("total", "outcome"))) if key in table]
    if len(goals) != 1:
        if not goals:
            check_table(keys.USUAL_COST | own, table, "[cost]")
        raise InputError(
            "[cost] needs one of `formula`, `measured`, `model`, `total` and `outcome`"
            + (f", not {' and '.join(goals)}." if goals else ".")
        )
    if goals[0] not in rate:
        check_table(own, table, "[cost]")
        return "", table
    if goals == ["measured"] and "degree" in table:
        raise InputError('[cost] has a `degree`, which needs model = "polynomial". Add that.')
    with within("[cost] model"):
        cls = registry.find("cost", table.get("model", "formula" if "formula" in table else "auto"))
    check_table(own | option_types(cls), table, "[cost]")
    cost: CostModel | CostLearner = construct(cls, (), _besides(table, own), "[cost]")
    return cost, _besides(_among(table, own), {"model": str})


def _plugin(kind: str, choice: str | Table, registry: Registry, where: str) -> Any:
    """A plugin given by its name, or by a table of its name and options."""
    table = {"name": choice} if isinstance(choice, str) else choice
    if not isinstance(table.get("name"), str):
        raise InputError(f'{where} needs a name, as in {{ name = "...", option = 1 }}.')
    with within(where):
        cls = registry.find(kind, table["name"])
    return construct(cls, (), _besides(table, {"name": str}), where)


def _with_parts(components: dict[str, Table]) -> dict[str, Table]:
    """The components, with the four columns of each rotation in its place."""
    parts: dict[str, Table] = {}
    for name, table in components.items():
        if "rotation" not in table:
            parts[name] = table
            continue
        if "source" in table or "period" in table:
            raise InputError(f"[components.{name}] is a rotation, so it has no source or period.")
        if twice := [part for part in table["rotation"] if part in components and part != name]:
            raise InputError(f'"{twice[0]}" is part of the rotation "{name}". Drop its own table.')
        parts |= dict.fromkeys(table["rotation"], table)
    return parts


def _endpoints(tables: dict[str, Table], waypoints: list[Table]) -> Endpoints:
    for name, table in tables.items():
        check_table(keys.ENDPOINT, table, f"[endpoints.{name}]")
    points = [_waypoint(table, f"waypoint {n}") for n, table in enumerate(waypoints, 1)]
    with within("[endpoints]"):
        return Endpoints(**{key: _column(tables, key) for key in keys.ENDPOINT}, waypoints=points)


def _waypoint(table: Table, where: str) -> Waypoint:
    check_table(dict.fromkeys(table, keys.TARGET) | keys.WAYPOINT, table, where)
    at: Any = table.get("at")
    values = _besides(table, keys.WAYPOINT)
    if not values:
        raise InputError(f"{where} needs a component's value, and may have `at`, from 0 to 1.")
    with within(where):
        return Waypoint(at, values, tolerance=table.get("tolerance", 0.0))


def _recordings(
    table: Table, components: Table, context: Table, cost: object, base: Path, registry: Registry
) -> "Recordings":
    from trajcore.io.recordings import Recordings, TableFile
    from trajcore.io.tables import Format

    files, time = table.get("files", ""), table.get("time")
    patterns = (files,) if isinstance(files, str) else tuple(files)
    if not patterns or not all(patterns):
        raise InputError('[references] needs `files`: a folder, a glob or a file, such as "runs".')
    for key, path in (*(("files", path) for path in patterns), ("table", table.get("table", ""))):
        if set(path) & set("\0\b\f\n\r\t"):  # as when "logs\new" is read as logs, line feed, ew
            raise InputError(
                f"[references]: {key} holds {path!r:.80}, where a backslash made a control "
                "character. Write paths with /, or put them in 'single quotes'."
            )
    if time is not None and "step" in table:
        raise InputError("[references]: give `time` or `step`, not both.")
    with within("[references]"):
        format = Format(**_among(table, keys.FORMAT))
    sources = _column(components, "source")
    measured = {"[cost] measured": cost.measured} if isinstance(cost, CostLearner) else {}
    missing = table["missing"] if isinstance(table.get("missing"), dict) else {}
    phases = [] if table.get("align", "time") in ("time", "auto", *components) else [table["align"]]
    tests = ("start_when", "end_when", "select")
    return Recordings(
        patterns=patterns,
        base=base,
        time=tuple(time) if isinstance(time, list) else time,
        run=table.get("run"),
        long=table.get("long"),
        format=format,
        columns={f"[components.{name}]": name for name in components if name not in sources}
        | {f"[context] {name}": name for name in context}
        | {f"[references] missing.{name}": name for name in missing}
        | ({"[references] align": phases[0]} if phases else {}),
        sources={f"[components.{name}] source": text for name, text in sources.items()} | measured,
        comparisons={f"[references] {key}": table[key] for key in tests if key in table},
        labels=(*phases, *(name for name, value in context.items() if isinstance(value, str))),
        components=tuple(components),
        table=TableFile(base / Path(table["table"]).expanduser(), format, registry)
        if "table" in table
        else None,
        registry=registry,
    )
