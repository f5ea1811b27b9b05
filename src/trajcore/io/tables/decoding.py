"""The bytes of a text file, whatever its encoding and line ends, as UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO, AnyStr

import numpy as np

from trajcore.model.frames import fold

BLOCK_BYTES = 4 << 20
_CACHE_BYTES = 1 << 18  # what stays in a processor's cache from one step to the next

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949")
_RARER_CODE_PAGES = ("cp1255", "cp1256", "cp1257", "cp950", "cp850", "cp866", "koi8_r", "mac_roman")
_MOST_LINES_IN_A_CELL = 100


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes leave no doubt about."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if abs(even - odd) > len(head[:200]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def guess_encoding(head: bytes, names: Sequence[str]) -> str:
    """UTF-8, or else the likeliest code page: at best, one in which `names` can be found."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    undecodable = text.count("\ufffd")
    if 2 * undecodable <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    if foreign := [fold(name) for name in names if not name.isascii()]:
        for page in _CODE_PAGES + _RARER_CODE_PAGES:
            folded = fold(head.decode(page, "replace"))
            if all(name in folded for name in foreign):
                return page
    # Lone accents give a detector nothing to go on; whole words in another script do.
    if words := re.findall(rb"[^\n,;\t]*[\x80-\xff]{3}[^\n,;\t]*", head[:20_000]):
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words), cp_isolation=list(_CODE_PAGES)).best():
            return best.encoding
    return "cp1252"


def mended(block: bytes) -> bytes:
    """Nearly UTF-8 made valid: stray bytes are read as cp1252, and NUL padding goes."""
    block = block.replace(b"\0", b"")
    if block.isascii():
        return block
    text = block.decode("utf-8", "surrogateescape")
    return re.sub("[\udc80-\udcff]", _as_cp1252, text).encode()


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def raw_blocks(stream: IO[bytes], start: int, stop: int | None) -> Iterator[bytes]:
    """Blocks of whole rows of a UTF-8 file, between two byte offsets."""
    with stream:
        stream.seek(start)
        if stop is None:
            yield from map(mended, _blocks(stream, b'"'))
        else:
            yield mended(stream.read(stop - start))


def decoded_blocks(raw: IO[bytes], encoding: str, skip_lines: int) -> Iterator[bytes]:
    """Blocks of whole rows of any text file, as UTF-8 with plain line ends."""
    with io.TextIOWrapper(raw, encoding, errors="replace") as stream:
        for _ in range(skip_lines):
            stream.readline()
        for block in _blocks(stream, '"'):
            yield block.replace("\0", "").encode()


def _blocks(stream: IO[AnyStr], quote: AnyStr) -> Iterator[AnyStr]:
    while block := stream.read(BLOCK_BYTES):
        parts = [block, stream.readline()]
        quotes = sum(part.count(quote) for part in parts if quote in part)
        while quotes % 2 and len(parts) < _MOST_LINES_IN_A_CELL:
            parts.append(stream.readline())
            quotes += parts[-1].count(quote)
        yield block[:0].join(parts)


def count(block: bytes, character: str) -> int:
    """How often an ASCII character occurs. Several times quicker than `bytes.count`."""
    codes, code = np.frombuffer(block, np.uint8), ord(character)
    pieces = (codes[start : start + _CACHE_BYTES] for start in range(0, len(codes), _CACHE_BYTES))
    return sum(int(np.count_nonzero(piece == code)) for piece in pieces)


def line_offsets(stream: IO[bytes], start: int, lines: Sequence[int]) -> list[int]:
    """The byte at which each of these lines starts. They ascend, and line 0 is at `start`."""
    offsets: list[int] = []
    passed = 0
    with stream:
        stream.seek(start)
        while len(offsets) < len(lines) and (block := stream.read(_CACHE_BYTES)):
            reached = passed + count(block, "\n")
            while len(offsets) < len(lines) and (line := lines[len(offsets)]) <= reached:
                ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
                offsets.append(start + int(ends[line - passed - 1]) + 1)
            start, passed = start + len(block), reached
    return offsets
