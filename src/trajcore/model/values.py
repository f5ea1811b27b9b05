"""What makes a value frozen: read-only arrays and mappings that compare by content."""

import math
from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from numbers import Integral, Real
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from trajcore.model.errors import InputError, suggestion

Array = NDArray[np.float64]
"""A NumPy array of float64."""

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

T = TypeVar("T", covariant=True)


def frozen_array(values: ArrayLike, dtype: type = np.float64) -> NDArray[Any]:
    """A private, read-only copy; or the array itself, if it is read-only and no view of another."""
    if type(values) is np.ndarray and not (flags := values.flags).writeable:  # noqa: SIM102
        if flags.owndata and flags.c_contiguous and values.dtype == dtype:
            return values
    array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def content(value: object) -> object:
    """A hashable stand-in that is equal exactly when the contents are."""
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0).tobytes()  # adding 0 turns -0.0 into 0.0
    return value


def array_field(dtype: type = np.float64, **options: Any) -> Any:
    """An attrs field for an array that is copied, read-only, and compared by value."""

    def convert(values: ArrayLike) -> NDArray[Any]:
        return frozen_array(values, dtype)

    return attrs.field(converter=convert, eq=content, **options)


class FrozenMap(Mapping[str, T], Generic[T]):
    """An ordered mapping that cannot be changed. Arrays in it are frozen too."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, T] | Iterable[tuple[str, T]] = ()) -> None:
        self._items: dict[str, Any] = {
            key: frozen_array(value) if isinstance(value, np.ndarray) else value
            for key, value in dict(items).items()
        }

    def __getitem__(self, key: str) -> T:
        value: T = self._items[key]
        return value

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def items(self) -> ItemsView[str, T]:
        return self._items.items()

    def values(self) -> ValuesView[T]:
        return self._items.values()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self.keys() == other.keys() and all(
            content(value) == content(other[key]) for key, value in self._items.items()
        )

    def __hash__(self) -> int:
        return hash(frozenset((key, content(value)) for key, value in self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (self._items,)


def as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    """The converter for a tuple field. A lone string is one item, not its letters."""
    return (items,) if isinstance(items, str) else tuple(items)


def frozen_map(items: Mapping[str, Any]) -> Mapping[str, Any]:
    """The converter for a mapping field."""
    if isinstance(items, FrozenMap):
        return items
    if not isinstance(items, Mapping):
        raise InputError(f"Expected a mapping from names to values, but got {items!r:.60}.")
    return FrozenMap(items)


class Value:
    """Base of the frozen attrs classes: copies and pickles go through the constructor.

    Otherwise a copy's arrays would come back writeable.
    """

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        fields = attrs.fields(type(self))  # type: ignore[arg-type]
        return _rebuild, (type(self), {f.alias: getattr(self, f.name) for f in fields if f.init})


def _rebuild(cls: type, arguments: dict[str, Any]) -> Any:
    return cls(**arguments)


def finite(value: object, what: str, *, least: float = -math.inf) -> float:
    """`value` as a float, refused unless it is a finite number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < 1e150:
        raise InputError(f"{what} must be a finite number, but is {value!r:.60}.")
    if float(value) < least:
        raise InputError(f"{what} must be at least {least:g}, but is {value}.")
    return float(value)


def whole(value: object, what: str, least: int, most: float = math.inf) -> int:
    """`value` as an int, refused unless it is a whole number from `least` to `most`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{what} must be a whole number {span}, but is {value!r:.60}.")
    return int(value)


def one_of(value: object, what: str, choices: tuple[str, ...]) -> None:
    """Refuse `value` unless it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} cannot be {value!r:.60}. {suggestion(str(value), choices)}")


def of_kind(value: object, kind: type, what: str, cure: str) -> None:
    """Refuse `value` unless it is an instance of `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{what} must be a {kind.__name__}, but is {value!r:.60}. {cure}")
