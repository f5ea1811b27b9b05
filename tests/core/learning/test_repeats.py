"""Simulated runs that stand apart for an innocent reason, and copies of a recording."""

import numpy as np
import pytest

import trajcore as tc

S = np.linspace(0, 1, 121)
WAVES = np.sin(np.pi * np.outer(S, np.arange(1, 6))) / np.arange(1, 6) ** 2
EASE = S * S * (3 - 2 * S)


def trip(rng, shape=EASE, spread=1.0, way=100.0, duration=20.0):
    t = S * duration * np.exp(0.02 * spread * rng.normal())
    x = way * (shape + 0.004 * spread * WAVES @ rng.normal(size=5))
    power = 5 + np.gradient(x, t) ** 2 + rng.normal(0, 0.1, len(S))
    return {"t": t, "x": x + rng.normal(0, 0.01, len(S)), "power": power}


def trips(count, seed=0, name="run", **options):
    rng = np.random.default_rng(seed)
    return {f"{name}{number}": trip(rng, **options) for number in range(count)}


def fitted(runs, components="x", **options):
    options.setdefault("cost", "5 + d(x)**2")
    bases = {name: tc.basis("legendre", size=8) for name in components}
    references = tc.ReferenceSet.from_tables(runs, time="t")
    return tc.fit(tc.Problem(references=references, bases=bases, **options))


def left_out(fit):
    return {run.name: run.reason for run in fit.projection.left_out}


METERED = {"cost": tc.cost("polynomial", measured="power", inputs=["d(x)"])}


@pytest.mark.parametrize("options", [{}, METERED], ids=["stated", "metered"])
@pytest.mark.parametrize("digits", [15, 4], ids=["exact", "rounded"])
def test_copies_are_kept_once_and_named(digits, options):
    runs = trips(12)
    copies = {
        f"{prefix}{name}": {
            "t": run["t"] + 1000,
            "x": run["x"].round(digits),
            "power": run["power"],
        }
        for name, run in runs.items()
        for prefix in ("a copy of ", "old/")
    }
    fit = fitted(copies | runs, clusters="auto", **options)
    assert fit.projection.names == tuple(runs)
    assert left_out(fit)["old/run7"] == 'copy: it is the same as "run7"'
    assert fit.ranking.whole.mean == pytest.approx(fitted(runs, **options).ranking.whole.mean)


def test_a_copy_that_is_kept_stands_for_its_original():
    runs = trips(8)
    assert list(left_out(fitted(runs | {"again": runs["run3"]}, keep=["again"]))) == ["run3"]


def test_the_same_motion_with_another_reading_of_the_meter_is_no_copy():
    runs = trips(12)
    again = runs["run0"] | {"power": 1.01 * runs["run0"]["power"]}
    assert not left_out(fitted(runs | {"again": again}, **METERED))


def test_runs_that_differ_in_one_number_are_no_copies_however_near():
    heights = np.random.default_rng(0).normal(1, 0.05, 2000)
    assert not left_out(fitted([{"t": S[::8], "x": h * np.sin(5 * S[::8])} for h in heights]))


@pytest.mark.parametrize("seed", range(5))
def test_copies_cut_a_little_differently_invent_no_clusters(seed):
    runs = trips(10, seed, spread=10)
    cuts = {
        f"{name}/{rows}": {
            key: np.delete(column, np.s_[5 : 5 + rows]) for key, column in run.items()
        }
        for name, run in runs.items()
        for rows in (0, 3, 6, 9)
    }
    assert len(fitted(cuts, clusters="auto").ranking.groups) == 1


@pytest.mark.parametrize("options", [{}, METERED], ids=["stated", "metered"])
@pytest.mark.parametrize("count", [10, 48])
@pytest.mark.parametrize(("rounds", "each"), [(1, 3), (1, 12), (4, 3)])
def test_an_answer_performed_several_times_is_neither_outliers_nor_a_cluster(
    rounds, each, count, options
):
    runs = trips(count)
    for number in range(rounds):
        shape = EASE + (1.8 + 0.1 * number) * (S - EASE) * 0.8
        runs |= trips(each, number + 1, f"answer{number}-", shape=shape, spread=0.15, duration=24)
    fit = fitted(runs, **options)
    assert not left_out(fit)
    assert not fit.ranking.ignored_groups


@pytest.mark.parametrize("factor", [0.3048, 3.6])
def test_three_runs_in_one_wrong_unit_are_still_outliers(factor):
    wrong = {name: run | {"x": factor * run["x"]} for name, run in trips(3, 1, "wrong").items()}
    assert left_out(fitted(trips(48) | wrong)).keys() == wrong.keys()


def test_a_cheaper_way_of_working_that_varies_as_much_is_a_cluster():
    runs = trips(36) | trips(12, 1, "steady", shape=S)
    assert fitted(runs).ranking.ignored_groups == (36, 12)


@pytest.mark.parametrize("counts", [(15, 15, 15), (40, 2, 1), (1, 3, 40)])
def test_tasks_of_mixed_size_are_neither_outliers_nor_clusters(counts):
    runs = {}
    for way, count in zip((25, 50, 75), counts, strict=True):
        runs |= trips(count, way, f"to {way}: ", way=way, duration=way / 3)
    for run in runs.values():
        run["v"] = np.sqrt(np.abs(run["power"] - 5))
    fit = fitted(runs, "xv")
    assert not left_out(fit)
    assert not fit.ranking.ignored_groups


@pytest.mark.parametrize(
    "flat",
    [
        lambda rng, n: 1e-16 * 30.0 ** (n % 9 == 0) * (1 + 0.1 * rng.normal(size=len(S))),
        lambda rng, n: 1e-16 * (n % 2) + 1e-19 * rng.normal(size=len(S)),
        lambda rng, n: 0.001 * (n % 13 == 0) * rng.integers(0, 2, len(S)),
        lambda rng, n: 5 + 0.001 * (n % 13 == 0) * rng.integers(0, 2, len(S)),
    ],
    ids=["rounding", "two levels of rounding", "the last digit of 0", "the last digit of 5"],
)
def test_a_component_that_is_flat_but_for_rounding_sets_no_run_apart(flat):
    rng = np.random.default_rng(0)
    fit = fitted([run | {"z": flat(rng, n)} for n, run in enumerate(trips(30).values())], "xz")
    assert not left_out(fit)
    assert not fit.ranking.ignored_groups
