"""The library's frozen values as plain JSON and named arrays, and back.

A value is stored as its class and its constructor's arguments, so a field that is added with a
default needs nothing here. Only the library's own values are ever made from a file. A plugin is
stored as a reference, and the problem supplies it.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.values import Array, FrozenMap, Value

_PACKAGES = ("trajcore.model.", "trajcore.formula.")
_TYPES = {"f": np.float64, "i": np.intp, "b": np.bool_}


@attrs.define
class Encoder:
    """Turns values into JSON, and gathers their arrays under the path that leads to each."""

    plugins: Mapping[str, object]
    arrays: dict[str, Array] = attrs.field(factory=dict)

    def encode(self, value: Any, path: str) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"number": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            while path in self.arrays:  # a user's name may hold a slash
                path += "'"
            self.arrays[path] = value
            return {"array": path, "shape": value.shape, "type": value.dtype.kind}
        if isinstance(value, tuple | list):
            return [self.encode(item, f"{path}/{index}") for index, item in enumerate(value)]
        if isinstance(value, Mapping):
            return {"pairs": [[key, self.encode(value[key], f"{path}/{key}")] for key in value]}
        for name, plugin in self.plugins.items():
            if type(plugin) is type(value) and plugin == value:
                return {"plugin": name}
        kind = type(value)
        if not (isinstance(value, Value) and kind.__module__.startswith(_PACKAGES)):
            raise InputError(f"A saved fit cannot hold {value!r:.60}, its {path}. Pickle it.")
        fields = {
            field.alias: self.encode(getattr(value, field.name), f"{path}/{field.alias}")
            for field in attrs.fields(kind)
            if field.init
        }
        return {"class": f"{kind.__module__}.{kind.__name__}", "fields": fields}


@attrs.frozen
class Decoder:
    """Undoes an `Encoder`."""

    plugins: Mapping[str, object]
    arrays: Mapping[str, Array]

    def decode(self, stored: Any) -> Any:
        match stored:
            case list():
                return tuple(map(self.decode, stored))
            case {"number": text}:
                return float(text)
            case {"array": name, "shape": shape, "type": kind}:
                return self.arrays[name].reshape(shape).astype(_TYPES[kind], copy=False)
            case {"pairs": pairs}:
                return FrozenMap((key, self.decode(item)) for key, item in pairs)
            case {"plugin": name}:
                return self.plugins[name]
            case {"class": name, "fields": fields}:
                kind = _class_named(name)
                if unknown := fields.keys() - {field.alias for field in attrs.fields(kind)}:
                    raise unknown_part(f"{name}.{min(unknown)}")
                return kind(**{key: self.decode(item) for key, item in fields.items()})
        return stored


def _class_named(name: str) -> Any:
    module, _, title = name.rpartition(".")
    kind = getattr(sys.modules.get(module), title, None) if module.startswith(_PACKAGES) else None
    if not (isinstance(kind, type) and issubclass(kind, Value) and attrs.has(kind)):
        raise unknown_part(name)
    return kind


def unknown_part(name: str) -> InputError:
    """The error for a fit that a later version wrote."""
    return InputError(
        f'The saved fit holds "{name}", which this trajcore does not know. '
        "Upgrade trajcore, or run `trajcore fit` again."
    )
