"""The file of a saved fit: versioned JSON of text and numbers, so opening one can run no code."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trajcore.io.stored.atomic import write_together
from trajcore.io.stored.migrations import from_format_1
from trajcore.model.errors import InputError
from trajcore.model.values import Array

FORMAT = 2
_KIND = "trajcore fit"
_ROWS_AT_ONCE = 4096
_AGAIN = "Run `trajcore fit` again."


def write_fit_file(path: Path, texts: dict[str, Any], numbers: Mapping[str, ArrayLike]) -> None:
    """Write plain values and named arrays, with a checksum of both."""
    arrays = {name: np.asarray(values, dtype=float) for name, values in numbers.items()}
    head = {"kind": _KIND, "format": FORMAT, "checksum": _checksum(texts, arrays)}
    write_together(path.parent, {path.name: _encoded({**head, **texts}, arrays)})


def _encoded(texts: dict[str, Any], arrays: dict[str, Array]) -> Iterator[str]:
    """JSON in pieces, so that large arrays are never all lists at once."""
    yield "{\n"
    for key, value in texts.items():
        yield f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)},\n"
    yield '"numbers": {'
    for index, (name, array) in enumerate(arrays.items()):
        yield f"{',' * bool(index)}\n{json.dumps(name)}: "
        if not array.ndim:
            yield _strict(array)
            continue
        yield "["
        for start in range(0, len(array), _ROWS_AT_ONCE):
            yield "," * bool(start) + _strict(array[start : start + _ROWS_AT_ONCE])[1:-1]
        yield "]"
    yield "\n}}\n"


def _strict(array: Array) -> str:
    """Strict JSON has no NaN or infinity, so they go in quotes, which NumPy reads back."""
    text = json.dumps(array.tolist(), separators=(",", ":"))
    if np.isfinite(array).all():
        return text
    return text.replace("NaN", '"nan"').replace("Infinity", '"inf"').replace('-"', '"-')


def read_fit_file(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """What `write_fit_file` was given, in today's format.

    Any change to the content is refused; any other layout of the JSON is not.
    """
    document = _parsed(path)
    if not isinstance(document, dict) or document.pop("kind", None) != _KIND:
        raise InputError(f"{path} is not a saved fit. Make one with `trajcore fit`.")
    version, checksum = document.pop("format", None), document.pop("checksum", None)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this trajcore reads up to format {FORMAT}. "
            "Upgrade trajcore, or run `trajcore fit` again."
        )
    try:
        lists = document.pop("numbers")
        arrays = {name: np.array(lists.pop(name), dtype=float) for name in list(lists)}
        if checksum == _checksum(document, arrays) and version in (1, FORMAT):
            if version == 1:
                return from_format_1(document, arrays)
            if "names" not in document:  # or it is of format 1, whatever it says
                return document, arrays
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        pass
    raise InputError(f"{path} is damaged or was edited: it does not match its checksum. {_AGAIN}")


def _parsed(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or not JSON ({error}). {_AGAIN}") from None


def _checksum(texts: dict[str, Any], arrays: dict[str, Array]) -> str:
    """SHA-256 of the content, whatever the spacing, the order of keys and the spelling of 1.0."""
    shapes = {name: array.shape for name, array in arrays.items()}
    plain = json.loads(json.dumps([texts, shapes]), parse_int=float)
    digest = hashlib.sha256(json.dumps(plain, sort_keys=True).encode())
    for name in sorted(arrays):
        # One pattern of bits for every NaN, and for both zeros.
        values = np.where(np.isnan(arrays[name]), np.nan, arrays[name] + 0.0)
        digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()
