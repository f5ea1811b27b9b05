"""A solution as the contents of result.json."""

import math
from typing import Any

import attrs
import numpy as np

from trajcore.core.judging import bottlenecks
from trajcore.core.posing import recorded_range
from trajcore.model.advice import Advice
from trajcore.model.alignment import stated
from trajcore.model.check import Check
from trajcore.model.constraint import Margin
from trajcore.model.labels import stated_context
from trajcore.model.learner import LearntCost
from trajcore.model.program import Optimum
from trajcore.model.samples import Samples
from trajcore.model.solution import Cluster, Solution
from trajcore.model.trajectory import Trajectory
from trajcore.model.verdict import BestRun
from trajcore.model.wording import split_notes
from trajcore.registry import Registry
from trajcore.workflow.outcomes import predictions

FORMAT = 1


def result_of(solution: Solution, samples: Samples | None, registry: Registry) -> dict[str, Any]:
    """Plain values that strict JSON can hold."""
    program, interval, learnt = solution.program, solution.interval(), solution.learnt_cost
    margins = {margin.name: margin for margin in solution.margins}

    def margins_of(names: list[str]) -> list[dict[str, Any]]:
        unlimited = {name: Margin(name, math.inf, 0.0, False) for name in names}
        return [attrs.asdict(margins.get(name, margin)) for name, margin in unlimited.items()]

    result: dict[str, Any] = {
        "format": FORMAT,
        "verdict": attrs.asdict(solution.verdict),
        "best_run": solution.best_run and _best_run(solution.best_run),
        "saving": solution.saving and attrs.asdict(solution.saving),
        "cost": solution.cost,
        "unit": solution.unit,
        "duration": solution.duration,
        "radius": solution.radius,
        "nu": solution.nu,
        "optimum": "global" if solution.is_global else "local",
        "limited_by": solution.limited_by,
        "bottlenecks": list(bottlenecks(solution).values()),
        "advice": [advice_of(advice) for advice in solution.advice],
        "convexity": {"exact": program.convex_limit, "sufficient": program.sufficient_limit},
        "arrival": attrs.asdict(solution.arrival),
        "interval": interval and attrs.asdict(interval),
        "savings": attrs.asdict(solution.savings),
        "context": stated_context(solution.trajectory.context),
        "constraints": margins_of([constraint.name for constraint in program.constraints]),
        "envelope": margins_of([constraint.name for constraint in program.envelope]),
        "conditions": _conditions(solution),
        "distance": program.subspace.distance,
        "shrinkage": solution.prior.shrinkage,
        "cost_model": learnt and _cost_model(learnt, registry),
        "outcomes": [
            {"name": each.name, "form": each.form, "rmse": each.rmse}
            | {"predicted": value, "low": within.low, "high": within.high}
            for each, value, within in predictions(solution)
        ],
        "relations": [
            {"component": each.component, "inputs": each.inputs, "error": each.error}
            for each in solution.relations
        ],
        "components": _components(solution, solution, registry),
        "alignment": _alignment(solution.trajectory),
        "clusters": [_cluster(cluster, solution, registry) for cluster in solution.clusters],
        "samples": samples and _sampling(samples),
        "warnings": [*solution.warnings, *(samples.warnings if samples else ())],
        "notes": [note for kind in split_notes(solution.fit.notes) for note in kind],
        "references": [attrs.asdict(run, recurse=False) for run in solution.references],
    }
    return {key: plain(value) for key, value in result.items()}


def plain(value: Any) -> Any:
    """`value` in JSON's types. Null stands for infinity, and a repr for any other object."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):  # a file name's undecodable bytes are not Unicode
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    return value if value is None or isinstance(value, int) else repr(value)


def options_of(plugin: Any) -> dict[str, Any]:
    """The arguments that would make this plugin again."""
    return {f.alias: plain(getattr(plugin, f.name)) for f in attrs.fields(type(plugin)) if f.init}


def check_of(check: Check) -> dict[str, Any]:
    """The contents of check.json."""
    solution = check.solution
    runs = [
        {
            "name": run.name,
            "cost": run.cost,
            "measured_cost": run.measured_cost,
            "duration": run.trajectory.duration,
            "verdict": attrs.asdict(run.verdict),
            "constraints": [
                {key: getattr(margin, key) for key in ("name", "margin", "time", "active")}
                for margin in run.constraints
            ],
            "broken": run.broken,
            "advice": advice_of(run.advice),
        }
        for run in check.runs
    ]
    result = {
        "format": FORMAT,
        "unit": solution.unit,
        "answer": {"cost": solution.cost, "duration": solution.duration},
        "best_run": solution.best_run and _best_run(solution.best_run),
        "runs": runs,
        "left_out": [attrs.asdict(run) for run in check.left_out],
        "notes": check.notes,
    }
    return {key: plain(value) for key, value in result.items()}


def _best_run(best: BestRun) -> dict[str, Any]:
    return {"name": best.name, "cost": best.cost, "measured_cost": best.measured_cost}


def advice_of(advice: Advice) -> dict[str, Any]:
    """The changes, without the curve that is only for drawing."""
    changes = [
        attrs.asdict(change, recurse=False) | {"differences": dict(change.differences)}
        for change in advice.changes
    ]
    summary = {name: getattr(advice, name) for name in ("against", "progress", "saving")}
    return summary | {"changes": changes}


def _cost_model(learnt: LearntCost, registry: Registry) -> dict[str, Any]:
    # A learner that chooses among forms says which in its model.
    form = getattr(learnt.model, "form", None) or registry.name_of(learnt.learner)
    return {"model": form, "inputs": learnt.inputs, "rmse": learnt.rmse, "mape": learnt.mape}


def _components(optimum: Optimum, solution: Solution, registry: Registry) -> dict[str, Any]:
    space = optimum.trajectory.space
    components = {}
    for (name, block), misfit in zip(space.blocks.items(), solution.prior.misfit, strict=False):
        basis = stated(space.bases[name])
        components[name] = {
            "basis": registry.name_of(basis),
            "size": basis.size,
            "options": {key: value for key, value in options_of(basis).items() if key != "size"},
            "period": space.periods.get(name),
            "coefficients": optimum.trajectory.coefficients[block],
            "misfit": misfit,
        }
    return components


def _alignment(trajectory: Trajectory) -> dict[str, Any] | None:
    if (alignment := trajectory.space.alignment) is None:
        return None
    edges = (alignment.edges * trajectory.duration).tolist()
    phases = [
        {"name": name, "start": edges[index], "end": edges[index + 1]}
        for index, name in enumerate(alignment.phases)
    ]
    return {"by": alignment.by, "phases": phases}


def _conditions(solution: Solution) -> list[dict[str, Any]]:
    return [
        {
            "name": condition.name,
            "lower": condition.lower,
            "upper": condition.upper,
            "recorded": dict(
                zip(
                    ("min", "median", "max"), recorded_range(solution.prior, condition), strict=True
                )
            ),
        }
        for condition in solution.program.subspace.conditions
    ]


def _cluster(cluster: Cluster, solution: Solution, registry: Registry) -> dict[str, Any]:
    optimum = cluster.optimum
    return {
        "references": cluster.references,
        "cost": optimum and optimum.cost,
        "duration": optimum and optimum.duration,
        "components": optimum and _components(optimum, solution, registry),
        "reason": cluster.reason,
    }


def _sampling(samples: Samples) -> dict[str, Any]:
    return {
        "count": len(samples),
        "nu": samples.nu,
        "method": samples.method,
        "effective_size": samples.effective_size,
        "r_hat": samples.r_hat,
    }
