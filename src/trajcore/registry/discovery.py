"""Load plugins one at a time, so that a broken one harms only itself."""

import importlib.metadata
import importlib.util
import inspect
from collections.abc import Callable
from typing import Any

import attrs
import pluggy

from trajcore.model.basis import Basis
from trajcore.model.cost import CostModel
from trajcore.model.covariance import CovarianceEstimator
from trajcore.model.errors import listed
from trajcore.model.learner import CostLearner
from trajcore.model.reader import Reader
from trajcore.model.solver import Solver
from trajcore.model.values import Value
from trajcore.registry.hooks import API_VERSION, PROJECT, Plugin, Specification
from trajcore.registry.options import option_types, required_options

KINDS: dict[str, tuple[type, ...]] = {
    "basis": (Basis,),
    "cost": (CostModel, CostLearner),
    "solver": (Solver,),
    "reader": (Reader,),
    "covariance": (CovarianceEstimator,),
}

# Keys that a problem file, or `basis`, `cost` and `solver`, would keep from the plugin.
RESERVED = {
    "basis": {"registry", "source", "basis", "period"},
    "cost": {"registry", "model", "interval", "noise", "unit"},
    "solver": {"registry", "name"},
    "covariance": {"registry", "name"},
}


@attrs.frozen
class Entry(Value):
    """One class that can be asked for by name."""

    kind: str
    name: str
    cls: type
    package: str


@attrs.frozen
class Failure(Value):
    """A plugin that was skipped. `names` is all that it may be asked for by."""

    names: tuple[str, ...]
    package: str
    error: str


@attrs.frozen
class NotInstalled(Value):
    """An optional plugin that can be asked for once `command` has been run."""

    kind: str
    name: str
    package: str
    command: str


Found = list[Entry | Failure | NotInstalled]


def from_entry_points() -> Found:
    """Everything in the entry-point group, in an order that does not depend on the machine."""
    found: Found = []
    points = importlib.metadata.entry_points(group=PROJECT)
    packages = [(f"{p.dist.name} {p.dist.version}" if p.dist else p.module, p) for p in points]
    for package, point in sorted(packages, key=lambda pair: (pair[0], pair[1].name)):
        found += from_loader(point.load, point.name, package)
    return found


def from_loader(load: Callable[[], Any], name: str, package: str) -> Found:
    """What one module provides, or why it does not."""
    try:
        plugin = _call_hook(load())
    except (Exception, SystemExit) as error:
        in_one_line = " ".join(f"{type(error).__name__}: {error}".split())
        return [Failure((name,), package, in_one_line)]
    if plugin.api != API_VERSION:
        reason = (
            f"it is written for version {plugin.api!r} of the plugin interface, and this trajcore "
            f"has version {API_VERSION}; upgrade the older of the two"
        )
        return [Failure(tuple(dict.fromkeys([name, *plugin.provides])), package, reason)]
    entries = [_entry(key, cls, package) for key, cls in plugin.provides.items()]
    commands = [command for module, command in plugin.needs.items() if not _is_installed(module)]
    command = " && ".join(map(str, dict.fromkeys(commands)))
    return [
        NotInstalled(e.kind, e.name, package, command) if commands and isinstance(e, Entry) else e
        for e in entries
    ]


def _is_installed(module: str) -> bool:
    """Without importing it, which may be slow."""
    try:
        return importlib.util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def _call_hook(module: Any) -> Plugin:
    if isinstance(module, Plugin):
        return module
    # A manager of its own: a plugin that fails validation may stay registered.
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(Specification)
    manager.register(module)
    manager.check_pending()
    results = manager.hook.trajcore_plugin()
    if len(results) != 1 or not isinstance(results[0], Plugin):
        raise TypeError(
            "it needs a function trajcore_plugin(), marked @hookimpl, that returns a Plugin"
        )
    return results[0]


def _entry(name: str, cls: Any, package: str) -> Entry | Failure:
    kinds = [
        kind for kind, bases in KINDS.items() if isinstance(cls, type) and issubclass(cls, bases)
    ]
    if not kinds:
        *others, last = (base.__name__ for bases in KINDS.values() for base in bases)
        reason = f"{cls!r:.60} is not a subclass of {', '.join(others)} or {last}"
    elif fault := _fault(kinds[0], cls):
        reason = f"{cls.__name__} {fault}"
    else:
        return Entry(kinds[0], name, cls, package)
    return Failure((name,), package, reason)


def _fault(kind: str, cls: Any) -> str | None:
    if inspect.isabstract(cls):
        return f"does not define {', '.join(sorted(cls.__abstractmethods__))}"
    if "__attrs_attrs__" not in vars(cls):  # inherited fields would hide the loss of its own
        return "must be decorated with @attrs.frozen"
    if taken := RESERVED.get(kind, set()) & option_types(cls).keys():
        return f"has an option {listed(sorted(taken))}, a key that trajcore uses itself; rename it"
    if kind == "reader" and (required := required_options(cls)):
        return f"is chosen by the file, not by name, so {listed(required)} must have a default"
    if kind in ("solver", "reader") and not isinstance(cls.priority, int):
        return "must declare its priority as `priority: ClassVar[int]`"
    return None
