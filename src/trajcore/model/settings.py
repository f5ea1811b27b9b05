"""The settings that a problem hands on to the stages."""

from collections.abc import Iterable, Mapping
from typing import Literal

from trajcore.model.covariance import CovarianceEstimator
from trajcore.model.errors import InputError
from trajcore.model.values import Array, finite, frozen_map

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

    def listed(numbers: Numbers) -> tuple[float, ...]:
        several = numbers if isinstance(numbers, Iterable) else [numbers]
        return tuple(sorted({finite(number, "Each number in `missing`") for number in several}))

    if isinstance(missing, Mapping):
        if not missing:
            raise InputError("`missing` names no column. To take every number as it is, give [].")
        return frozen_map({str(column): listed(numbers) for column, numbers in missing.items()})
    return None if missing is None else listed(missing)
