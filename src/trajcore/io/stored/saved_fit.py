"""Save a fit, and open it again for a problem that it can answer."""

import json
import os
from pathlib import Path
from typing import Any

import attrs

from trajcore.io.problem.checks import within
from trajcore.io.stored.encoding import Decoder, Encoder, unknown_part
from trajcore.io.stored.fit_file import read_fit_file, write_fit_file
from trajcore.io.stored.result import options_of, plain
from trajcore.model.alignment import stated
from trajcore.model.basis import Basis, as_fitted
from trajcore.model.errors import InputError
from trajcore.model.fit import Fit
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.workflow.fitting import assemble
from trajcore.workflow.origin import check_origin, mismatch

# The ranking depends on the question, and is quick to make again.
_SAVED = [field.name for field in attrs.fields(Fit) if field.name not in ("origin", "ranking")]


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit as JSON, whole or not at all."""
    if not isinstance(fit, Fit):
        raise InputError(f"Expected a Fit, from `fit` or `solution.fit`, but got {fit!r:.60}.")
    space, learnt = fit.projection.space, fit.learnt
    bases = {name: stated(space.bases[name]) for name in space.components}
    plugins: dict[str, object] = {f"basis of {name}": basis for name, basis in bases.items()}
    encoder = Encoder(plugins | ({"learner": learnt.learner} if learnt else {}))
    texts = {
        "origin": dict(fit.origin),
        "bases": [{"name": name, **_described(basis)} for name, basis in bases.items()],
        "learner": learnt and _described(learnt.learner),
        "values": {name: encoder.encode(getattr(fit, name), name) for name in _SAVED},
    }
    write_fit_file(Path(path), texts, encoder.arrays)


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
        plugins: dict[str, object] = {
            f"basis of {saved['name']}": _basis(saved, problem) for saved in texts["bases"]
        }
        values = dict(texts["values"])
        if isinstance(problem.cost, CostLearner):
            plugins["learner"] = _learner(texts["learner"], problem.cost)
        else:
            values["learnt"] = None
        decoder = Decoder(plugins, numbers)
        fields = {name: decoder.decode(value) for name, value in values.items()}
    except KeyError as error:
        raise InputError(f"{path} lacks {error}. Run `trajcore fit` again.") from None
    if unknown := fields.keys() - set(_SAVED):
        raise unknown_part(min(unknown))
    fit = assemble(problem, **fields)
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


def _basis(saved: dict[str, Any], problem: Problem) -> Basis:
    name, size = saved["name"], saved["options"]["size"]
    asked = problem.bases[name]
    with within(f"The basis of {name}, which has size {size} in the fit"):
        basis = as_fitted(asked, saved["options"])
    _check_same(f"The basis of {name}", saved, basis)
    return basis


def _learner(saved: dict[str, Any] | None, asked: CostLearner) -> CostLearner:
    if saved is None:
        raise mismatch("The learnt cost", None, asked)
    _check_same("The learnt cost", saved, asked)
    return asked
