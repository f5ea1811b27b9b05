"""Plugins by name."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, overload

import attrs

from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.cost import CostModel
from trajcore.model.covariance import CovarianceEstimator
from trajcore.model.errors import PluginError, suggestion
from trajcore.model.learner import CostLearner
from trajcore.model.solver import Solver
from trajcore.model.values import Value
from trajcore.registry.discovery import (
    Entry,
    Failure,
    Found,
    NotInstalled,
    from_entry_points,
    from_loader,
)
from trajcore.registry.hooks import PROJECT
from trajcore.registry.options import checked_options, construct, required_options


@attrs.frozen(repr=False)
class Registry(Value):
    """The plugins that names refer to. `Registry()` is empty, and none can be changed.

    Attributes:
        entries: Each plugin's `kind`, `name`, class (`cls`) and `package`.
        failures: For each plugin that was skipped, its `names`, `package` and `error`.
        not_installed: Each optional plugin that is absent: its `kind`, `name`, `package`, and
            the `command` that installs it.
    """

    entries: tuple[Entry, ...] = ()
    failures: tuple[Failure, ...] = ()
    not_installed: tuple[NotInstalled, ...] = ()

    def __repr__(self) -> str:
        return f"<Registry: {len(self.entries)} plugins, {len(self.failures)} failed>"

    @classmethod
    def discover(cls) -> "Registry":
        """Whatever is installed under the entry-point group `trajcore`."""
        return cls()._adding(from_entry_points())

    def with_plugin(self, plugin: object, *, package: str | None = None) -> "Registry":
        """A registry that also has a `Plugin`, or what a module's `trajcore_plugin` provides."""
        name = getattr(plugin, "__name__", "this program")
        return self._adding(from_loader(lambda: plugin, name, package or name))

    def _adding(self, found: Found) -> "Registry":
        entries: dict[tuple[str, type], Entry] = {}  # one class offered twice is no clash
        for entry in (*self.entries, *found):
            if isinstance(entry, Entry):
                entries.setdefault((entry.name, entry.cls), entry)
        failures = (f for f in found if isinstance(f, Failure))
        absent = dict.fromkeys(
            f for f in (*self.not_installed, *found) if isinstance(f, NotInstalled)
        )
        return Registry(tuple(entries.values()), (*self.failures, *failures), tuple(absent))

    def find(self, kind: str, name: str) -> type[Any]:
        """The class of the "basis", "cost", "solver", "reader" or "covariance" with this name."""
        matches = [entry for entry in self.entries if (entry.kind, entry.name) == (kind, name)]
        if len(matches) == 1:
            return matches[0].cls
        if matches:
            rivals = " and ".join(f"{e.package} ({e.cls.__module__})" for e in matches)
            raise PluginError(f'The {kind} "{name}" is provided by {rivals}. Keep only one.')
        for absent in self.not_installed:
            if (absent.kind, absent.name) == (kind, name):
                raise PluginError(f'The {kind} "{name}" is not installed. Run: {absent.command}')
        for failure in self.failures:
            if name in failure.names:
                raise PluginError(
                    f'The {kind} "{name}", from {failure.package}, failed to load: {failure.error}'
                )
        known = [entry.name for entry in self.entries if entry.kind == kind]
        advice = suggestion(str(name), known) if known else f"No {kind} is registered."
        # What a module that failed would have provided is unknown, so it may be the one that is
        # meant. One of our own is not: it would have been found by its name.
        suspects = (f for f in self.failures if not (known and f.package.startswith(f"{PROJECT} ")))
        raise PluginError(f'There is no {kind} "{name}". {advice}{_lines(suspects)}')

    def name_of(self, plugin: object) -> str:
        """The name that an object's class is registered by, or else the name of the class."""
        names = (entry.name for entry in self.entries if entry.cls is type(plugin))
        return next(names, type(plugin).__name__)


def _lines(failures: Iterable[Failure]) -> str:
    return "".join(
        f'\n"{failure.names[0]}", from {failure.package}, failed to load: {failure.error}'
        for failure in failures
    )


@functools.cache
def _installed() -> Registry:
    return Registry.discover()


def chosen(registry: Registry | None) -> Registry:
    """The given registry, or the installed plugins, which are looked for once."""
    return _installed() if registry is None else registry


def make_basis(
    name: str, options: Mapping[str, Any], registry: Registry | None, where: str
) -> Basis | UnsizedBasis:
    """The named basis; with its size still open, if `options` has none."""
    cls: type[Basis] = chosen(registry).find("basis", name)
    if "size" in options:
        return construct(cls, (), options, where)
    return UnsizedBasis(cls, checked_options(cls, options, where, later=("size",)))


@overload
def basis(
    name: str = ..., /, *, size: int, registry: Registry | None = None, **options: Any
) -> Basis: ...
@overload
def basis(
    name: str = ..., /, *, size: None = None, registry: Registry | None = None, **options: Any
) -> UnsizedBasis: ...
def basis(
    name: str = "legendre",
    /,
    *,
    size: int | None = None,
    registry: Registry | None = None,
    **options: Any,
) -> Basis | UnsizedBasis:
    """A basis by name, with its options. Without a `size`, one is chosen from the runs."""
    sized = options if size is None else {"size": size, **options}
    return make_basis(name, sized, registry, f'The basis "{name}"')


def cost(
    name: str, /, *arguments: Any, registry: Registry | None = None, **options: Any
) -> CostModel | CostLearner:
    """A cost by name, such as `cost("formula", "x**2")` or `cost("polynomial", measured="f")`."""
    made: CostModel | CostLearner = construct(
        chosen(registry).find("cost", name), arguments, options, f'The cost "{name}"'
    )
    return made


def covariance(
    name: str, /, *, registry: Registry | None = None, **options: Any
) -> CovarianceEstimator:
    """A covariance estimator by name, with its options."""
    made: CovarianceEstimator = construct(
        chosen(registry).find("covariance", name), (), options, f'The covariance "{name}"'
    )
    return made


def solver(
    name: str | None = None, /, *, registry: Registry | None = None, **options: Any
) -> Solver:
    """A solver by name, with its options.

    By default, the one of the highest priority, among those that need no further option.
    """
    plugins = chosen(registry)
    if name is None:
        solvers = [
            entry
            for entry in plugins.entries
            if entry.kind == "solver" and set(required_options(entry.cls)) <= set(options)
        ]
        if not solvers:
            raise PluginError(
                "No registered solver can be the default. Register one, or give a solver by "
                f"name with its options.{_lines(plugins.failures)}"
            )
        entry = max(solvers, key=lambda entry: getattr(entry.cls, "priority", 0))
        cls, name = entry.cls, entry.name
    else:
        cls = plugins.find("solver", name)
    made: Solver = construct(cls, (), options, f'The solver "{name}"')
    return made
