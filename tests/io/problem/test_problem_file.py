import re
from pathlib import Path

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trajcore as tc
from cli.study import write_runs
from trajcore.io.problem import keys

TEXT = """\
# Höhe über Grund
[references]
files = ["runs/run_0*.csv", "runs/run_1?.csv"]
time = "clock"
start_when = "t >= 0"
end_when = "x >= 1"
best = 4
weights = "rank"
covariance = "empirical"
clusters = "auto"
keep = ["run_03"]

[components]
x = { size = 4 }
"höhe" = { source = "2 * Height", basis = "bspline", degree = 2, period = 360 }

[endpoints]
x = { start = 0, end = "recorded", tolerance = 0.01 }
"d(x)" = { end = 0.1 }
"höhe" = { integral = 20 }

[[waypoints]]
at = 0.5
x = 0.5
tolerance = 0.1

[context]
load = 5

[cost]
model = "polynomial"
measured = "fuel"
inputs = ["höhe", "load"]
degree = 3
interval = "white-noise"
unit = "m³"

[constraints]
band = "0 <= höhe <= 5"

[search]
nu_max = 10
scan = "linear"
duration = "longest"
envelope = "range"
solver = { name = "scipy", iterations = 50 }
"""


def load(folder, data):
    (folder / "p.toml").write_bytes(data)
    return tc.load_problem(folder / "p.toml", lazy=True)


def test_the_file_says_what_python_says(tmp_path):
    write_runs(tmp_path / "runs")
    (tmp_path / "p.toml").write_text(TEXT, encoding="utf-8")
    problem = tc.load_problem(tmp_path / "p.toml")
    assert problem == tc.Problem(
        references=tc.read_runs(
            tmp_path / "runs", time="clock", columns=["x", "load", "Height", "fuel"]
        ),
        bases={"x": tc.basis(size=4), "höhe": tc.basis("bspline", degree=2)},
        sources={"höhe": "2 * Height"},
        periods={"höhe": 360},
        endpoints=tc.Endpoints(
            start={"x": 0},
            end={"x": "recorded", "d(x)": 0.1},
            tolerance={"x": 0.01},
            integral={"höhe": 20},
            waypoints=[tc.Waypoint(0.5, {"x": 0.5}, tolerance=0.1)],
        ),
        context={"load": 5},
        cost=tc.cost("polynomial", measured="fuel", inputs=["höhe", "load"], degree=3),
        constraints={"band": "0 <= höhe <= 5"},
        start_when="t >= 0",
        end_when="x >= 1",
        best=4,
        weights="rank",
        covariance="empirical",
        clusters="auto",
        keep=["run_03"],
        nu_max=10,
        scan="linear",
        duration="longest",
        envelope="range",
        solver=tc.solver("scipy", iterations=50),
        interval="white-noise",
        unit="m³",
    )


def test_every_setting_of_a_problem_has_a_key():
    tables = {"references", "bases", "cost", "endpoints", "constraints", "context"}
    settings = (
        attrs.fields_dict(tc.Problem).keys() - tables - {"sources", "periods", "rotations", "table"}
    )
    assert settings == {*keys.SELECTION, *keys.COST, *keys.SEARCH}


def test_the_manual_has_every_key():
    page = (Path(__file__).parents[3] / "docs" / "problem-file.md").read_text(encoding="utf-8")
    assert [key for key in (*keys.HOMES, *keys.WAYPOINT) if f"`{key}`" not in page] == []


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_as_editors_save_it(tmp_path, encoding, line_end):
    saved = ("\ufeff" + TEXT.replace("\n", line_end)).encode(encoding)
    assert load(tmp_path, saved) == load(tmp_path, TEXT.encode())


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_an_unmarked_encoding_is_not_guessed(tmp_path, encoding):
    with pytest.raises(tc.InputError, match="Save the file as UTF-8"):
        load(tmp_path, TEXT.encode(encoding))


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("time = “clock”", "straight quotes"),
        ("time\xa0= 'clock'", "unusual space"),
        (r'files = "C:\Users\logs"', "paths with /"),
        ("d(x) = { start = 0 }", '"d(x)"'),
        ("envelope = False", "lower case"),
        ("radius = 2,5", "like 0.5"),
        ("radius = .5", "like 0.5"),
        ("radius: 2", "key = value"),
        ("time = clock", "text in quotes"),
        ("[search]", "once"),
    ],
)
def test_a_line_that_is_not_toml_is_shown_with_its_cure(tmp_path, line, cure):
    with pytest.raises(tc.InputError, match=f"line 2.*{re.escape(cure)}") as error:
        load(tmp_path, f"[search]\n{line}\n".encode())
    assert str(error.value).endswith(line)


@pytest.mark.parametrize(
    "data",
    [b"", b"a = " + b"[" * 5000, b"a = " + b"9" * 5000, b"[context]\n" + b"a." * 1500 + b"a = 1"],
    ids=["empty", "nested", "digits", "dotted"],
)
def test_extremes(tmp_path, data):
    with pytest.raises(tc.InputError, match=r"^p\.toml: "):
        load(tmp_path, data)


@settings(max_examples=150)
@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.text('[]{}=".,\n-0ex', max_size=3))
def test_any_edit_gives_a_problem_or_an_input_error(tmp_path, start, cut, inserted):
    try:
        outcome = load(tmp_path, (TEXT[:start] + inserted + TEXT[start + cut :]).encode())
    except tc.InputError as error:
        outcome = str(error)
    assert isinstance(outcome, tc.Problem) or outcome.startswith("p.toml: ")
