"""Section 2.6: the search for ν stops where the answer without constraints first breaks one."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import trajcore as tc
from properties.textbook import assert_close, design, settings

SCANS = st.sampled_from(["bisection", "linear"])


@st.composite
def searches(draw):
    """A setting, ν_max, a limit that its answer breaks, and by how much any other breaks it."""
    setting = draw(settings())
    nu_max = setting.convex_nu(0.8)
    obstacle = setting.obstacle(setting.answer(nu_max), draw(st.floats(0.1, 0.9)))
    assume(obstacle)
    constraint, rows, bound = obstacle
    return setting, nu_max, constraint, lambda nu: (rows @ setting.answer(nu)).max() - bound


@given(searches())
def test_bisection_ends_on_the_boundary_and_the_direct_solve_does_no_worse(search):
    setting, nu_max, constraint, excess = search
    program = setting.program(constraint)
    optimum = tc.tune_nu(program, tc.solver(), nu_max=nu_max)
    assert_close(optimum.trajectory.coefficients, setting.answer(optimum.nu), 1e-6)
    assert excess(optimum.nu) == pytest.approx(0, abs=1e-5)
    assert excess(1.01 * optimum.nu) > 0
    assert optimum.limited_by == ("obstacle",)
    direct = tc.solve(program, tc.solver(), radius=1.1 * optimum.radius)
    # Either may overstep the obstacle by 1e-7 of its scale, which buys as much of the whole saving.
    assert direct.cost <= optimum.cost + 1e-6 * max(1, setting.F(setting.mean) - optimum.cost)


@given(searches(), st.integers(2, 12))
def test_the_linear_scan_ends_on_the_highest_admissible_step(search, steps):
    setting, nu_max, constraint, excess = search
    excesses = {nu: excess(nu) for nu in np.linspace(0, nu_max, steps + 1)}
    assume(min(map(abs, excesses.values())) > 1e-5)
    program = setting.program(constraint)
    optimum = tc.tune_nu(program, tc.solver(), nu_max=nu_max, scan="linear", steps=steps)
    assert optimum.nu == pytest.approx(max(nu for nu in excesses if excesses[nu] < 0))
    assert_close(optimum.trajectory.coefficients, setting.answer(optimum.nu), 1e-6)


@given(settings(), SCANS)
def test_with_nothing_in_the_way_it_ends_at_nu_max(setting, scan):
    nu_max = setting.convex_nu(0.8)
    optimum = tc.tune_nu(setting.program(), tc.solver(), nu_max=nu_max, scan=scan)
    assert (optimum.nu, optimum.limited_by) == (nu_max, ("nu_max",))
    assert_close(optimum.trajectory.coefficients, setting.answer(nu_max), 1e-6)


@given(settings(), st.floats(0.1, 0.9), st.floats(0.05, 0.5))
def test_a_band_is_inside_each_of_its_solves(setting, share, tolerance):
    target = float(design(setting.bases, "x", 0.4)[0] @ setting.mean)
    band = tc.Endpoints(waypoints=[tc.Waypoint(0.4, {"x": target}, tolerance=tolerance)])
    program = tc.build_qp(setting.prior, setting.problem.cost, endpoints=band, envelope=False)
    nu = setting.convex_nu(share)
    searched = tc.tune_nu(program, tc.solver(), nu_max=nu)
    assert_close(searched.z, tc.solve(program, tc.solver(), nu=nu).z, 1e-5)
