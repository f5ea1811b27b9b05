"""Each strategy draws what it promises."""

import attrs
import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import COMPONENTS, DURATIONS, assert_close, conditions, fitted
from trajcore.testing import strategies

FIRST_FOUND = settings(max_examples=300, phases=[Phase.generate])


@attrs.frozen(kw_only=True)
class Powers(tc.Basis):
    def __attrs_post_init__(self):
        if self.size % 2:
            raise tc.InputError("The size must be even.")

    def evaluate(self, s, derivative=0):
        polynomial = np.polynomial.polynomial
        return polynomial.polyval(s, polynomial.polyder(np.eye(self.size), derivative)).T


@pytest.mark.parametrize("name", ["legendre", "bspline", "fourier"])
def test_bases_are_of_every_installed_kind(name):
    wanted = tc.basis(name, size=5)
    assert find(strategies.bases(), lambda basis: basis == wanted, settings=FIRST_FOUND)


@given(strategies.bases(Powers, tc.basis("bspline", degree=5), min_size=3, max_size=6))
def test_bases_have_the_kinds_options_and_sizes_asked_for(basis):
    assert basis in (Powers(size=4), Powers(size=6), tc.basis("bspline", degree=5, size=6))


def test_bases_that_cannot_be_drawn_are_refused_with_the_reason():
    with pytest.raises(tc.InputError, match="must be even"):
        strategies.bases(Powers, min_size=3, max_size=3)
    with pytest.raises(tc.InputError, match="Pass its class"):
        strategies.bases(Powers(size=4))


@pytest.mark.parametrize("field", ["start", "end", "integral", "waypoints"])
def test_endpoints_are_of_every_kind(field):
    drawn = strategies.endpoints({"x": Powers(size=6)})
    assert find(drawn, lambda endpoints: getattr(endpoints, field), settings=FIRST_FOUND)


@given(COMPONENTS, DURATIONS, st.data())
def test_runs_meet_their_endpoints_whatever_they_last(bases, duration, data):
    ends = data.draw(strategies.endpoints(bases, duration=duration))
    runs = data.draw(
        strategies.reference_sets(bases, endpoints=ends, count=3, duration=duration, stretch=0.2)
    )
    assert len(set(runs.durations)) == 3
    for c, lasts in zip(fitted(runs, bases), runs.durations, strict=True):
        A, gamma = conditions(ends, bases, lasts)
        assert_close(A @ c, gamma)


@given(COMPONENTS, st.integers(0, 3), st.data())
def test_runs_vary_in_every_direction_but_the_endpoints_and_relations(bases, relations, data):
    ends = data.draw(strategies.endpoints(bases))
    runs = data.draw(strategies.reference_sets(bases, endpoints=ends, relations=relations))
    c, count = fitted(runs, bases), len(conditions(ends, bases, 1.0)[1])
    assert np.linalg.matrix_rank(c - c[0], tol=1e-8) == max(1, c.shape[1] - count - relations)


@given(strategies.reference_sets({"x": Powers(size=2)}, count=60, noise=0.05))
def test_noise_has_the_size_asked_for(runs):
    c = fitted(runs, {"x": Powers(size=2)})[runs.owners]
    errors = runs.columns["x"] - c[:, 0] - c[:, 1] * runs.time
    assert errors.std() == pytest.approx(0.05, rel=0.2)


@given(COMPONENTS, st.booleans(), st.data())
def test_costs_are_quadratic_and_convex_as_asked(bases, quadratic, data):
    cost = data.draw(strategies.costs(bases, quadratic=quadratic, convex=True))
    assert (cost.quadratic() is not None) == quadratic
    assert set(bases) <= set(cost.inputs)
    moving = [index for index, name in enumerate(cost.inputs) if name != "t"]
    _, hessians = cost.derivatives(dict.fromkeys(cost.inputs, np.linspace(-3, 3, 5)))
    assert np.linalg.eigvalsh(hessians[:, moving][:, :, moving]).min() > 0


@given(strategies.costs({"air speed": Powers(size=4)}))
def test_costs_take_names_with_spaces(cost):
    assert set(cost.inputs) - {"t", "d(air speed)"} == {"air speed"}


@given(strategies.problems(strategies.bases(Powers), ideal=True))
def test_problems_on_a_basis_of_ones_own_have_an_answer_cheaper_than_their_mean(problem):
    assert {type(basis) for basis in problem.bases.values()} == {Powers}
    assert tc.optimise(problem).cost < tc.optimise(attrs.evolve(problem, nu=0)).cost
