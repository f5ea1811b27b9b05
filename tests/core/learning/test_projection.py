"""`project` alone, on sampling that is uneven, gappy or wrapped."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import trajcore as tc
from simulated import legendre

CUBIC = Polynomial([3.0, -2.0, 5.0, -4.0])
EVEN = np.linspace(0, 1, 101)


def project(tables, bases, **options):
    return tc.project(tc.ReferenceSet.from_tables(tables, time="t"), bases, **options)


def course(projection, run=0, name="x", s=EVEN):
    return projection.trajectory(run)(s * projection.durations[run])[name]


@pytest.mark.parametrize(("kind", "size"), [("legendre", 4), ("legendre", 9), ("bspline", 7)])
def test_one_cubic_at_17_60_and_400_random_times_has_the_same_coefficients(kind, size):
    rng = np.random.default_rng(0)
    instants = [np.r_[0, np.sort(rng.random(count - 2)), 1] for count in (17, 60, 400)]
    tables = [{"t": 50 * s, "x": CUBIC(s)} for s in instants]
    projection = project(tables, {"x": tc.basis(kind, size=size)})
    assert np.ptp(projection.coefficients, axis=0).max() < 1e-8
    assert course(projection) == pytest.approx(CUBIC(EVEN), abs=1e-8)


def test_a_burst_of_samples_counts_only_for_the_time_it_covers():
    s = np.union1d(np.linspace(0, 1, 201), np.linspace(0, 0.05, 5000))
    projection = project([{"t": s, "x": s**2}], legendre(x=2))
    assert course(projection) == pytest.approx(EVEN - 1 / 6, abs=1e-4)


def test_20_splines_bridge_a_gap_of_40_percent_calmly():
    s = np.linspace(0, 1, 300)
    x = np.sin(2 * s) + 0.002 * np.random.default_rng(0).normal(size=300)
    gappy = np.where(abs(s - 0.5) < 0.2, np.nan, x)
    tables = [{"t": s, "x": x}, {"t": s, "x": gappy}]
    projection = project(tables, {"x": tc.basis("bspline", size=20)})
    assert projection.regularised[:, 0].tolist() == [False, True]
    assert course(projection, 1) == pytest.approx(np.sin(2 * EVEN), abs=0.03)


@pytest.mark.parametrize("kind", ["legendre", "bspline", "fourier"])
def test_fewer_samples_than_coefficients_are_not_fitted_wildly(kind):
    s = np.linspace(0, 1, 8)
    projection = project([{"t": s, "x": np.sin(2 * s)}], {"x": tc.basis(kind, size=25)})
    assert projection.regularised.all()
    assert course(projection) == pytest.approx(np.sin(2 * EVEN), abs=0.02)


def test_each_channel_is_fitted_on_its_own_samples():
    slow = np.where(np.arange(101) % 20 == 0, CUBIC(EVEN), np.nan)
    projection = project([{"t": EVEN, "x": EVEN**2, "y": slow}], legendre(x=3, y=4))
    assert course(projection, name="x") == pytest.approx(EVEN**2, abs=1e-10)
    assert course(projection, name="y") == pytest.approx(CUBIC(EVEN), abs=1e-10)


def test_repeated_and_unordered_times_give_the_same_curve():
    s = np.random.default_rng(0).permutation(np.r_[EVEN, EVEN[::3]])
    projection = project([{"t": 1.7e9 + 64 * s, "x": CUBIC(s)}], legendre(x=4))
    assert projection.durations == pytest.approx([64])
    assert course(projection) == pytest.approx(CUBIC(EVEN), abs=1e-6)
    assert "sorted" in projection.notes[0]


def test_the_misfit_is_what_the_basis_leaves():
    s = np.linspace(0, 1, 2001)
    projection = project([{"t": s, "x": s**2}], legendre(x=2))
    assert projection.misfit[0, 0] == pytest.approx(180**-0.5, rel=1e-2)
    assert projection.worst_misfit[0, 0] == pytest.approx(1 / 6, rel=1e-2)


def test_headings_of_359_and_1_are_two_degrees_apart():
    tables = [{"t": EVEN, "x": np.full(101, heading)} for heading in (359.0, 1.0)]
    projection = project(tables, legendre(x=3), periods={"x": 360})
    assert course(projection, 1) - course(projection, 0) == pytest.approx(2)


def test_a_turn_through_north_is_one_smooth_turn():
    projection = project(
        [{"t": EVEN, "x": (300 + 500 * EVEN) % 360}], legendre(x=2), periods={"x": 360}
    )
    assert np.diff(course(projection)) == pytest.approx(5)


def test_a_run_that_cannot_be_fitted_is_left_out_by_name():
    tables = {
        "whole": {"t": EVEN, "x": EVEN},
        "blank": {"t": EVEN, "x": EVEN * np.nan},
        "cut short": {"t": EVEN, "x": np.where(EVEN < 0.305, EVEN, np.nan)},
        "one row": {"t": [0.0], "x": [1.0]},
        "other column": {"t": EVEN, "y": EVEN},
    }
    projection = project(tables, legendre(x=3))
    reasons = {run.name: run.reason for run in projection.left_out}
    assert projection.names == ("whole",)
    assert reasons.keys() == tables.keys() - {"whole"}
    assert "NaN" in reasons["blank"]
    assert "30%" in reasons["cut short"]


def test_an_infinite_sample_is_a_missing_one():
    x = CUBIC(EVEN)
    x[[10, 60]] = np.inf, -np.inf
    assert course(project([{"t": EVEN, "x": x}], legendre(x=4))) == pytest.approx(CUBIC(EVEN))
