"""The built-in costs."""

from trajcore import Formula, Plugin, hookimpl
from trajcore_costs.auto import Auto
from trajcore_costs.estimator import Estimator
from trajcore_costs.polynomial import Polynomial
from trajcore_costs.quadratic import QuadraticCost

__all__ = ["Auto", "Estimator", "Polynomial", "QuadraticCost"]


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(
        api=1,
        provides={
            "auto": Auto,
            "quadratic": QuadraticCost,
            "formula": Formula,
            "polynomial": Polynomial,
            "estimator": Estimator,
        },
    )
