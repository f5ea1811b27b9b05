"""The tables of a problem file, and the type of each key."""

from typing import Any, Literal

_Target = float | Literal["recorded"]

TABLES: dict[str, Any] = {
    "references": dict,
    "components": dict,
    "endpoints": dict,
    "waypoints": list[dict],  # type: ignore[type-arg]
    "context": dict[str, float],
    "cost": dict,
    "constraints": dict[str, str],
    "search": dict,
}

FORMAT: dict[str, Any] = {"decimal": str, "encoding": str, "time_format": str, "sheet": str | int}

SELECTION: dict[str, Any] = {
    "start_when": str,
    "end_when": str,
    "best": int,
    "weights": Literal["equal", "rank"] | dict[str, float],
    "covariance": Literal["auto", "empirical"],
    "clusters": Literal["auto"] | int,
    "keep": bool | list[str],
}

REFERENCES = {"files": str | list[str], "time": str, "run": str, **SELECTION, **FORMAT}

COMPONENT: dict[str, Any] = {"source": str, "basis": str, "period": float}

ENDPOINT: dict[str, Any] = {
    "start": _Target,
    "end": _Target,
    "tolerance": float,
    "integral": _Target,
}

WAYPOINT: dict[str, Any] = {"at": float, "tolerance": float | dict[str, float]}

TARGET: Any = _Target

COST: dict[str, Any] = {"interval": Literal["runs", "white-noise"], "noise": float, "unit": str}

SEARCH: dict[str, Any] = {
    "radius": float,
    "nu": float,
    "nu_max": float,
    "scan": Literal["bisection", "linear"],
    "duration": float | Literal["free", "longest"],
    "envelope": bool,
    "solver": str | dict,
}
