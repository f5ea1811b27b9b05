"""Users' names as they must be written in a problem file, where they stay text."""

import json
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Collection

from trajcore.formula.operations import ALIASES, CONSTANTS, FUNCTIONS

_RESERVED = {"t", "time", "sample", "cost_rate", "d", "at", "tolerance"}
_RESERVED |= {*FUNCTIONS, *ALIASES, *CONSTANTS}


def _slug(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", plain)
    return "_".join(re.findall("[a-z0-9]+", spaced.lower()))


def _is_free(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name) and name not in _RESERVED


def component_name(column: str, taken: Collection[str]) -> str:
    """A name for a column's component that a formula can use as it is."""
    stem = _slug(column)[:30] or "x"
    stem = stem if _is_free(stem) else f"x_{stem}"
    candidates = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(taken) + 2))
    return next(name for name in candidates if name not in taken)


def in_formula(column: str) -> str:
    """A column's name in a formula."""
    return column if column.isascii() and _is_free(column) else f"`{column}`"


def quoted(text: str) -> str:
    """A TOML string on one line."""
    return _inert(json.dumps(text, ensure_ascii=False))


def _inert(text: str) -> str:
    """Text in which nothing can end a comment or steer a terminal."""
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def comment(text: str) -> list[str]:
    """The lines of a comment."""
    return textwrap.wrap(_inert(text), 98, initial_indent="# ", subsequent_indent="# ")


def toml_key(name: str) -> str:
    """A column's name as a key."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)
