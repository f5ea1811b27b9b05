"""Text to a tree. Only the listed kinds of syntax get through, and nothing is ever executed."""

import ast
import functools
import itertools
import math
from collections.abc import Collection

from trajcore.formula.operations import ALIASES, BINARY, CONSTANTS, UNARY, WHOLE_RUN
from trajcore.formula.tokens import Refusal, check_commas, disguise, quoted
from trajcore.formula.tree import Label, Node, is_logical, operation
from trajcore.model.errors import InputError, suggestion
from trajcore.model.limits import DEEPEST_FORMULA, LONGEST_FORMULA, MOST_DERIVATIVE
from trajcore.model.variables import derivative_name, split_variable

_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!="}
_MIRRORED = {ast.Gt: "<", ast.GtE: "<="}
_CALLABLE = ["d", "where", *WHOLE_RUN, *(name for name in (*UNARY, *BINARY) if name.isidentifier())]
_CALLABLE.remove("negative")
_LONGEST_RUN = 32  # terms of a sum that are added one after another


def parse(text: str, names: Collection[str] = (), *, logical: bool = False) -> Node:
    """The tree of an arithmetic formula or, if `logical`, of a comparison.

    The user's `names` win over the constants.
    """
    if not isinstance(text, str):
        raise InputError(f"A formula must be text, but this is {text!r:.60}.")
    try:
        if len(text) > LONGEST_FORMULA:
            raise Refusal(f"it is longer than {LONGEST_FORMULA:,} characters. Shorten it.")
        return _parsed(quoted(text, names), logical)
    except Refusal as refusal:
        shown = text if len(text) <= 120 else text[:117] + "..."
        raise InputError(f'Cannot read the formula "{shown}": {refusal}') from None


@functools.lru_cache(maxsize=256)  # each formula of a problem is read by several steps
def _parsed(text: str, logical: bool) -> Node:
    source, words = disguise(text)
    try:
        syntax = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise _too_deep() from None
        raise Refusal(
            "it is incomplete, or lacks an operator or a bracket. "
            "Write products with *, and names that hold spaces in `backticks`."
        ) from None
    check_commas(source, syntax, words)
    return _expect(_convert(syntax, words, 0), logical)


def _too_deep() -> Refusal:
    return Refusal(f"it nests more than {DEEPEST_FORMULA} operations. Group or simplify it.")


def _expect(node: Node, logical: bool) -> Node:
    if is_logical(node) and not logical:
        raise Refusal(
            "a comparison stands where a number is needed. Write where(COMPARISON, 1, 0)."
        )
    if logical and not is_logical(node):
        raise Refusal('a comparison is needed, such as "x <= 1".')
    if isinstance(node, Label):
        raise Refusal(
            "a label can only be compared, with == or !=. A name that holds spaces goes in "
            "`backticks`, not in quotes."
        )
    if isinstance(node, float) and math.isnan(node):
        raise Refusal("a part of it has no value, like 0/0 or sqrt(-1).")
    return node


def _convert(syntax: ast.expr, words: list[str | float], depth: int) -> Node:
    if depth > DEEPEST_FORMULA:
        raise _too_deep()

    def part(child: ast.expr, logical: bool = False, siblings: int = 1) -> Node:
        # A run of `and`, or of arguments, becomes a chain as deep as it is long.
        return _expect(_convert(child, words, depth + siblings), logical)

    match syntax:
        case ast.Name(id=placeholder):
            word = words[int(placeholder[1:])]
            return word if isinstance(word, float) else CONSTANTS.get(word, word.strip("`"))
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return part(operand)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return operation("negative", part(operand))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return operation("not", part(operand, True))
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            terms = _terms(syntax)
            levels = min(len(terms) - 1, _LONGEST_RUN + len(terms).bit_length())
            return _sum([(sign, part(term, False, levels)) for sign, term in terms])
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            operands = part(left), part(right)
            if isinstance(op, ast.Div) and operands[1] == 0:
                raise Refusal("it divides by zero.")
            return operation(_ARITHMETIC[type(op)], *operands)
        case ast.BoolOp(op=joint, values=children):
            name = "and" if isinstance(joint, ast.And) else "or"
            return _chain(name, [part(child, True, len(children)) for child in children])
        case ast.Compare(left=left, ops=[ast.Eq() | ast.NotEq() as equality], comparators=[right]):
            both = [_convert(side, words, depth + 1) for side in (left, right)]
            both = [side if isinstance(side, Label) else _expect(side, False) for side in both]
            return _compare(equality, *both)
        case ast.Compare(left=left, ops=ops, comparators=rest):
            sides = itertools.pairwise([part(side, False, len(ops)) for side in (left, *rest)])
            return _chain("and", [_compare(op, *pair) for op, pair in zip(ops, sides, strict=True)])
        case ast.IfExp(test=test, body=body, orelse=other):
            return operation("where", part(test, True), part(body), part(other))
        case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]):
            called = words[int(placeholder[1:])]
            if called == "d" and len(arguments) == 1 and isinstance(arguments[0], ast.Name):
                word = words[int(arguments[0].id[1:])]  # a name, even if a constant has it too
                return _call(called, [word.strip("`") if isinstance(word, str) else word])
            parts = [
                part(argument, called == "where" and not place, len(arguments))
                for place, argument in enumerate(arguments)
            ]
            return _call(called, parts)
    raise Refusal("it may hold only numbers, names, + - * / **, comparisons and functions.")


def _terms(syntax: ast.expr) -> list[tuple[str, ast.expr]]:
    """The terms of a sum, each with its sign. A long one would be too deep to recurse into."""
    terms = []
    while isinstance(syntax, ast.BinOp) and isinstance(syntax.op, ast.Add | ast.Sub):
        terms.append((_ARITHMETIC[type(syntax.op)], syntax.right))
        syntax = syntax.left
    return [("+", syntax), *reversed(terms)]


def _sum(terms: list[tuple[str, Node]]) -> Node:
    if len(terms) > _LONGEST_RUN:
        half = len(terms) // 2
        return operation("+", _sum(terms[:half]), _sum(terms[half:]))
    (sign, total), *rest = terms
    total = total if sign == "+" else operation("negative", total)
    for sign, term in rest:
        total = operation(sign, total, term)
    return total


def _chain(name: str, parts: list[Node]) -> Node:
    return functools.reduce(functools.partial(operation, name), parts)


def _compare(op: ast.cmpop, left: Node, right: Node) -> Node:
    if type(op) in _MIRRORED:
        return operation(_MIRRORED[type(op)], right, left)
    return operation(_COMPARISONS[type(op)], left, right)


def _call(word: str | float, parts: list[Node]) -> Node:
    if isinstance(word, float):
        raise Refusal(f"{word:g} is followed by a bracket. Write products with *.")
    name = ALIASES.get(word, word)
    if name not in _CALLABLE and word not in ALIASES:
        raise Refusal(f'there is no function "{name}". {suggestion(name, _CALLABLE)}')
    if name == "d":
        if len(parts) != 1 or not isinstance(parts[0], str):
            raise Refusal("d() takes one component, as in d(x) or d(d(x)).")
        component, order = split_variable(parts[0])
        if order >= MOST_DERIVATIVE:
            raise Refusal(f"derivatives go up to order {MOST_DERIVATIVE}.")
        return derivative_name(component, order + 1)
    if name in ("min", "max", "hypot") and len(parts) > 2:
        return _chain(name, parts)
    needed = {"duration": 0, "where": 3}.get(name, 2 if name in BINARY else 1)
    if len(parts) != needed:
        raise Refusal(f"{word}() takes {needed} argument(s), not {len(parts)}.")
    return operation(name, *parts)
