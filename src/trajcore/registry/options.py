"""Check loose values, as from a problem file, against the fields of an attrs class.

Nothing is coerced: "3" is not 3, and 2.5 is not a size.
"""

import collections.abc
import functools
import json
import math
import sys
import types
import typing
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
import numpy as np

from trajcore.model.errors import InputError, TrajcoreError, listed, suggestion
from trajcore.model.values import FrozenMap

T = TypeVar("T")

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}
_UNIONS = (types.UnionType, typing.Union)
_LISTS = (tuple, list, collections.abc.Sequence)
_TABLES = (dict, collections.abc.Mapping)


def option_types(cls: type) -> dict[str, Any]:
    """Each argument of an attrs class, and its annotation."""
    return dict(_annotations(cls))


@functools.lru_cache(maxsize=256)
def _annotations(cls: type) -> tuple[tuple[str, Any], ...]:
    return tuple((f.alias, _annotation(cls, f)) for f in attrs.fields(cls) if f.init)


def _annotation(cls: type, field: "attrs.Attribute[Any]") -> Any:
    """One field at a time, so that a name known only to the type checker spoils no other."""
    owners = (c for c in reversed(cls.__mro__) if field in vars(c).get("__attrs_attrs__", ()))
    holder = types.SimpleNamespace(__annotations__={"option": field.type or Any})
    try:
        names = vars(sys.modules[next(owners).__module__])
        return typing.get_type_hints(holder, names)["option"]
    except Exception:
        return Any


def required_options(cls: type) -> list[str]:
    """The arguments of an attrs class that have no default."""
    return [f.alias for f in attrs.fields(cls) if f.init and f.default is attrs.NOTHING]


def checked_options(
    cls: type, options: Mapping[str, Any], where: str, *, later: Collection[str] = ()
) -> dict[str, Any]:
    """`options`, frozen, if they are what `cls` takes. Those that come `later` may be missing."""
    expected = option_types(cls)
    check_keys(expected, options, where)
    for key in required_options(cls):
        if key not in options and key not in later:
            raise InputError(f'{where} needs "{key}": {in_words(expected[key])}. Add it.')
    return {key: _frozen(value, f"{where}: {key}") for key, value in options.items()}


def check_keys(expected: Mapping[str, Any], given: Mapping[str, Any], where: str) -> None:
    """Refuse a key that is not `expected`, or a value that is not of its type."""
    for key, value in given.items():
        if key not in expected:
            raise InputError(f'{where} has no key "{key}". {suggestion(key, expected)}')
        if not _fits(value, expected[key]):
            choices = _choices(expected[key])
            hint = f" {suggestion(value, choices)}" if choices and isinstance(value, str) else ""
            raise InputError(
                f"{where}: {key} must be {in_words(expected[key])}, but is {value!r:.60}.{hint}"
            )


def construct(cls: type[T], arguments: Sequence[Any], options: Mapping[str, Any], where: str) -> T:
    """`cls(*arguments, **options)`, with any mistake in them as an `InputError`."""
    fields = [field for field in attrs.fields(cls) if field.init]  # type: ignore[arg-type]
    positional = [field.alias for field in fields if not field.kw_only]
    if len(arguments) > len(positional) or set(positional[: len(arguments)]) & set(options):
        raise InputError(f"{where} takes its options by name: {listed(option_types(cls))}.")
    given = {**dict(zip(positional, arguments, strict=False)), **options}
    checked = checked_options(cls, given, where)
    try:
        return cls(**checked)
    except TrajcoreError as error:
        raise InputError(f"{where}: {error}") from None
    except Exception as error:
        detail = error.args[0] if error.args else type(error).__name__
        raise InputError(f"{where} refused its options: {detail}") from error


def _frozen(value: Any, what: str) -> Any:
    """Lists as tuples and tables as frozen mappings, at any depth."""
    if type(value) in (list, tuple):
        return tuple(_frozen(item, what) for item in value)
    if type(value) is dict:
        return FrozenMap({key: _frozen(item, what) for key, item in value.items()})
    if isinstance(value, float) and math.isnan(value):  # it would slip past most range checks
        raise InputError(f"{what} holds NaN. Give a number.")
    return value


def _fits(value: Any, hint: Any) -> bool:
    if type(value) is hint:
        return True
    origin, parts = get_origin(hint), get_args(hint)
    if origin in _UNIONS:
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return any(_fits(value, type(part)) and value == part for part in parts)
    if origin in _LISTS and parts:
        if not (isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim)):
            return False
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if origin is tuple and parts[-1] is not Ellipsis:
            return len(value) == len(parts) and all(map(_fits, value, parts))
        return all(_fits(item, parts[0]) for item in value)
    if origin in _TABLES and parts:
        return isinstance(value, Mapping) and all(_fits(item, parts[1]) for item in value.values())
    if hint in (int, float):
        return isinstance(value, Integral if hint is int else Real) and not isinstance(value, bool)
    return isinstance(value, hint) if hint in (bool, str, dict, type(None)) else True


def _choices(hint: Any) -> list[str]:
    if get_origin(hint) is Literal:
        return [choice for choice in get_args(hint) if isinstance(choice, str)]
    return (
        [c for part in get_args(hint) for c in _choices(part)]
        if get_origin(hint) in _UNIONS
        else []
    )


def in_words(hint: Any) -> str:
    """A type, as a message names it."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in _UNIONS:
        return " or ".join(in_words(part) for part in parts if part is not type(None))
    if origin is Literal:
        return " or ".join(json.dumps(choice, default=str, ensure_ascii=False) for choice in parts)
    if origin is tuple and parts and parts[-1] is not Ellipsis:
        return f"a list of {len(parts)} (each {in_words(parts[0])})"
    if origin in _LISTS and parts:
        return f"a list (each {in_words(parts[0])})"
    if origin in _TABLES and parts:
        return f"a table (each {in_words(parts[1])})"
    return "a table" if hint is dict else _WORDS.get(hint, "a Python object")
