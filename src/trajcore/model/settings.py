"""The settings that a problem hands on to the stages."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from trajcore.model.covariance import CovarianceEstimator
from trajcore.model.errors import InputError
from trajcore.model.values import Array, finite, frozen_map, one_of

Weights = Literal["equal", "rank"] | Mapping[str, float]
Envelope = bool | Literal["range"]
Covariance = Literal["auto", "empirical"] | Array | CovarianceEstimator
Numbers = float | Iterable[float]
Missing = tuple[float, ...] | Mapping[str, tuple[float, ...]] | None


def checked_envelope(envelope: Envelope) -> Envelope:
    """`envelope`, refused unless it is one of its three values."""
    if not isinstance(envelope, bool) and not (isinstance(envelope, str) and envelope == "range"):
        raise InputError(f'envelope must be true, false or "range", but is {envelope!r:.60}.')
    return envelope


def checked_missing(missing: Numbers | Mapping[str, Numbers] | None) -> Missing:
    """The numbers that stand for no reading, as a tuple for all columns or one for each."""

    def ordered(numbers: Numbers) -> tuple[float, ...]:
        several = numbers if isinstance(numbers, Iterable) else [numbers]
        return tuple(sorted({finite(number, "Each number in `missing`") for number in several}))

    if isinstance(missing, Mapping):
        if not missing:
            raise InputError("`missing` names no column. To take every number as it is, give [].")
        return frozen_map({str(column): ordered(numbers) for column, numbers in missing.items()})
    return None if missing is None else ordered(missing)


def checked_context(context: Mapping[str, float | str]) -> Mapping[str, Any]:
    """The value of each context: a label, or a finite number."""
    return frozen_map(
        {
            name: value
            if isinstance(value, str) and value.strip()
            else finite(value, f'The value for "{name}"')
            for name, value in frozen_map(context).items()
        }
    )


def checked_rotations(rotations: Mapping[str, Sequence[str]]) -> Mapping[str, tuple[str, ...]]:
    """Four distinct components for each rotation."""
    for name, columns in frozen_map(rotations).items():
        four = isinstance(columns, list | tuple) and all(isinstance(c, str) for c in columns)
        if not four or len(columns) != 4 or len(set(columns)) != 4:
            raise InputError(
                f'The rotation "{name}" needs the four parts of a quaternion, in the order '
                f"w, x, y, z, but has {columns!r:.60}."
            )
    return frozen_map({name: tuple(columns) for name, columns in rotations.items()})


def checked_weights(weights: Weights) -> Weights:
    """One of the two rules, or a weight for each run."""
    if not isinstance(weights, Mapping):
        one_of(weights, "weights", ("equal", "rank"))
        return weights
    return frozen_map(
        {str(k): finite(w, f'The weight of "{k}"', least=0) for k, w in weights.items()}
    )


def checked_keep(keep: bool | Iterable[str]) -> bool | tuple[str, ...]:
    """True, false, or the names of some runs."""
    return keep if isinstance(keep, bool) else (keep,) if isinstance(keep, str) else tuple(keep)
