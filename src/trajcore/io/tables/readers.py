"""Which reader a file goes to."""

import functools
import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from trajcore.io.tables.table import File
from trajcore.model.errors import InputError, PluginError
from trajcore.model.reader import Reader
from trajcore.registry import Registry
from trajcore.registry.registry import chosen

HEAD_BYTES = 512

_BUILT_IN = "trajcore_readers"
_LAST_RESORT = "text"


@functools.cache
def _built_in() -> dict[str, type]:
    entries = Registry().with_plugin(importlib.import_module(_BUILT_IN)).entries
    return {entry.name: entry.cls for entry in entries}


def readers_in(registry: Registry | None) -> tuple[Reader, ...]:
    """A registry's readers and the built-in ones, with the reader of last resort first.

    A registry need not list the built-in ones: it may have been put together for its bases alone.
    """
    others = [entry.cls for entry in chosen(registry).entries if entry.kind == "reader"]
    classes = dict.fromkeys([_built_in()[_LAST_RESORT], *_built_in().values(), *others])
    return tuple(cls() for cls in classes)


def extension_length(reader: Reader, path: str) -> int:
    """The length of the longest of a reader's extensions that a file has; 0 if it has none."""
    name = path.lower()
    if not name.endswith(reader.extensions):
        return 0
    return max(len(each) for each in reader.extensions if name.endswith(each))


def reader_for(file: File, readers: Sequence[Reader]) -> Reader:
    """The reader with the best claim: by name and content, by name, or by content alone."""
    with open(file.path, "rb", buffering=0) as stream:  # noqa: PTH123
        head = stream.read(HEAD_BYTES)
    claims = []
    for reader in readers[1:]:
        named = extension_length(reader, file.path)
        try:
            sure = reader.recognises(head)
        except Exception:  # a reader that trips over a foreign file must not lose it
            continue
        if sure or (named and sure is None):
            claims.append(((named, bool(sure), reader.priority), reader))
    if not claims:
        return readers[0]
    strongest = max(claim for claim, _ in claims)
    best = [reader for claim, reader in claims if claim == strongest]
    if len(best) > 1:
        rivals = " and ".join(f"{type(r).__name__} ({type(r).__module__})" for r in best)
        raise PluginError(f"{file} is claimed by the readers {rivals}. Keep only one.")
    return best[0]


@contextmanager
def blamed_on(file: File) -> Iterator[None]:
    """Turn whatever a reader raises into a message about its file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file} could not be read: {str(error).rstrip('.')}.") from None
    except BaseException as error:
        # Each library written in Rust has a class of its own for a panic, and none is an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise OSError(getattr(error, "strerror", None) or str(error) or repr(error)) from error
