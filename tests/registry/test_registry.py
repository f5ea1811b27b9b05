"""A registry that a program builds for itself."""

import pickle
from typing import ClassVar

import attrs
import numpy as np
import pytest

import trajcore as tc
import trajcore_bases
from trajcore_solvers.daqp_solver import Daqp


@attrs.frozen
class Eager(Daqp):
    priority: ClassVar[int] = 99


@attrs.frozen
class Licensed(Daqp):
    priority: ClassVar[int] = 99
    key: str


def offering(**classes):
    return tc.Plugin(api=1, provides=classes)


@pytest.fixture(scope="module")
def problem():
    rng, s = np.random.default_rng(0), np.linspace(0, 1, 30)
    bends = np.array([s * (1 - s), s * (1 - s) * (2 * s - 1)])
    runs = [{"x": s + rng.normal(0, 0.3, 2) @ bends} for _ in range(12)]
    return tc.Problem(
        references=tc.ReferenceSet.from_tables(runs),
        bases={"x": trajcore_bases.Legendre(size=4)},
        cost="x**2",
        constraints={"floor": "x >= 0.7 * t"},
        envelope=False,
    )


def test_a_new_registry_is_empty():
    with pytest.raises(tc.PluginError, match="No basis is registered"):
        tc.basis("legendre", registry=tc.Registry())
    with pytest.raises(tc.PluginError, match="No registered solver"):
        tc.solver(registry=tc.Registry())


def test_adding_gives_a_new_registry_and_changes_no_other():
    first = tc.Registry().with_plugin(trajcore_bases)
    second = first.with_plugin(offering(eager=Eager), package="my program")
    assert {entry.name for entry in first.entries} == {"legendre", "bspline", "fourier", "fpca"}
    assert (second.entries[-1].name, second.entries[-1].package) == ("eager", "my program")
    for other in (first, None):
        with pytest.raises(tc.PluginError, match='no solver "eager"'):
            tc.solver("eager", registry=other)


def test_a_registry_is_a_value():
    registry = tc.Registry.discover().with_plugin(object())
    twin = pickle.loads(pickle.dumps(registry))
    assert (twin, hash(twin)) == (registry, hash(registry))
    assert registry.with_plugin(trajcore_bases) == registry
    with pytest.raises(AttributeError):
        registry.entries = ()


def test_a_misspelling_is_offered_the_nearest_name():
    with pytest.raises(tc.PluginError, match=r'no basis "legendr"\. Did you mean "legendre"\?'):
        tc.basis("legendr")


def test_a_broken_built_in_is_shown_where_it_is_the_cause():
    registry = tc.Registry().with_plugin(object(), package="trajcore 0.1.0")
    for ask in (tc.basis, tc.solver):
        with pytest.raises(tc.PluginError, match="failed to load"):
            ask(registry=registry)
    with pytest.raises(tc.PluginError, match=r'Did you mean "legendre"\?$'):
        tc.basis("legendr", registry=registry.with_plugin(trajcore_bases))


def test_the_default_solver_has_the_highest_priority_and_needs_no_option():
    installed = tc.Registry.discover()
    assert tc.solver(registry=installed) == Daqp()
    assert tc.solver(registry=installed.with_plugin(offering(eager=Eager))) == Eager()
    assert tc.solver(registry=installed.with_plugin(offering(licensed=Licensed))) == Daqp()


def test_optimise_uses_the_registry_that_it_is_given(problem):
    registry = tc.Registry().with_plugin(offering(eager=Eager))
    assert tc.optimise(problem, registry=registry).solver == Eager()
    with pytest.raises(tc.PluginError, match='no solver "daqp"'):
        tc.optimise(attrs.evolve(problem, solver="daqp"), registry=registry)


@pytest.mark.parametrize("declared", [False, True])
def test_an_unpackaged_solver_is_handed_only_what_it_declares(problem, declared):
    called = set()

    @attrs.frozen
    class Spy(Daqp):
        nonlinear: ClassVar[bool] = declared

        def solve(self, program):
            called.add("solve")
            return super().solve(program)

        def minimise(self, program):
            called.add("minimise")

    solution = tc.optimise(attrs.evolve(problem, solver=Spy()), registry=tc.Registry())
    assert called == ({"solve", "minimise"} if declared else {"solve"})
    assert solution.cost == pytest.approx(tc.optimise(problem).cost)
