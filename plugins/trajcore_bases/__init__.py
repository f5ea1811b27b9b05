"""The built-in bases."""

from trajcore import Plugin, hookimpl
from trajcore_bases.bspline import BSpline
from trajcore_bases.fourier import Fourier
from trajcore_bases.legendre import Legendre
from trajcore_bases.principal import PrincipalComponents

__all__ = ["BSpline", "Fourier", "Legendre", "PrincipalComponents"]


@hookimpl
def trajcore_plugin() -> Plugin:
    fixed = {"legendre": Legendre, "bspline": BSpline, "fourier": Fourier}
    return Plugin(api=1, provides={**fixed, "fpca": PrincipalComponents})
