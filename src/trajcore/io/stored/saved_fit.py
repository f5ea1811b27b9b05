"""Save a fit, and open it again for a problem that it can answer."""

import json
import os
from pathlib import Path
from typing import Any

import attrs

from trajcore.io.problem.checks import within
from trajcore.io.stored.fit_file import read_fit_file, write_fit_file
from trajcore.io.stored.result import options_of, plain
from trajcore.model.basis import UnsizedBasis
from trajcore.model.errors import InputError
from trajcore.model.fit import Fit
from trajcore.model.learner import CostLearner, LearntCost
from trajcore.model.problem import Problem
from trajcore.model.projection import PER_RUN, Projection
from trajcore.model.references import LeftOut
from trajcore.model.space import Space
from trajcore.model.values import Array
from trajcore.workflow.fitting import assemble, check_origin, mismatch

_LEARNT = [f.name for f in attrs.fields(LearntCost) if f.name not in ("learner", "inputs")]


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit as JSON, whole or not at all."""
    if not isinstance(fit, Fit):
        raise InputError(f"Expected a Fit, from `fit` or `solution.fit`, but got {fit!r:.60}.")
    runs, learnt = fit.projection, fit.learnt
    texts = {
        "origin": dict(fit.origin),
        "bases": [{"name": name, **_described(basis)} for name, basis in runs.space.bases.items()],
        "learner": learnt and {**_described(learnt.learner), "inputs": learnt.inputs},
        "names": runs.names,
        "left_out": [attrs.asdict(run) for run in runs.left_out],
        "notes": runs.notes,
    }
    numbers = {
        **{field: getattr(runs, field) for field in PER_RUN},
        **{f"context {name}": column for name, column in runs.context.items()},
        **{f"learnt {field}": getattr(learnt, field) for field in _LEARNT if learnt},
    }
    write_fit_file(Path(path), texts, numbers)


def _described(plugin: Any) -> dict[str, Any]:
    return {"class": type(plugin).__name__, "options": options_of(plugin)}


def load_fit(path: str | os.PathLike[str], problem: Problem) -> Fit:
    """Open a saved fit, to answer `problem` and others like it. No run is read.

    Raises:
        InputError: The file is not a fit, or `problem` asks for something that it does not hold.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, such as from `load_problem`, not {problem!r:.60}.")
    texts, numbers = read_fit_file(Path(path))
    try:
        check_origin(texts["origin"], problem)
        per_run: dict[str, Any] = {field: numbers.pop(field) for field in PER_RUN}
        projection = Projection(
            space=_space(texts["bases"], problem),
            names=texts["names"],
            context={name: numbers[f"context {name}"] for name in problem.context},
            left_out=tuple(LeftOut(**run) for run in texts["left_out"]),
            notes=texts["notes"],
            **per_run,
        )
        learnt = _learnt(texts["learner"], numbers, problem)
    except KeyError as error:
        raise InputError(f"{path} lacks {error}. Run `trajcore fit` again.") from None
    fit = assemble(problem, projection, learnt)
    reading = {key: text for key, text in texts["origin"].items() if key.startswith("reading ")}
    return attrs.evolve(fit, origin={**fit.origin, **reading})


def _check_same(what: str, saved: dict[str, Any], plugin: Any) -> None:
    """Compare on the saved options, so that a plugin may later gain others with defaults."""
    asked = _described(plugin)
    defaults = {f.alias: plain(f.default) for f in attrs.fields(type(plugin)) if f.init}
    if asked["class"] != saved["class"]:
        raise mismatch(what, saved["class"], asked["class"])
    held, wanted = defaults | saved["options"], asked["options"]
    if changed := [key for key in held if held[key] != wanted.get(key)]:
        raise mismatch(what, _settings(held, changed), _settings(wanted, changed))


def _settings(options: dict[str, Any], keys: list[str]) -> str:
    return ", ".join(
        f"no {key}" if options.get(key) is None else f"{key} = {json.dumps(options[key])}"
        for key in keys
    )


def _space(saved: list[dict[str, Any]], problem: Problem) -> Space:
    bases = {}
    for description in saved:
        name, size = description["name"], description["options"]["size"]
        asked = problem.bases[name]
        with within(f"The basis of {name}, which has size {size} in the fit"):
            bases[name] = asked.sized(size) if isinstance(asked, UnsizedBasis) else asked
        _check_same(f"The basis of {name}", description, bases[name])
    return Space(bases, problem.periods)


def _learnt(
    learner: dict[str, Any] | None, numbers: dict[str, Array], problem: Problem
) -> LearntCost | None:
    if not isinstance(problem.cost, CostLearner):
        return None
    if learner is None:
        raise mismatch("The learnt cost", None, problem.cost)
    _check_same("The learnt cost", learner, problem.cost)
    fields: dict[str, Any] = {field: numbers[f"learnt {field}"][()] for field in _LEARNT}
    return LearntCost(learner=problem.cost, inputs=tuple(learner["inputs"]), **fields)
