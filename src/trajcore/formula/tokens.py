"""The words of a formula."""

import ast
import re
from collections.abc import Collection

from trajcore.formula.operations import CONSTANTS
from trajcore.formula.tree import Label

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<symbol>\*\*|[<>=!]=|[-+*/()<>,≤≥≠−×·]|(?:and|or|not|if|else)\b)
      | (?P<name>`[^`]+`|[^\W\d]\w*)
      | (?P<label>'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”)
      | (?P<other>\S)""",
    re.VERBOSE,
)
_INSIDE_NUMBER = re.compile("(?<=[0-9],)[0-9]")
_TYPESET = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*"}
_HINTS = {
    "^": "Write a power with **.",
    "=": "Compare with <=, >= or ==.",
    "&": "Join comparisons with `and`.",
    "|": "Join comparisons with `or`.",
    "`": "Close the name with a second backtick.",
    "'": "Close the label with a second quote.",
}


class Refusal(Exception):
    """What is wrong with a formula, before the formula itself is named."""


def quoted(text: str, names: Collection[str]) -> str:
    """With backticks around those of the user's `names` that would be read as constants."""
    if not (taken := CONSTANTS.keys() & names):
        return text
    return _TOKEN.sub(lambda word: f"`{word[0]}`" if word[0] in taken else word[0], text)


def disguise(text: str) -> tuple[str, list[str | float]]:
    """Swap each name and number for a placeholder, so that Python's parser sees none of them.

    A placeholder is "w" and its place among the words; or "c" for the 500 of 1,500.
    """
    pieces: list[str] = []
    words: list[str | float] = []
    for token in _TOKEN.finditer(text):
        word = token.group()
        if token.lastgroup == "other":
            hint = _HINTS.get(word, "Put a name that holds it in `backticks`.")
            raise Refusal(f"{word!r} at character {token.start() + 1} is not allowed. {hint}")
        if token.lastgroup == "symbol":
            pieces.append(_TYPESET.get(word, word))
        else:
            after_comma = _INSIDE_NUMBER.match(text, token.start())
            pieces.append(f"{'c' if after_comma else 'w'}{len(words)}")
            if token.lastgroup == "label":
                words.append(Label(word[1:-1]))
            else:
                words.append(float(word) if token.lastgroup == "number" else word)
    return " ".join(pieces), words


def check_commas(source: str, syntax: ast.expr, words: list[str | float]) -> None:
    """Refuse what may be one number with a comma in it: max(x, 1,500) is not max(x, 1, 500)."""
    for part in ast.walk(syntax) if "c" in source else ():
        match part:
            case ast.Call(func=ast.Name(id=name), args=[_, _, _]) if (
                words[int(name[1:])] == "where"
            ):
                pass  # it takes three, so both commas part them
            case ast.Tuple(elts=items) | ast.Call(args=[_, _, _, *_] as items):
                if any(source[item.col_offset] == "c" for item in items):
                    raise Refusal(
                        "digits around a comma may be one number or two. Write numbers like 1500 "
                        "and 0.5, and put a space after a comma that separates arguments."
                    )
