"""Forward differentiation to second order, of arithmetic on a few named quantities."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import attrs

from trajcore.model.values import Array

K = TypeVar("K")


@attrs.frozen(eq=False)
class Jet:
    """Values, with their first derivatives by quantity and their second by ordered pair."""

    value: Any
    first: Mapping[Hashable, Any] = attrs.field(factory=dict)
    second: Mapping[tuple[Hashable, Hashable], Any] = attrs.field(factory=dict)

    __array_ufunc__ = None  # so that an array on the left defers to the operators here

    def __add__(self, other: "Jet | Array | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first, second = _added(self.first, other.first), _added(self.second, other.second)
        return Jet(self.value + other.value, first, second)

    def __mul__(self, other: "Jet | Array | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, _times(self.first, other), _times(self.second, other))
        first = _added(_times(self.first, other.value), _times(other.first, self.value))
        second = _added(_times(self.second, other.value), _times(other.second, self.value))
        cross = _outer(self, other)
        second = _added(_added(second, cross), {(b, a): term for (a, b), term in cross.items()})
        return Jet(self.value * other.value, first, second)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: float) -> "Jet":
        value = self.value**exponent
        slope = exponent * value / self.value
        return self.through(value, slope, (exponent - 1) * slope / self.value)

    def through(self, value: Any, slope: Any, bend: Any) -> "Jet":
        """A function of this, given its value and its two derivatives here."""
        second = _added(_times(self.second, slope), _times(_outer(self, self), bend))
        return Jet(value, _times(self.first, slope), second)


def _added(one: Mapping[K, Any], other: Mapping[K, Any]) -> dict[K, Any]:
    return {**one, **{key: one[key] + term if key in one else term for key, term in other.items()}}


def _times(terms: Mapping[K, Any], factor: Any) -> dict[K, Any]:
    return {key: term * factor for key, term in terms.items()}


def _outer(one: Jet, other: Jet) -> dict[tuple[Hashable, Hashable], Any]:
    return {
        (a, b): left * right for a, left in one.first.items() for b, right in other.first.items()
    }
