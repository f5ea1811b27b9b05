"""The operations that a formula may use, each with its first and second derivatives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Elementwise = Callable[..., Any]

CONSTANTS = {"pi": math.pi, "inf": math.inf}

_LN2, _LN10 = math.log(2), math.log(10)

# name: (f, x -> (f', f''))
UNARY: dict[str, tuple[Elementwise, Elementwise]] = {
    "negative": (np.negative, lambda x: (-1.0, 0.0)),
    "abs": (np.abs, lambda x: (np.sign(x), 0.0)),
    "sqrt": (np.sqrt, lambda x: (0.5 * x**-0.5, -0.25 * x**-1.5)),
    "exp": (np.exp, lambda x: (np.exp(x), np.exp(x))),
    "log": (np.log, lambda x: (1 / x, -1 / x**2)),
    "log2": (np.log2, lambda x: (1 / (_LN2 * x), -1 / (_LN2 * x**2))),
    "log10": (np.log10, lambda x: (1 / (_LN10 * x), -1 / (_LN10 * x**2))),
    "sin": (np.sin, lambda x: (np.cos(x), -np.sin(x))),
    "cos": (np.cos, lambda x: (-np.sin(x), -np.cos(x))),
    "tan": (np.tan, lambda x: (np.cos(x) ** -2, 2 * np.tan(x) * np.cos(x) ** -2)),
    "asin": (np.arcsin, lambda x: ((1 - x**2) ** -0.5, x * (1 - x**2) ** -1.5)),
    "acos": (np.arccos, lambda x: (-((1 - x**2) ** -0.5), -x * (1 - x**2) ** -1.5)),
    "atan": (np.arctan, lambda x: (1 / (1 + x**2), -2 * x / (1 + x**2) ** 2)),
    "sinh": (np.sinh, lambda x: (np.cosh(x), np.sinh(x))),
    "cosh": (np.cosh, lambda x: (np.sinh(x), np.cosh(x))),
    "tanh": (np.tanh, lambda x: (np.cosh(x) ** -2, -2 * np.tanh(x) * np.cosh(x) ** -2)),
    "asinh": (np.arcsinh, lambda x: ((x**2 + 1) ** -0.5, -x * (x**2 + 1) ** -1.5)),
    "acosh": (np.arccosh, lambda x: ((x**2 - 1) ** -0.5, -x * (x**2 - 1) ** -1.5)),
    "atanh": (np.arctanh, lambda x: (1 / (1 - x**2), 2 * x / (1 - x**2) ** 2)),
    "radians": (np.radians, lambda x: (math.pi / 180, 0.0)),
    "degrees": (np.degrees, lambda x: (180 / math.pi, 0.0)),
}


def _raised(x: Any, y: Any) -> Any:
    """`np.power`, but for the small whole powers, where multiplying is many times quicker."""
    if isinstance(y, float) and y in (2, 3, 4):
        square = np.square(x)
        return square if y == 2 else square * (x if y == 3 else square)
    return np.power(x, y)


def _power(x: Any, y: Any) -> tuple[Any, ...]:
    if isinstance(y, float) and y not in (0, 1):  # a constant exponent needs no logarithm
        return y * _raised(x, y - 1), 0.0, y * (y - 1) * _raised(x, y - 2), 0.0, 0.0
    # The guards keep x**1 and x**2 finite at 0, where a zero factor meets an infinite one.
    slope = np.where(y == 0, 0.0, y * x ** (y - 1))
    bend = np.where(y * (y - 1) == 0, 0.0, y * (y - 1) * x ** (y - 2))
    log = np.log(x)
    return slope, x**y * log, bend, x ** (y - 1) * (1 + y * log), x**y * log**2


def _hypot(x: Any, y: Any) -> tuple[Any, ...]:
    r = np.hypot(x, y)
    r = np.where(r == 0, np.inf, r)  # flat at the tip of the cone, as abs is
    return x / r, y / r, y**2 / r**3, -x * y / r**3, x**2 / r**3


def _atan2(y: Any, x: Any) -> tuple[Any, ...]:
    r2 = x**2 + y**2
    return x / r2, -y / r2, -2 * x * y / r2**2, (y**2 - x**2) / r2**2, 2 * x * y / r2**2


# name: (f, (x, y) -> (f_x, f_y, f_xx, f_xy, f_yy))
BINARY: dict[str, tuple[Elementwise, Elementwise]] = {
    "+": (np.add, lambda x, y: (1.0, 1.0, 0.0, 0.0, 0.0)),
    "-": (np.subtract, lambda x, y: (1.0, -1.0, 0.0, 0.0, 0.0)),
    "*": (np.multiply, lambda x, y: (y, x, 0.0, 1.0, 0.0)),
    "/": (np.divide, lambda x, y: (1 / y, -x / y**2, 0.0, -1 / y**2, 2 * x / y**3)),
    "**": (_raised, _power),
    "min": (np.minimum, lambda x, y: (1.0 * (x <= y), 1.0 * (x > y), 0.0, 0.0, 0.0)),
    "max": (np.maximum, lambda x, y: (1.0 * (x >= y), 1.0 * (x < y), 0.0, 0.0, 0.0)),
    "hypot": (np.hypot, _hypot),
    "atan2": (np.arctan2, _atan2),
}
# The min that an `or` stands for. It is never rounded: that would open a way through the corner.
EITHER = "min of"
BINARY[EITHER] = BINARY["min"]

LOGICAL: dict[str, Elementwise] = {
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}

FUNCTIONS = {name: f for name, (f, _) in (UNARY | BINARY).items()} | LOGICAL | {"where": np.where}

WHOLE_RUN = ("integral", "mean", "start", "end", "peak", "lowest", "duration")


def rounded_operation(name: str, width: float) -> tuple[Elementwise, Elementwise]:
    """abs, hypot, min or max, with a hyperbola of this width in place of its kink."""
    sign = -1.0 if name == "min" else 1.0

    def length(x: Any, y: Any = 0.0) -> Any:
        return np.sqrt(x * x + y * y + width**2)

    def cone(x: Any, y: Any) -> tuple[Any, ...]:
        r = length(x, y)
        return x / r, y / r, (y * y + width**2) / r**3, -x * y / r**3, (x * x + width**2) / r**3

    def gap(x: Any, y: Any) -> Any:  # from the kinked function; written so that nothing cancels
        return width**2 / 2 / (length(x - y) + np.abs(x - y))

    def corner(x: Any, y: Any) -> tuple[Any, ...]:
        r = length(x - y)
        minor, bend, first = gap(x, y) / r, sign * width**2 / 2 / r**3, sign * (x - y) > 0
        slopes = np.where(first, 1 - minor, minor), np.where(first, minor, 1 - minor)
        return *slopes, bend, -bend, bend

    if name == "abs":
        return length, lambda x: (x / length(x), width**2 / length(x) ** 3)
    if name == "hypot":
        return length, cone
    return lambda x, y: FUNCTIONS[name](x, y) + sign * gap(x, y), corner


ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "arcsinh": "asinh",
    "arccosh": "acosh",
    "arctanh": "atanh",
    "pow": "**",
    "minimum": "min",
    "maximum": "max",
}
