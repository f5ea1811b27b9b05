"""The built-in covariance estimators, which the core needs even with no plugin installed."""

from trajcore.model.covariance import Empirical, Shrunk
from trajcore.registry.hooks import Plugin, hookimpl


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(api=1, provides={"auto": Shrunk, "empirical": Empirical})
