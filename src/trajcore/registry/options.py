"""Check loose values, as from a problem file, against the fields of an attrs class.

Nothing is coerced: "3" is not 3, and 2.5 is not a size.
"""

import collections.abc
import types
import typing
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
import numpy as np

from trajcore.model.errors import InputError, TrajcoreError, listed, suggestion

T = TypeVar("T")

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}
_UNIONS = (types.UnionType, typing.Union)
_LISTS = (tuple, list, collections.abc.Sequence)
_TABLES = (dict, collections.abc.Mapping)


def option_types(cls: type) -> dict[str, Any]:
    """Each argument of an attrs class, and its annotation."""
    try:
        hints = typing.get_type_hints(cls)
    except NameError:  # an annotation that exists only for the type checker
        hints = {}
    return {f.alias: hints.get(f.name, Any) for f in attrs.fields(cls) if f.init}


def check_options(cls: type, options: Mapping[str, Any], where: str) -> None:
    """Refuse an unknown key, or a value of the wrong type."""
    if options:
        check_keys(option_types(cls), options, where)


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
    check_options(cls, given, where)
    missing = [f.alias for f in fields if f.default is attrs.NOTHING and f.alias not in given]
    if missing:
        raise InputError(f"{where} needs {listed(missing)}. Add it.")
    try:
        return cls(**{key: frozen(value) for key, value in given.items()})
    except TrajcoreError as error:
        raise InputError(f"{where}: {error}") from None
    except Exception as error:
        detail = error.args[0] if error.args else type(error).__name__
        raise InputError(f"{where} refused its options: {detail}") from error


def frozen(value: Any) -> Any:
    """Lists as tuples, at any depth."""
    return tuple(frozen(item) for item in value) if type(value) is list else value


def _fits(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in _UNIONS:
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str | int) and value in parts
    if origin in _LISTS and parts:
        if not isinstance(value, list | tuple | np.ndarray):
            return False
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
        return [str(choice) for choice in get_args(hint)]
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
        return " or ".join(f'"{choice}"' for choice in parts)
    if origin is tuple and parts and parts[-1] is not Ellipsis:
        return f"a list of {len(parts)} (each {in_words(parts[0])})"
    if origin in _LISTS and parts:
        return f"a list (each {in_words(parts[0])})"
    if origin in _TABLES and parts:
        return f"a table (each {in_words(parts[1])})"
    return "a table" if hint is dict else _WORDS.get(hint, "a Python object")
