"""One number a run, such as a lab result or a bill, as it is learnt from the whole curve."""

from typing import Literal

import attrs
import numpy as np

from trajcore.model.values import Array, Value, array_field, as_tuple

Function = Literal["mean", "integral", "start", "end", "peak", "lowest", "context"]


@attrs.frozen(cache_hash=True)
class Statistic(Value):
    """A whole-run number: a `function` of a product of variables, each less its usual value.

    Attributes:
        function: As in a formula; "context" takes the variable as it is.
        factors: Each variable and its usual value. With none, the product is 1.
        degree: The product is weighted by the Legendre polynomial of this degree along the run.
        phase: If given, a column of labels and the label outside which the product is 0.
    """

    function: Function
    factors: tuple[tuple[str, float], ...] = ()
    degree: int = 0
    phase: tuple[str, str] | None = None


Feature = tuple[tuple[Statistic, float], ...]
"""A product of statistics, each less its mean over the runs."""


@attrs.frozen(kw_only=True, repr=False)
class LearntOutcome(Value):
    """A regression of an outcome on the runs, and how it did on runs that it had not seen.

    Attributes:
        name: The column of the table, or the formula of such.
        formula: The prediction, as a formula of whole-run numbers.
        form: What it was found to depend on, in words.
        is_predicted: Whether the curves tell more of it than chance would. If they do not, the
            prediction rests on the context alone.
        names: The runs that have a value.
        measured: Their values.
        errors: For each, its value less what a regression chosen and fitted without it predicts.
        spread: The root mean square of such errors, had the curves been ignored.
        features: What the regression is on.
        centre: Their means over the runs.
        whitener: The leverage of a run with features f is |(f - `centre`) `whitener`|².
        leverage: Its mean over the runs.
        notes: How it went, and which values were not used.
    """

    name: str
    formula: str
    form: tuple[str, ...] = attrs.field(converter=as_tuple)
    is_predicted: bool
    names: tuple[str, ...] = attrs.field(converter=as_tuple)
    measured: Array = array_field()
    errors: Array = array_field()
    spread: float
    features: tuple[Feature, ...]
    centre: Array = array_field()
    whitener: Array = array_field()
    leverage: float
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_tuple)

    @property
    def rmse(self) -> float:
        """The root mean square error on runs that were left out."""
        return float(np.sqrt(np.mean(self.errors**2)))

    def __repr__(self) -> str:
        return f"<LearntOutcome {self.name}: off by {self.rmse:.3g}, of {self.spread:.3g}>"
