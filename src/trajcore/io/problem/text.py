"""A problem file's bytes, to the tables that they hold."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from trajcore.model.errors import InputError

_LARGEST = 32_000_000  # bytes; enough for a weight on each of a million runs
_DEEPEST = 32

# UTF-32's mark starts with UTF-16's, so it is tried first.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}

# What a line that is not TOML may look like, and its cure. The first that matches is given.
_CURES = {
    r"[“”„‘’«»]": 'Use straight quotes, as in "text".',
    r"[\xa0\u2000-\u200b\u202f\u3000\ufeff]": "It holds an unusual space; type a plain one.",
    r"\\": "Write paths with /, or put them in 'single quotes'.",
    r"^[^\"'=]*d\(": 'Put such a name in quotes, as in "d(x)".',
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[-+]?(\d+,\d|\.\d|\d+\.(?!\d))": "Write numbers like 0.5, 2.0 and 1000.",
    r"\{[^}]*$": "Keep a { table } on one line.",
    r"^[^=]*:": "Write key = value.",
}
_USUAL_CURE = "Write key = value, put text in quotes, and give each key and table once."


def read_toml(file: Path) -> dict[str, Any]:
    """The document, in any Unicode encoding that is marked, and with any line ends."""
    try:
        with file.open("rb") as stream:
            data = stream.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    if len(data) > _LARGEST:
        raise InputError("this is too large for a problem file. Is it a file of runs?")
    text = _decoded(data).replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}. {_cure(text, str(error))}") from None
    if _is_deeper(document, _DEEPEST):
        raise InputError(f"its tables and lists nest more than {_DEEPEST} deep. Flatten them.")
    return document


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_deeper(item, levels - 1) for item in items)


def _decoded(data: bytes) -> str:
    encoding = next((name for marks, name in _MARKS.items() if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text. Save the file as UTF-8.")
    return text


def _cure(text: str, error: str) -> str:
    place = re.search(r"at line (\d+), column \d+\)$", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:200]
    cure = next((cure for slip, cure in _CURES.items() if re.search(slip, line)), _USUAL_CURE)
    return f"{cure}\n{line}" if place else cure
