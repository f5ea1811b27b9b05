"""The built-in bases."""

from trajcore import Plugin, hookimpl
from trajcore_bases.bspline import BSpline
from trajcore_bases.fourier import Fourier
from trajcore_bases.legendre import Legendre

__all__ = ["BSpline", "Fourier", "Legendre"]


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(api=1, provides={"legendre": Legendre, "bspline": BSpline, "fourier": Fourier})
