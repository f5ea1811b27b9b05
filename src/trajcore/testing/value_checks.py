"""What every plugin must be: a frozen value whose methods are pure functions."""

import contextlib
import copy
import io
import pickle
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from trajcore.model.values import Array
from trajcore.testing.expect import require

Calls = list[tuple[str, tuple[Any, ...]]]  # a method's name, and fresh arguments for it


def is_immutable(plugin: Any) -> None:
    cls = type(plugin)
    cure = f"Decorate {cls.__name__} with @attrs.frozen(kw_only=True)."
    require("__attrs_attrs__" in vars(cls), f"It is not an attrs class of its own. {cure}")
    for name, value in _fields(plugin).items():
        with contextlib.suppress(AttributeError):
            setattr(plugin, name, value)
            raise AssertionError(f"`{name}` can be assigned to. {cure}")
        require(
            not _can_change(value),
            f"`{name}` holds a list, dict, set or writeable array, which can be changed in place. "
            "Give the field a converter to tuples, such as attrs.field(converter=tuple).",
        )


def survives_pickling(plugin: Any, calls: Callable[[], Calls]) -> None:
    try:
        twin = pickle.loads(pickle.dumps(plugin))
    except Exception as error:
        raise AssertionError(
            f"It cannot be pickled, and so cannot reach another process: {error}. Define the "
            "class at the top of a module, and hold no lambda, lock or open file."
        ) from error
    for (method, first), (_, second) in zip(calls(), calls(), strict=True):
        require(
            _same(_numbers(_call(plugin, method, first)), _numbers(_call(twin, method, second))),
            f"`{method}` answers differently after pickling. A copy is rebuilt from the fields "
            "that the constructor takes, so everything else must follow from those.",
        )
    if not any(_is_foreign(value) for value in _fields(plugin).values()):
        try:
            equal = bool(twin == plugin) and hash(twin) == hash(plugin)
        except (TypeError, ValueError):
            equal = False
        require(
            equal,
            "A pickled copy is not equal to it, or has no equal hash, so a saved fit would not "
            "be recognised. Leave attrs' `eq` on, and hold numbers in tuples, not in arrays.",
        )


def is_deterministic(plugin: Any, calls: Callable[[], Calls]) -> None:
    held = []
    for method, arguments in calls():
        result = _call(plugin, method, arguments)
        held.append((result, _numbers(result)))
    for (method, arguments), (result, first) in reversed(list(zip(calls(), held, strict=True))):
        require(
            _same(_numbers(result), first),
            f"A later call overwrote what `{method}` had returned. Return a new array each time.",
        )
        require(
            _same(_numbers(_call(plugin, method, arguments)), first),
            f"`{method}` gave two answers for the same arguments. Keep nothing between calls, "
            "and seed any random generator afresh in each.",
        )


def leaves_arguments_unchanged(plugin: Any, calls: Callable[[], Calls]) -> None:
    for method, arguments in calls():
        before = _numbers(arguments)
        _call(plugin, method, arguments)
        require(
            _same(_numbers(arguments), before, within=0),
            f"`{method}` changed its argument. Work on a copy: write `s = 2 * s`, not `s *= 2`.",
        )


def prints_nothing(plugin: Any, calls: Callable[[], Calls]) -> None:
    for method, arguments in calls():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            _call(plugin, method, arguments)
        require(
            not printed.getvalue(),
            f"`{method}` printed {printed.getvalue()!r:.60}, which would be mixed with the "
            "results. Turn off the progress output of whatever it calls.",
        )


CHECKS = (survives_pickling, is_deterministic, leaves_arguments_unchanged, prints_nothing)


def _call(plugin: object, method: str, arguments: tuple[Any, ...]) -> object:
    with np.errstate(all="ignore"):
        return getattr(plugin, method)(*arguments)


def _fields(value: Any) -> dict[str, Any]:
    return attrs.asdict(value, recurse=False) if attrs.has(type(value)) else {}


def _can_change(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.flags.writeable
    if isinstance(value, tuple):
        return any(_can_change(item) for item in value)
    return isinstance(value, list | dict | set)


def _is_foreign(value: object) -> bool:
    """Whether it is or holds an object, such as a fitted estimator, that equals only itself."""
    if isinstance(value, tuple):
        return any(_is_foreign(item) for item in value)
    return type(value).__eq__ is object.__eq__ and copy.deepcopy(value) is not value


def _numbers(value: object) -> list[Array]:
    """A copy of every number in a result or an argument."""
    if isinstance(value, np.ndarray | Real):
        return [np.array(value, dtype=float)]
    if isinstance(value, tuple | list):
        return [array for item in value for array in _numbers(item)]
    parts = value if isinstance(value, Mapping) else _fields(value)
    return _numbers(list(parts.values())) if parts else []


def _same(first: list[Array], second: list[Array], within: float = 1e-12) -> bool:
    """Equal but for rounding, which may vary with where an array lies in memory."""
    return len(first) == len(second) and all(
        a.shape == b.shape
        and np.allclose(a, b, 0, within * np.abs(b[np.isfinite(b)]).max(initial=0), equal_nan=True)
        for a, b in zip(first, second, strict=True)
    )
