"""The tables of a problem file, and the type of each key."""

from typing import Any, Literal

TARGET: Any = float | Literal["recorded"]

TABLES: dict[str, Any] = {
    "references": dict,
    "components": dict,
    "endpoints": dict,
    "waypoints": list[dict],  # type: ignore[type-arg]
    "context": dict[str, float | str],
    "cost": dict,
    "constraints": dict[str, str | dict[str, str]],
    "search": dict,
}

FORMAT: dict[str, Any] = {
    "decimal": str,
    "encoding": str,
    "time_format": str,
    "sheet": str | int,
}

SELECTION: dict[str, Any] = {
    "step": float,
    "missing": float | list[float] | dict[str, float | list[float]],
    "start_when": str,
    "end_when": str,
    "passes": Literal["first", "all"],
    "select": str,
    "align": str,
    "best": int,
    "weights": Literal["equal", "rank"] | dict[str, float],
    "covariance": str | dict,
    "clusters": Literal["auto"] | int,
    "keep": bool | list[str],
}

REFERENCES = {
    "files": str | list[str],
    "time": str | tuple[str, str],
    "run": str,
    "long": dict[str, str],
    "table": str,
    **SELECTION,
    **FORMAT,
}

COMPONENT: dict[str, Any] = {"source": str, "basis": str, "period": float, "rotation": list[str]}

ENDPOINT: dict[str, Any] = {
    "start": TARGET,
    "end": TARGET,
    "tolerance": float,
    "integral": TARGET,
}

WAYPOINT: dict[str, Any] = {"at": float, "tolerance": float | dict[str, float]}

COST: dict[str, Any] = {
    "total": str,
    "outcome": str,
    "interval": Literal["runs", "white-noise"],
    "noise": float,
    "unit": str,
}

SEARCH: dict[str, Any] = {
    "radius": float,
    "nu": float,
    "nu_max": float,
    "scan": Literal["bisection", "linear"],
    "duration": float | Literal["free", "longest"],
    "envelope": bool | Literal["range"],
    "relations": bool,
    "solver": str | dict,
}

NEWER_THAN_PLUGINS = ("rotation", "total", "outcome")

# What [cost] may hold before it has named its model.
USUAL_COST: dict[str, Any] = {"formula": str, "measured": str, "inputs": list[str], "degree": int}

# Where a key belongs, for one that turns up elsewhere.
HOMES = {
    key: table
    for table, known in {
        "[references]": REFERENCES,
        "[components.NAME]": (*COMPONENT, "size"),
        "[endpoints.NAME]": ENDPOINT,
        "[cost]": ("model", *COST),
        "[search]": SEARCH,
    }.items()
    for key in known
}
