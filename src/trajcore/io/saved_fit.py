"""A fit as versioned JSON. It holds numbers and text only, so opening one can run no code."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from trajcore.io.atomic import write_together
from trajcore.io.result import options_of
from trajcore.model.basis import UnsizedBasis
from trajcore.model.errors import InputError
from trajcore.model.fit import Fit
from trajcore.model.learner import CostLearner, LearntCost
from trajcore.model.problem import Problem
from trajcore.model.projection import PER_RUN, Projection
from trajcore.model.references import LeftOut
from trajcore.model.space import Space
from trajcore.workflow.fitting import assemble, check_origin, mismatch

FORMAT = 1
_KIND = "trajcore fit"
_LEARNT = [field.name for field in attrs.fields(LearntCost) if field.name != "learner"]
_ROWS_AT_ONCE = 4096


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit as JSON, whole or not at all."""
    runs, learnt = fit.projection, fit.learnt
    document = {
        "kind": _KIND,
        "format": FORMAT,
        "origin": dict(fit.origin),
        "bases": {name: _described(basis) for name, basis in runs.space.bases.items()},
        "learnt": learnt
        and {"learner": _described(learnt.learner), **{k: getattr(learnt, k) for k in _LEARNT}},
        "left_out": [attrs.asdict(run) for run in runs.left_out],
        "notes": runs.notes,
        "names": runs.names,
        "context": dict(runs.context),
        **{field: getattr(runs, field) for field in PER_RUN},
    }
    write_together(Path(path).parent, {Path(path).name: _encoded(document)})


def _described(plugin: Any) -> dict[str, Any]:
    return {"class": type(plugin).__name__, "options": options_of(plugin)}


def _encoded(value: Any) -> Iterator[str]:
    """JSON in pieces, so that a fleet's arrays are never all lists at once."""
    if isinstance(value, dict):
        yield "{"
        for index, (key, item) in enumerate(value.items()):
            yield f"{',' * bool(index)}\n{json.dumps(key)}: "
            yield from _encoded(item)
        yield "}"
    elif isinstance(value, np.ndarray):
        yield "["
        for start in range(0, len(value), _ROWS_AT_ONCE):
            rows = json.dumps(value[start : start + _ROWS_AT_ONCE].tolist(), allow_nan=False)
            yield "," * bool(start) + rows[1:-1]
        yield "]"
    else:
        yield json.dumps(value, allow_nan=False)


def load_fit(path: str | os.PathLike[str], problem: Problem) -> Fit:
    """Open a saved fit, to answer `problem` and others like it. No run is read.

    Raises:
        InputError: The file is not a fit, or `problem` asks for something that it does not hold.
    """
    document = _read(Path(path))
    try:
        check_origin(document["origin"], problem)
        projection = Projection(
            space=_space(document["bases"], problem),
            names=tuple(map(str, document["names"])),
            context={name: _numbers(document["context"][name]) for name in problem.context},
            left_out=tuple(LeftOut(str(r["name"]), str(r["reason"])) for r in document["left_out"]),
            notes=tuple(map(str, document["notes"])),
            **{field: _numbers(document.pop(field)) for field in PER_RUN},
        )
        if not (projection.durations > 0).all():
            raise ValueError("a duration is not positive")
        learnt = _learnt(document["learnt"], problem, len(projection))
        return assemble(problem, projection, learnt)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Run `trajcore fit` again."
        ) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not whole JSON ({error}). Run `trajcore fit` again.") from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved fit. Make one with `trajcore fit`.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {document.get('format')!r:.20}, and this trajcore reads format "
            f"{FORMAT}. Upgrade trajcore."
        )
    return document


def _numbers(values: Any) -> Any:
    array = np.array(values, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing or not finite")
    return array


def _check_same(what: str, saved: dict[str, Any], plugin: Any) -> None:
    """Compare on the saved options, so that a plugin may later gain others with defaults."""
    asked = _described(plugin)
    defaults = {f.alias: f.default for f in attrs.fields(type(plugin)) if f.init}
    if asked["class"] != saved["class"] or asked["options"] != defaults | saved["options"]:
        held, wanted = (
            f"{d['class']}({', '.join(f'{key} = {v!r}' for key, v in d['options'].items())})"
            for d in (saved, asked)
        )
        raise mismatch(what, held, wanted)


def _space(saved: dict[str, Any], problem: Problem) -> Space:
    bases = {}
    for name, description in saved.items():
        asked = problem.bases[name]
        size = description["options"]["size"]
        bases[name] = asked.sized(size) if isinstance(asked, UnsizedBasis) else asked
        _check_same(f"The basis of {name}", description, bases[name])
    return Space(bases, problem.periods)


def _learnt(saved: dict[str, Any] | None, problem: Problem, runs: int) -> LearntCost | None:
    if saved is None or not isinstance(problem.cost, CostLearner):
        return None
    _check_same("The learnt cost", saved["learner"], problem.cost)
    numbers = {key: _numbers(saved[key])[()] for key in _LEARNT if key != "inputs"}
    if numbers["errors"].shape != (runs,):
        raise ValueError("the cost's errors do not match the runs")
    return LearntCost(learner=problem.cost, inputs=tuple(saved["inputs"]), **numbers)
