import tomllib

import polars as pl
import pytest

from trajcore.io.problem.starter import starter_problem
from trajcore.model.errors import InputError


@pytest.mark.parametrize(
    ("files", "time", "run", "first"),
    [
        ("cessna_logs", "Lcl Time", None, "AltB"),
        ("drone_climbs.csv", "time_s", "flight", "height_m"),
        ("ferry", "t_s", None, "lon"),
        ("force_field", None, None, "x1"),
        ("robot_arm", None, None, "px"),
    ],
)
def test_guesses_on_recorded_data(shared, files, time, run, first):
    problem = tomllib.loads(starter_problem([str(shared / "data" / files)]))
    assert (problem["references"].get("time"), problem["references"].get("run")) == (time, run)
    assert next(iter(problem["components"].values())) == {"source": first}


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


def test_a_clock_that_needs_an_option_is_explained(tmp_path):
    (tmp_path / "a.csv").write_text("time,x\n12:30,1\n12:31,2\n")
    assert "time_format" in starter_problem([str(tmp_path)])


@pytest.mark.parametrize(("content", "message"), [("", "is empty"), ("t,x\n0,1\n1,1\n", "varies")])
def test_files_with_nothing_to_optimise_are_refused(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        starter_problem([str(tmp_path)])
