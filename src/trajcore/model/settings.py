"""The settings that a problem hands on to the stages."""

from collections.abc import Mapping
from typing import Literal

from trajcore.model.errors import InputError
from trajcore.model.values import Array

Weights = Literal["equal", "rank"] | Mapping[str, float]
Envelope = bool | Literal["range"]
Covariance = Literal["auto", "empirical"] | Array


def checked_envelope(envelope: Envelope) -> Envelope:
    """`envelope`, refused unless it is one of its three values."""
    if not isinstance(envelope, bool) and not (isinstance(envelope, str) and envelope == "range"):
        raise InputError(f'envelope must be true, false or "range", but is {envelope!r:.60}.')
    return envelope
