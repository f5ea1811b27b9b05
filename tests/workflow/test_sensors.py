"""Placeholders for no reading, meters that count, and logs without a clock. All simulated."""

import attrs
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import trajcore as tc
from simulated import legendre
from trajcore.core.learning import running_total
from trajcore.model.references import RunSource
from trajcore.workflow.columns import MEASURED, recipe_for

S = np.linspace(0, 1, 151)


def drives(count=16):
    """Drives that speed up unevenly and slow down a little, at a power of 4 + v²."""
    rng, tables = np.random.default_rng(3), []
    for _ in range(count):
        v = 1 + rng.uniform(5, 7) * np.sin(2.4 * S ** rng.uniform(0.8, 1.3))
        tables.append({"time": S * rng.uniform(27, 33), "v": v, "power": 4 + v**2})
    return tables


def problem(tables, measured="power", **settings):
    return tc.Problem(
        references=tc.ReferenceSet.from_tables(
            tables, time=None if "time" not in tables[0] else "time"
        ),
        bases=legendre(v=8),
        cost=tc.cost("polynomial", measured=measured, inputs=["v"]),
        keep=True,
        **settings,
    )


def totals(tables):
    return np.array([np.trapezoid(table["power"], table["time"]) for table in tables])


def scattered(value, cells=2, width=1, runs=slice(None), column="power"):
    rng, tables = np.random.default_rng(5), drives()
    for table in tables[runs]:
        for row in rng.integers(0, len(S) - width + 1, cells):
            table[column][row : row + width] = value
    return tables


@attrs.frozen
class OneByOne(RunSource):
    runs: tc.ReferenceSet

    def batches(self):
        return [lambda i=i: self.runs.take([i]) for i in range(len(self.runs))]


@pytest.mark.parametrize(
    ("value", "layout"),
    [
        (-99, {}),
        (-1, {}),
        (255, {}),
        (-999.25, {"cells": 1, "runs": slice(4, 5)}),
        (65535, {"cells": 1, "runs": slice(4, 5)}),
        (-99, {"cells": 1, "runs": slice(0, None, 3)}),
        (-99, {"cells": 1, "width": 12}),
        (9999, {"cells": 1, "width": 12, "runs": slice(2, 3)}),
        (-9999, {"cells": 60}),
        (3.4028234663852886e38, {}),
    ],
)
def test_a_placeholder_costs_only_its_cells_however_the_runs_are_batched(value, layout):
    asked = problem(scattered(value, **layout))
    runs = tc.fit(asked).projection
    assert runs.measured_costs == pytest.approx(totals(drives()), rel=5e-3)
    assert f'{value:.15g} in "power"' in runs.notes[0]
    apart = tc.fit(attrs.evolve(asked, references=OneByOne(asked.references))).projection
    assert apart.notes == runs.notes
    assert apart.measured_costs == pytest.approx(runs.measured_costs, rel=1e-12)


def test_several_placeholders_in_a_column_and_one_in_the_first_rows_are_found():
    tables = scattered(-99)
    for table in tables:
        table["power"][[0, 1]] = 32767
        table["v"][0] = -999
    tables[3]["power"][40] = tables[5]["power"][90] = -9999
    runs = tc.fit(problem(tables)).projection
    assert len(runs.notes) == 4
    assert runs.measured_costs == pytest.approx(totals(drives()), rel=2e-3)
    assert runs.ends[:, 0, 0].min() > 1


@pytest.mark.parametrize(("value", "layout"), [(65535, {}), (-999, {"cells": 1, "runs": slice(1)})])
def test_a_placeholder_may_be_smaller_than_the_readings(value, layout):
    tables = scattered(np.nan, **layout)
    tables = [t | {"power": np.nan_to_num(101_325 + t["power"].round(), nan=value)} for t in tables]
    assert f'{value} in "power"' in tc.fit(problem(tables)).projection.notes[0]


@pytest.mark.parametrize(("value", "is_sure"), [(999.9, True), (4095, True), (255, False)])
def test_a_full_register_at_the_start_of_every_run_is_dropped_or_pointed_out(value, is_sure):
    tables = drives()
    for table in tables:
        table["power"][:5] = value
    runs = tc.fit(problem(tables)).projection
    assert f"{value}" in runs.notes[0]
    assert runs.measured_costs == pytest.approx(totals(drives() if is_sure else tables), rel=5e-3)


def test_a_placeholder_does_not_end_a_run_or_enter_a_formula():
    settings = {"end_when": "v >= 5", "sources": {"v": "2 * v"}}
    clean = tc.fit(problem(drives(), **settings)).projection
    runs = tc.fit(problem(scattered(999, column="v", cells=4), **settings)).projection
    assert runs.durations == pytest.approx(clean.durations, abs=0.5)


def test_a_run_with_nothing_but_placeholders_is_left_out():
    tables = drives()
    tables[2]["power"][:] = -999
    assert [run.name for run in tc.fit(problem(tables)).projection.left_out] == ["2"]


def noise(rng, size=1.0):
    return rng.normal(0, size, len(S))


def at(rng, width, centre=None):
    start = rng.integers(5, 130) if centre is None else centre + rng.integers(-4, 5)
    return (np.arange(len(S)) - start) // width == 0


REAL = {
    "a saturated control": lambda r: np.clip(50 + 400 * np.sin(9 * S + r.normal()), 0, 100),
    "a stop at -99": lambda r: np.maximum(-130 * np.sin(3 * S) + noise(r), -99),
    "zeros at rest": lambda r: np.where(at(r, 20), 0, 800 + noise(r, 5)),
    "spikes": lambda r: 10 + noise(r) + at(r, 1) * r.uniform(200, 400),
    "dips below zero": lambda r: 10 + noise(r) - at(r, 1) * r.uniform(90, 110),
    "an inrush that clips": lambda r: np.where(at(r, 1, 22), 200, 10 + noise(r)),
    "impacts that may clip": lambda r: np.minimum(noise(r, 0.1) + at(r, 1) * r.uniform(5, 25), 16),
    "a gear with a reverse": lambda r: np.where(at(r, 2), -1, np.ceil(5 * S)),
    "a switch": lambda r: 100.0 * at(r, 2),
    "a heater": lambda r: np.where(at(r, 30, 60), 2000, 5 + noise(r, 0.2)),
    "a brake at its stop": lambda r: np.where(at(r, 12, 125), -1, 0.5 + noise(r, 0.1)),
    "a control between two stops": lambda r: np.where(
        at(r, 2), -1, np.clip(2 * np.sin(3 * S), 0, 1)
    ),
    "full power now and then": lambda r: np.where(at(r, 10), 100, 40 + 10 * S + noise(r)),
    "a heading that wraps": lambda r: np.round(340 + 50 * S + noise(r)) % 360,
}


@pytest.mark.parametrize("kind", REAL)
def test_a_real_reading_is_kept_without_a_word(kind):
    rng = np.random.default_rng(0)
    tables = [table | {"power": REAL[kind](rng)} for table in drives()]
    runs = tc.fit(problem(tables)).projection
    assert runs.notes == ()
    assert runs.measured_costs == pytest.approx(totals(tables))


def test_a_zero_that_may_be_no_reading_is_kept_and_pointed_out():
    tables = [t | {"power": np.where(t["power"] > 0, 1000 + t["v"], 0)} for t in scattered(0)]
    runs = tc.fit(problem(tables)).projection
    assert runs.measured_costs == pytest.approx(totals(tables))
    assert "missing = { power = 0 }" in runs.notes[0]


@pytest.mark.parametrize("missing", [20, [7, 20], {"Power": 20}])
def test_missing_drops_a_number_that_could_be_a_reading(missing):
    runs = tc.fit(problem(scattered(20, width=4), missing=missing)).projection
    assert runs.measured_costs == pytest.approx(totals(drives()), rel=1e-3)


@pytest.mark.parametrize("missing", [[], {"power": []}])
def test_an_empty_list_takes_every_number_as_it_is(missing):
    tables = scattered(-99)
    runs = tc.fit(problem(tables, missing=missing)).projection
    assert runs.measured_costs == pytest.approx(totals(tables))


def test_missing_for_a_column_that_is_not_there_is_refused():
    with pytest.raises(tc.InputError, match='Did you mean "power"'):
        tc.fit(problem(drives(), missing={"powr": 0}))


def metered(reading, tables=None):
    rng, tables = np.random.default_rng(7), tables or drives()
    for table in tables:
        table["meter"] = reading(
            cumulative_trapezoid(table["power"], table["time"], initial=0), rng
        )
    return tables


def refill(rng, rows):
    return np.clip((np.arange(len(S)) - rng.integers(10, 120)) / rows, 0, 1)


def every(rows, values):
    return np.where(np.arange(len(S)) % rows == 0, values, np.nan)


# The formula, the reading of a total of about 1,000, and how far each run's total may be off.
METERS = {
    "plain": ("d(meter)", lambda c, r: c + r.uniform(0, 1e6), 1e-6),
    "scaled": ("3600 * d(meter)", lambda c, r: c / 3600, 1e-6),
    "coarse": ("d(meter)", lambda c, r: (c + r.uniform(0, 99)) // 25 * 25, 25),
    "read now and then": ("d(meter)", lambda c, r: every(15, c), 1e-6),
    "updated now and then": ("d(meter)", lambda c, r: c[np.arange(len(S)) // 5 * 5], 1e-6),
    "rolls over often": ("d(meter)", lambda c, r: (c + r.uniform(0, 99)) % 64, 1e-6),
    "rolls over at 360": ("d(meter)", lambda c, r: (c + r.uniform(0, 99)) % 360, 0.5),
    "coarse, rolls over": ("d(meter)", lambda c, r: (c + r.uniform(1, 900)) // 10 * 10 % 1000, 10),
    # So few readings cannot tell a wrap at 1,000 from one at 1,024.
    "sparse, rolls over": ("d(meter)", lambda c, r: every(10, (c + r.uniform(1, 900)) % 1000), 25),
    "reset": ("d(meter)", lambda c, r: np.where(S > 0.4, c - c[61], c + 5e4), 0.5),
    "reset early": ("d(meter)", lambda c, r: np.where(S > 0.05, c - c[8], c), 0.5),
    "swapped": ("d(meter)", lambda c, r: c + 7e4 * refill(r, 1), 0.5),
    "drops out": ("d(meter)", lambda c, r: np.where(at(r, 2), 0, c + 3000), 0.5),
    "flickers": ("d(meter)", lambda c, r: np.where(at(r, 30) & (noise(r) > 0), 0, c + 3e3), 0.5),
    "counts down and wraps": ("-d(meter)", lambda c, r: (500 - c) % 4096, 1e-6),
    "refilled at once": ("-d(meter)", lambda c, r: 2000 - c + 600 * refill(r, 1), 0.5),
    "refilled between readings": ("-d(meter)", lambda c, r: 2000 - c + 900 * refill(r, 2.05), 2),
    "topped up": ("-d(meter)", lambda c, r: 2000 - c + 40 * refill(r, 1), 0.5),
    "refilled slowly": ("-d(meter)", lambda c, r: 2000 - c + 800 * refill(r, 12), 10),
    "noisy level": ("-d(meter)", lambda c, r: 2000 - c + noise(r, 10), 25),
    "noisy, refilled": ("-d(meter)", lambda c, r: 2e3 - c + noise(r, 5) + 900 * refill(r, 8), 40),
}


@pytest.mark.parametrize("kind", METERS)
def test_each_runs_total_and_the_rate_come_from_a_meter(kind):
    measured, reading, error = METERS[kind]
    fit = tc.fit(problem(metered(reading), measured))
    assert fit.projection.measured_costs == pytest.approx(totals(drives()), abs=error)
    speeds = np.array([3.0, 5.0, 6.5])
    assert fit.learnt.model.rate({"v": speeds}) == pytest.approx(4 + speeds**2, abs=1)


@pytest.mark.parametrize("step", [1e-6, 5])
@pytest.mark.parametrize(("measured", "way"), [("d(meter)", 1), ("-d(meter)", -1)])
@pytest.mark.parametrize("braking", [0.5, 0.95])
def test_a_meter_that_really_runs_backwards_is_believed(measured, way, braking, step):
    tables = [t | {"power": np.where(abs(S - braking) < 0.04, -70, t["power"])} for t in drives()]
    metered(lambda c, r: (way * c + r.uniform(0, 512)) // step * step % 512, tables)
    runs = tc.fit(problem(tables, measured)).projection
    assert runs.measured_costs == pytest.approx(totals(tables), abs=step)


def test_a_level_that_rises_for_most_of_the_run_is_not_being_refilled():
    tables = [t | {"power": np.where(S < 0.3, 2, -t["power"])} for t in drives()]
    runs = tc.fit(problem(metered(lambda c, r: 50 - c, tables), "-d(meter)")).projection
    assert runs.measured_costs == pytest.approx(totals(tables))


def test_meters_add_up_and_count_only_between_the_ends_of_the_cut():
    tables = metered(lambda c, r: (0.75 * c + 900) % 1024)
    for table in tables:
        table["tank left"] = 80 - 0.05 * cumulative_trapezoid(
            table["power"], table["time"], initial=0
        )
    cut = {"start_when": "v >= 2", "end_when": "t >= 20"}
    by_meter = tc.fit(problem(tables, "d(meter) - 5 * d(`tank left`)", **cut)).projection
    assert by_meter.measured_costs == pytest.approx(
        tc.fit(problem(tables, **cut)).projection.measured_costs
    )


def test_a_clock_that_repeats_loses_nothing_of_the_count():
    tables = [table | {"time": table["time"].round()} for table in metered(lambda c, r: c)]
    runs = tc.fit(problem(tables, "d(meter)")).projection
    assert runs.measured_costs == pytest.approx(totals(drives()))


def test_nothing_is_used_while_a_fine_meter_rests():
    tables = metered(
        lambda c, r: c, [t | {"power": t["power"] * (abs(S - 0.5) > 0.2)} for t in drives()]
    )
    asked = problem(tables, "d(meter)")
    rate = recipe_for(asked)(asked.references).columns[MEASURED].reshape(len(tables), -1)
    assert np.abs(rate[:, abs(S - 0.5) < 0.18]).max() == 0


@pytest.mark.parametrize("kind", ["plain", "coarse", "reset", "refilled at once", "noisy level"])
def test_a_total_given_as_a_rate_is_pointed_out(kind):
    measured, reading, _ = METERS[kind]
    asked = problem(metered(reading), "meter")
    assert any(f'measured = "{measured}"' in note for note in tc.fit(asked).projection.notes)


def test_a_falling_level_without_its_minus_sign_is_pointed_out():
    asked = problem(metered(lambda c, r: 2000 - c), "d(meter) * 2")
    assert 'measured = "-d(meter) * 2"' in tc.fit(asked).projection.notes[0]


def test_a_true_rate_that_only_rises_is_not_taken_for_a_total():
    tables = [
        {"time": t["time"], "v": t["v"][70] * S, "power": (t["v"][70] * S) ** 2} for t in drives()
    ]
    assert tc.fit(problem(tables)).projection.notes == ()


def test_a_noisy_rate_that_drifts_for_reasons_of_its_own_is_not_taken_for_a_total():
    rng = np.random.default_rng(0)
    tables = [t | {"power": rng.normal(50, 5) - 10 * S + noise(rng, 0.3)} for t in drives()]
    assert tc.fit(problem(tables)).projection.notes == ()


@pytest.mark.parametrize(("kind", "way"), [("coarse", 1), ("reset", 1), ("refilled at once", -1)])
def test_a_running_total_is_told_from_a_rate(kind, way):
    runs = problem(metered(METERS[kind][1])).references
    assert (running_total(runs, "meter"), running_total(runs, "power")) == (way, 0)


def test_step_is_the_clock_of_rows_that_have_none():
    tables = [{"v": table["v"], "power": table["power"]} for table in drives()]
    runs = tc.fit(problem(tables, step=0.2, start_when="t >= 1.9")).projection
    assert runs.durations == pytest.approx(28)
    assert runs.measured_costs == pytest.approx(
        [np.trapezoid(t["power"][10:], dx=0.2) for t in tables]
    )
    assert runs.notes == ()
    assert "`step`" in tc.optimise(problem(tables)).warnings[0]
    with pytest.raises(tc.InputError, match="not both"):
        tc.fit(problem(drives(), step=0.2))
