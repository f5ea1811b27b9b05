"""The one hook that a plugin implements. It only registers, so it is never on a hot path."""

from collections.abc import Mapping

import attrs
import pluggy

from trajcore.model.errors import PluginError
from trajcore.model.values import Value, frozen_map

PROJECT = "trajcore"
API_VERSION = 1

hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a module's `trajcore_plugin()` function, which returns a `Plugin`."""

_hookspec = pluggy.HookspecMarker(PROJECT)


def _classes(provides: Mapping[str, type]) -> Mapping[str, type]:
    for name in frozen_map(provides):
        if not isinstance(name, str):
            raise PluginError(
                f"`provides` goes from names to classes, and {name!r:.60} is no name."
            )
    return frozen_map(provides)


@attrs.frozen(kw_only=True)
class Plugin(Value):
    """What one entry point provides.

    Attributes:
        api: The version of the plugin interface that it was written for. Today that is 1.
        provides: Subclasses of `Basis`, `CostModel`, `CostLearner`, `Solver`, `Reader` or
            `CovarianceEstimator`, by the name that a problem file is to use.
        needs: Optional modules, each with the command that installs it. Until all are there,
            what it provides is listed as not installed, which is no failure.
    """

    api: int
    provides: Mapping[str, type] = attrs.field(converter=_classes)
    needs: Mapping[str, str] = attrs.field(factory=dict, converter=frozen_map)


class Specification:
    """The hooks."""

    @_hookspec
    def trajcore_plugin(self) -> Plugin | None:
        """Say what this module provides."""
