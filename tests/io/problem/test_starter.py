import re
import tomllib
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.io import savemat

import trajcore as tc
from trajcore.io.problem.starter import starter_problem
from trajcore.model.errors import InputError


@pytest.mark.parametrize(
    ("files", "time", "run", "columns", "hint"),
    [
        ("cessna_logs", "Lcl Time", None, ["AltB"], 'measured = "`E1 FFlow`"'),
        ("commute", "t_s", None, ["speed_kmh"], 'measured = "maf_g_s"'),
        ("drone_climbs.csv", "time_s", "flight", ["height_m"], "payload_g = "),
        ("dryer.csv", "ClockTime", "batch_id", ["DryerTemp"], 'align = "auto"'),
        ("ferry", "t_s", None, ["lon", "lat"], "align = "),
        ("force_field", None, None, ["x1", "x2"], "step = "),
        ("jet_flights", "time", None, ["ALT", "N1_1"], '"FF_1 + FF_2 + FF_3 + FF_4"'),
        ("robot_arm", None, None, ["px", "py", "pz"], 'rotation = ["qw", "qx", "qy", "qz"]'),
    ],
)
def test_guesses_on_recorded_data(shared, files, time, run, columns, hint):
    text = starter_problem([str(shared / "data" / files)])
    references, chosen = guessed(text)
    assert (references.get("time"), references.get("run")) == (time, run)
    assert set(columns) <= set(chosen)
    assert hint in text


def guessed(text):
    problem = tomllib.loads(text)
    sources = [table["source"].strip("`") for table in problem["components"].values()]
    return problem["references"], sources


def moves(count=8, rows=50):
    """Simulated moves, under names that give nothing away. Each run is a dict of columns."""
    rng, runs = np.random.default_rng(0), []
    for number in range(count):
        s = np.linspace(0, 1, rows + number)
        bends = np.array([s * (1 - s), s * (1 - s) * (2 * s - 1)])
        runs.append(
            {
                "matka": 900 * s + rng.normal(0, 150, 2) @ bends,
                "korkeus": 50 + 300 * np.sin(2 * s) + rng.normal(0, 90, 2) @ bends,
                "aika": 0.25 * np.arange(len(s)),
            }
        )
    return runs


MOTION = ["matka", "korkeus"]


def adding(runs, **columns):
    """The runs with further columns in front, each made from the run and its number."""
    return [
        {name: make(run, i) for name, make in columns.items()}
        | {name: cells for name, cells in run.items() if name not in columns}
        for i, run in enumerate(runs)
    ]


def rows_of(run):
    return np.arange(len(run["matka"]))


def stamps(run, day, pattern="%F %T", start=datetime(2024, 3, 1, 23, 58)):
    return [f"{start + timedelta(day, 20 * t):{pattern}}" for t in run["aika"]]


def stacked(runs):
    return pl.concat(pl.DataFrame(run) for run in runs)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Save runs in a folder, and give the starter for it, having checked that it loads them."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()

    def start(tables, count=8):
        for number, table in enumerate(tables):
            pl.DataFrame(table).write_csv(f"logs/log{number}.csv")
        text = starter_problem(["logs"])
        assert sum(len(batch()) for batch in loaded(text).references.batches()) == count
        return text

    return start


def loaded(text):
    with open("problem.toml", "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(text)
    return tc.load_problem("problem.toml")


def noise(run, i):
    return np.random.default_rng(i).normal(50, 3, len(run["matka"]))


@pytest.mark.parametrize(
    "clock",
    [
        lambda run, i: run["aika"],
        lambda run, i: 1.0 * rows_of(run),
        lambda run, i: 1_700_000_000_000 + 10**7 * i + np.cumsum(noise(run, i)).round(),
        lambda run, i: np.cumsum(rows_of(run).clip(0, 1) * np.exp(noise(run, i) / 6 - 8)),
        lambda run, i: (1 + i / 10) * run["aika"],
        lambda run, i: stamps(run, i),
        lambda run, i: stamps(run, i, "%I:%M:%S %p"),
    ],
    ids=["even", "whole seconds", "jittering epoch", "uneven", "own rate", "timestamps", "clock"],
)
def test_the_clock_is_known_by_its_behaviour(start, clock):
    runs = adding(moves(), Record=lambda run, i: 1 + rows_of(run))
    references, chosen = guessed(
        start([{**run, "aika": clock(run, i)} for i, run in enumerate(runs)])
    )
    assert (references.get("time"), references.get("run"), chosen) == ("aika", None, MOTION)


def test_neither_a_distance_nor_a_counter_is_a_clock(start):
    runs = adding(moves(), seq=lambda run, i: rows_of(run))
    references, chosen = guessed(start(pl.DataFrame(run).drop("aika") for run in runs))
    assert (references.get("time"), chosen) == (None, MOTION)


def test_a_countdown_is_no_clock_and_a_tank_is_a_cost(start):
    runs = adding(
        moves(),
        time_left=lambda run, i: run["aika"][::-1],
        sailio=lambda run, i: 500 - (1 + i / 20) * run["matka"] / 5,
    )
    references, chosen = guessed(text := start(runs))
    assert (references["time"], chosen) == ("aika", MOTION)
    assert 'measured = "-d(' in text


def test_placeholders_do_not_make_the_motion_look_like_noise(start):
    runs = adding(moves(), kohina=noise)
    for run in runs:
        run["korkeus"][[11, 30]] = -9999
    assert guessed(start(runs))[1] == MOTION


def test_a_date_that_changes_goes_with_the_clock(start):
    runs = adding(
        moves(), pvm=lambda run, i: stamps(run, i, "%d.%m.%Y"), aika=lambda r, i: stamps(r, i, "%T")
    )
    assert guessed(start(runs))[0]["time"] == ["pvm", "aika"]


@pytest.mark.parametrize("pattern", ["%F %T", "%d/%m/%Y %T", "%T"])
def test_one_table_may_hold_runs_that_are_days_apart(start, pattern):
    times = {"aika": lambda run, i: stamps(run, 3 * i, pattern)}
    runs = adding(moves(), ajo=lambda run, i: i + 0 * rows_of(run), **times)
    assert guessed(start([stacked(runs)])) == (
        {"files": "logs", "time": "aika", "run": "ajo"},
        MOTION,
    )


DISTRACTIONS = {
    "vaihe": lambda run, i: np.array(["fill", "heat", "cool"])[
        3 * rows_of(run) // len(run["aika"])
    ],
    "vaihde": lambda run, i: 1 + rows_of(run) // 12,
    "suunta": lambda run, i: np.degrees(
        np.arctan2(np.gradient(run["matka"]), np.gradient(run["korkeus"]))
    ).round(),
    "kuorma": lambda run, i: 100 * (i % 3) + 0 * rows_of(run),
    "kohina": noise,
    "paketti": lambda run, i: (200 + 7 * i + rows_of(run)) % 256,
    "mittari": lambda run, i: 5000 + 40 * i + np.cumsum(noise(run, i)) / 70,
    "alku": lambda run, i: np.where(rows_of(run) < 6, run["matka"], np.nan),
    "varalla": lambda run, i: 3.28 * run["korkeus"],
}


@pytest.mark.parametrize("layout", ["files", "one table", "by time", "a file a day"])
def test_the_runs_and_the_motion_are_told_from_all_else(start, layout):
    runs = [
        {**run, "varalla": run.pop("varalla"), "ajo": 1000 + 37 * i + 0 * rows_of(run)}
        for i, run in enumerate(adding(moves(), **DISTRACTIONS))
    ]
    runs = [pl.DataFrame(run).select(pl.exclude("varalla"), "varalla") for run in runs]
    tables = {
        "files": runs,
        "one table": [stacked(runs)],
        "by time": [stacked(runs).sort("aika")],
        "a file a day": [stacked(runs[:4]), stacked(runs[4:])],
    }[layout]
    text = start(tables)
    references, chosen = guessed(text)
    assert (references["time"], chosen) == ("aika", MOTION)
    assert references.get("run") == (None if layout == "files" else "ajo")
    for hint in ('measured = "d(mittari)"', "kuorma = 100", 'align = "vaihe"', 'align = "matka"'):
        assert f"\n# {hint}" in text


@pytest.mark.parametrize("one_table", [False, True])
@pytest.mark.parametrize("order", ["aika", "variable"])
def test_a_table_of_tags_is_recognised(start, order, one_table):
    runs = adding(moves(), aika=stamps, ajo=lambda run, i: [f"B{i}"] * len(run["aika"]))
    tables = [pl.DataFrame(run).unpivot(MOTION, index=["ajo", "aika"]).sort(order) for run in runs]
    references, chosen = guessed(start([stacked(tables)] if one_table else tables))
    assert references["long"] == {"name": "variable", "value": "value"}
    assert sorted(chosen) == sorted(MOTION)


SUMMARY = {"log": [f"log{i}" for i in range(8)], "who": [*"ABABABAB"]}


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("Index.csv", SUMMARY),
        ("log_summary.csv", {**SUMMARY, **{name: range(8) for name in (*MOTION, "aika")}}),
        ("zz.csv", {**SUMMARY, "load": np.arange(8) / 2}),
    ],
)
def test_a_summary_beside_the_logs_is_passed_over(start, name, summary):
    pl.DataFrame(summary).write_csv(f"logs/{name}")
    text = start(moves())
    assert "*" in guessed(text)[0]["files"]
    assert f'# table = "logs/{name}"' in text
    assert '# who = "' in text


def test_a_summary_does_not_hide_runs_in_another_format(start):
    pl.DataFrame(SUMMARY).write_csv("logs/index.csv")
    for number, run in enumerate(moves()):
        savemat(f"logs/log{number}.mat", run)
    assert guessed(start([]))[0] == {"files": "logs/*.mat", "time": "aika"}


def test_every_suggestion_works_once_it_is_uncommented(start):
    pl.DataFrame(SUMMARY).write_csv("logs/index.csv")
    text = start(adding(moves(), **DISTRACTIONS))
    text = re.sub(r"(?m)^# (table|\[context|who|kuorma|limit)", r"\1", text)
    for line in re.findall(r"(?m)^# \w+ = .*$", text):
        edited = text.replace(line, line[2:])
        if line.startswith(("# measured", "# total")):
            edited = edited.replace("formula =", "# formula =")
        assert loaded(edited) != loaded(text)
    assert tc.optimise(loaded(text)).cost > 0


def test_odd_names_stay_text(tmp_path):
    names = [
        "cost_rate",
        'a"\n[search]\x1b\x7f',
        "Cost Rate",
        "pi",
        "b\n[evil]",
        "back`tick\n[bad]",
    ]
    columns = {name: [1.5, 2, 4, 8, 9] * 2 for name in names}
    pl.DataFrame({"who": [*"aaaaabbbbb"], "Time": [0, 1, 2, 3, 4] * 2, **columns}).write_parquet(
        tmp_path / "long.parquet"
    )
    text = starter_problem([str(tmp_path)])
    problem = tomllib.loads(text)
    assert text.replace("\n", "").isprintable()
    assert list(problem) == ["references", "components", "endpoints", "cost", "constraints"]
    assert problem["references"] == {"files": str(tmp_path), "time": "Time", "run": "who"}
    assert problem["components"] == {
        "x_cost_rate": {"source": "`cost_rate`"},
        "a_search": {"source": f"`{names[1]}`"},
        "x_cost_rate_2": {"source": "`Cost Rate`"},
    }


@pytest.mark.parametrize("times", [("12:30", "12:31"), ("01/02/2024 9:00", "01/03/2024 8:00")])
def test_a_clock_that_needs_an_option_is_explained(tmp_path, times):
    (tmp_path / "a.csv").write_text("time,x\n{},1\n{},2\n".format(*times))
    assert "time_format" in starter_problem([str(tmp_path)])


@pytest.mark.parametrize(("content", "message"), [("", "is empty"), ("t,x\n0,1\n1,1\n", "varies")])
def test_files_with_nothing_to_optimise_are_refused(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        starter_problem([str(tmp_path)])
