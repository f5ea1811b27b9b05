"""Delimited text, which may be compressed."""

import importlib
import re
from collections.abc import Mapping
from typing import IO, Any, ClassVar

import attrs

from trajcore import Reader

_COMPRESSED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d1AY)|(?P<lzma>\xfd7zXZ)")


def also_compressed(*extensions: str) -> tuple[str, ...]:
    """These extensions, plain and with each compression that `unpacked` undoes."""
    return tuple(each + tail for each in extensions for tail in ("", ".gz", ".bz2", ".xz"))


def unpacked(path: str) -> IO[bytes]:
    """A file's content, decompressed if its first bytes call for that."""
    stream = open(path, "rb")  # noqa: PTH123, SIM115
    compression = _COMPRESSED.match(stream.peek(8))
    if compression is None:
        return stream
    stream.close()
    content: IO[bytes] = importlib.import_module(str(compression.lastgroup)).open(path)
    return content


@attrs.frozen
class TextReader(Reader):
    """CSV and its relatives, and any file that no other reader claims."""

    extensions: ClassVar = (*also_compressed(".csv", ".tsv", ".txt", ".dat", ".tab", ".log"), ".gz")
    priority: ClassVar[int] = -1

    def read(self, path: str) -> Mapping[str, Any]:
        return {"": unpacked(path)}
