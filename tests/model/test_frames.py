"""Runs in from frames and dicts, and the answer out."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import trajcore as tc
from simulated import crossings, effort

FAMILY = crossings(12, duration=80, jitter=0.1)
TABLES = [{name: table[name] for name in ("t", "x", "y")} for table in FAMILY.tables()]
LONG = pd.concat([pd.DataFrame(t).assign(trip=f"n{i}") for i, t in enumerate(TABLES)])
START = pd.Timestamp("2024-03-31 00:59:30", tz="UTC")


def frames(**columns):
    return [pd.DataFrame(table).assign(**columns) for table in TABLES]


def elapsed(frame):
    return pd.to_timedelta(frame.t, unit="s")


def microseconds():
    return (pl.col("t") * 1e6).round().cast(pl.Int64)


FORMS = {
    "dicts of lists": lambda: [{k: v.tolist() for k, v in t.items()} for t in TABLES],
    "a generator": lambda: iter(TABLES),
    "pandas": frames,
    "polars": lambda: [pl.DataFrame(table) for table in TABLES],
    "time as the index": lambda: [frame.set_index("t") for frame in frames()],
    "a column of text": lambda: frames(pilot="Ann"),
    "nullable columns": lambda: [
        f.astype("Float64") for f in frames(x=lambda f: f.x.mask(f.index == 7))
    ],
    "polars with nulls": lambda: [
        pl.DataFrame(t).with_columns(x=pl.Series(t["x"]).scatter(7, None)) for t in TABLES
    ],
    "masked arrays": lambda: [
        t | {"x": np.ma.masked_values(np.where(np.arange(41) == 7, -999, t["x"]), -999)}
        for t in TABLES
    ],
    "padded names": lambda: [frame.rename(columns={"x": " X "}) for frame in frames()],
    "timedeltas": lambda: frames(t=elapsed),
    "timestamps as the clocks go forward": lambda: frames(
        t=lambda f: (START + elapsed(f)).dt.tz_convert("Europe/London")
    ),
    "polars datetimes": lambda: [
        pl.DataFrame(t).with_columns(t=microseconds().cast(pl.Datetime("us", "Europe/Paris")))
        for t in TABLES
    ],
    "polars durations": lambda: [
        pl.DataFrame(t).with_columns(t=microseconds().cast(pl.Duration("us"))) for t in TABLES
    ],
    "python datetimes": lambda: [
        t | {"t": [datetime.datetime(2024, 1, 1) + datetime.timedelta(seconds=s) for s in t["t"]]}
        for t in TABLES
    ],
}


@pytest.fixture(scope="module")
def solution():
    return FAMILY.solve(unit="kJ")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same_answer(form, solution):
    runs = tc.ReferenceSet.from_tables(FORMS[form](), time="t")
    assert FAMILY.solve(references=runs).cost == pytest.approx(solution.cost, rel=1e-6)


@pytest.mark.parametrize("library", [pd, pl])
def test_one_long_table_with_its_runs_interleaved(library, solution):
    table = library.DataFrame(LONG.sort_values("t", kind="stable").to_dict("list"))
    runs = tc.ReferenceSet.from_tables(table, time="t", run="trip")
    assert set(runs.names) == {f"n{i}" for i in range(12)}
    assert FAMILY.solve(references=runs).cost == pytest.approx(solution.cost)


def test_the_groups_of_a_pandas_frame_keep_their_names():
    runs = tc.ReferenceSet.from_tables(dict(iter(LONG.groupby("trip"))), time="t")
    assert runs.durations[runs.names.index("n3")] == TABLES[3]["t"][-1]


def test_small_integers_do_not_wrap():
    time = np.array([-100, 0, 100], dtype=np.int8)
    runs = tc.ReferenceSet.from_tables([{"t": time, "x": time}], time="t")
    assert runs.time.tolist() == [0, 100, 200]


@pytest.mark.parametrize("library", [pd, pl])
def test_the_answer_as_a_frame(library, solution):
    frame = solution.to_frame(801, library=library.__name__)
    assert isinstance(frame, library.DataFrame)
    assert list(frame.columns) == ["time", "x", "y", "cost_rate"]
    time, x, y, rate = frame.to_numpy().T
    assert time == pytest.approx(np.linspace(0, solution.duration, 801))
    slopes = {
        "d(x)": np.gradient(x, time, edge_order=2),
        "d(y)": np.gradient(y, time, edge_order=2),
    }
    assert rate == pytest.approx(effort(slopes), rel=1e-4)
    assert np.trapezoid(rate, time) == pytest.approx(solution.cost, rel=1e-5)


def test_the_trajectory_keeps_the_shape_of_its_times(solution):
    assert solution.trajectory(np.ones((2, 3)))["x"].shape == (2, 3)
    assert solution.trajectory(1.0)["x"].shape == ()


@pytest.mark.parametrize("time", [-1, 1e4, np.nan])
def test_the_trajectory_is_not_extrapolated(time, solution):
    with pytest.raises(tc.InputError, match="from 0 to"):
        solution.trajectory([0, time])


def test_the_repr_is_one_short_line(solution):
    assert f"{solution.cost:.6g} kJ" in repr(solution)
    for value in (solution, solution.fit, solution.prior, solution.program, solution.trajectory):
        assert len(repr(value)) < 100
        assert "\n" not in repr(value)
    assert len(repr(FAMILY.problem())) < 1000
