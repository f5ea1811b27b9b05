"""Forward differentiation to second order, of arithmetic on a few named quantities."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from trajcore.model.values import Array

K = TypeVar("K")
First = Mapping[Hashable, Any]
Second = Mapping[tuple[Hashable, Hashable], Any]


class Jet:
    """Values, with their first derivatives by quantity and their second by ordered pair.

    The second are worked out only if they are read, since most constraints do not bind.
    """

    __array_ufunc__ = None  # so that an array on the left defers to the operators here

    def __init__(
        self, value: Any, first: First | None = None, second: Callable[[], Second] = dict
    ) -> None:
        self.value, self.first, self._second = value, first or {}, second
        self._known: Second | None = None

    def second(self) -> Second:
        if self._known is None:
            self._known = self._second()
        return self._known

    def __add__(self, other: "Jet | Array | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first = _added(self.first, other.first)
        return Jet(self.value + other.value, first, lambda: _added(self.second(), other.second()))

    def __mul__(self, other: "Jet | Array | float") -> "Jet":
        if not isinstance(other, Jet):
            first = _times(self.first, other)
            return Jet(self.value * other, first, lambda: _times(self.second(), other))

        def second() -> Second:
            own = _added(_times(self.second(), other.value), _times(other.second(), self.value))
            cross = _outer(self, other)
            return _added(_added(own, cross), {(b, a): term for (a, b), term in cross.items()})

        first = _added(_times(self.first, other.value), _times(other.first, self.value))
        return Jet(self.value * other.value, first, second)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: float) -> "Jet":
        value = self.value**exponent
        slope = exponent * value / self.value
        return self.through(value, slope, (exponent - 1) * slope / self.value)

    def through(self, value: Any, slope: Any, bend: Any) -> "Jet":
        """A function of this, given its value and its two derivatives here."""

        def second() -> Second:
            return _added(_times(self.second(), slope), _times(_outer(self, self), bend))

        return Jet(value, _times(self.first, slope), second)


def _added(one: Mapping[K, Any], other: Mapping[K, Any]) -> dict[K, Any]:
    return {**one, **{key: one[key] + term if key in one else term for key, term in other.items()}}


def _times(terms: Mapping[K, Any], factor: Any) -> dict[K, Any]:
    return {key: term * factor for key, term in terms.items()}


def _outer(one: Jet, other: Jet) -> Second:
    return {
        (a, b): left * right for a, left in one.first.items() for b, right in other.first.items()
    }
