"""Bad input gives exit code 2 and a message that names it. A traceback would fail `command`."""

import datetime
import math
import shutil

import pytest

from cli.study import LEARNT, changed, contents, toml, write_problem
from trajcore import InputError, load_problem
from trajcore.io.problem import keys

FULL = changed(
    {
        "waypoints": [{"at": 0.5, "y": 1.0}],
        "context/load": 5,
        "cost": LEARNT,
        "components/x/basis": "bspline",
    }
)
TABLES = {
    "": [*keys.TABLES],
    "references/": [*keys.REFERENCES],
    "components/x/": [*keys.COMPONENT, "size", "degree", "knots"],
    "endpoints/x/": [*keys.ENDPOINT],
    "waypoints/0/": [*keys.WAYPOINT],
    "cost/": [*keys.COST, "model", "measured", "inputs", "degree"],
    "search/": [*keys.SEARCH],
}
KEYS = [table + key for table, names in TABLES.items() for key in names]
NAMED = ["components/x", "endpoints/x", "waypoints/0/y", "context/load", "constraints/ceiling"]
NEVER_RIGHT = [math.nan, math.inf, -math.inf, 10**400, datetime.date(2020, 1, 1), [[1]], [math.nan]]
OF_EACH_TYPE = ["", "3", 0, -1, 2.5, True, [], ["x"], {}, {"a": {"b": 1}}, {"a": math.nan}]


def load(folder, changes):
    (folder / "p.toml").write_text(toml(changed(changes, FULL)))
    return load_problem(folder / "p.toml", lazy=True)


@pytest.mark.parametrize("path", KEYS + NAMED)
def test_every_key_with_every_wrong_value(tmp_path, path):
    load(tmp_path, {})
    for value in NEVER_RIGHT:
        with pytest.raises(InputError, match=rf"^p\.toml: .*\b{path.split('/')[-1]}\b"):
            load(tmp_path, {path: value})
    refused = 0
    for value in OF_EACH_TYPE:
        try:
            load(tmp_path, {path: value})
        except InputError:
            refused += 1
    assert refused >= 7  # no key takes values of more than two types


@pytest.mark.parametrize("path", [path for path in KEYS if not path.startswith("waypoints/")])
def test_every_misspelt_key_gets_the_nearest(tmp_path, path):
    with pytest.raises(InputError, match=f'Did you mean "{path.split("/")[-1]}"'):
        load(tmp_path, {path + path[-1]: 1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radius": 3}, "belongs under [search]"),
        ({"cost/best": 3}, "belongs under [references]"),
        ({"cost": None}, "[cost] is missing"),
        ({"cost": {"formla": "x"}}, '"formula"'),
        ({"cost": {"measured": "fuel", "degree": 3}}, 'model = "polynomial"'),
        ({"cost/formula": "d(z)**2"}, '[cost] uses "z"'),
        ({"cost/formula": "x^2"}, "[cost]: Cannot read"),
        ({"constraints/top": "y =< 3"}, "[constraints] top: Cannot read"),
        ({"references/end_when": "x"}, "[references] end_when: Cannot read"),
        ({"references/files": None}, "needs `files`"),
        ({"references/files": "logs\new"}, "Write paths with /"),
        ({"references/weights": "ranks"}, '"rank"'),
        ({"endpoints/d(z)": {"start": 0}}, '[endpoints] uses "z"'),
        ({"endpoints/x/end": "record"}, '"recorded"'),
        ({"waypoints": [{"at": 0.5, "z": 1}]}, 'waypoint 1 uses "z"'),
        ({"waypoints": [{"at": 5, "y": 1}]}, "waypoint 1: "),
        ({"components/x/basis": "bsplines"}, '"bspline"'),
        ({"components/time": {"source": "x"}}, 'cannot be named "time"'),
        ({"search/nu": 1, "search/radius": 1}, "one of radius, nu"),
        ({"search/envelope": "ranges"}, '"range"'),
        ({"search/solver": "daq"}, '"daqp"'),
        ({"search/radius": 1e10}, "at most 1e+09"),
        ({"components/x/size": 10**9}, "1,000"),
        ({f"components/{name}": {"size": 1000} for name in "xyzw"}, "3,000"),
        ({"cost/formula": "x" + " + x" * 9000}, "20,000"),
    ],
)
def test_slips_and_limits_are_refused_before_the_runs_are_looked_for(
    study, optimise, changes, message
):
    shutil.rmtree(study / "runs")
    result = optimise(changes, code=2)
    assert result.stderr.startswith("error: problem.toml: ")
    assert message in result.stderr
    assert not result.stdout
    assert not (study / "out").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--points 1", "--points must be"),
        ("--points 1000001", "--points must be"),
        ("--points many", "--points"),
        ("--samples 0", "--samples must be"),
        ("--samples 100001", "--samples must be"),
        ("--samples 100000 --points 501", "50,000,000 rows"),
        ("--seed -1", "--seed must be"),
        ("--jobs 0", "--jobs must be"),
        ("--jobs 100000", "--jobs must be"),
        ("--jobs 2 --scheduler=", "not both"),
        ("--scheduler=", "is empty"),
        ("--sample 3", "--samples"),
    ],
)
def test_bad_flags_are_refused_before_the_problem_is_opened(command, tmp_path, flags, message):
    result = command(
        "optimise", tmp_path / "absent.toml", "--out", tmp_path, *flags.split(), code=2
    )
    assert message in result.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"references/files": "rnus"}, 'Did you mean "runs"?'),
        ({"references/files": "runs/run_00.csv"}, "Only one run"),
        ({"references/time": "clok"}, '[references] time: run_00.csv has no column "clok". Did'),
        ({"references/run": "flight"}, "[references] run: "),
        ({"references/end_when": "height > 99"}, "never holds"),
        ({"references/end_when": "y > 1"}, "not components"),
        ({"references/best": 99}, "only 14 runs"),
        ({"references/weights": {"run_0": 1}}, "Did you mean"),
        ({"components/y/source": None}, '[components.y]: run_00.csv has no column "y"'),
        ({"components/y/source": "heigth / 2"}, 'Did you mean "height"?'),
        ({"components/y/source": "height ^ 2"}, "[components.y] source: Cannot read"),
        ({"components/y/source": "d(x)"}, "not components or derivatives"),
        ({"components/y/source": "sqrt(-height)"}, "No run can be used"),
        ({"components/x/size": 1}, "too small"),
        ({"context/lod": 5}, '[context] lod: run_00.csv has no column "lod". Did you mean "load"'),
        ({"cost": {**LEARNT, "measured": "fule"}}, "[cost] measured: "),
        ({"cost/formula": "log(-y)"}, "cost"),
        ({"cost/formula": "inf * y"}, "cost"),
    ],
)
def test_problems_that_do_not_suit_the_runs(optimise, changes, message):
    assert message in optimise(changes, code=2).stderr


@pytest.mark.parametrize("name", ["absent.toml", "runs", "runs/run_00.csv", "n" * 300])
def test_something_else_for_a_problem_file(study, command, name):
    assert name.rpartition("/")[2] in command("optimise", name, "--out", "out", code=2).stderr


def test_no_admissible_trajectory_is_code_3_and_leaves_the_earlier_result(study, optimise):
    optimise()
    before = contents(study / "out")
    result = optimise({"constraints/ceiling": "y <= -5"}, code=3)
    assert '"ceiling"' in result.stderr
    assert not result.stdout
    assert contents(study / "out") == before


def test_running_out_of_memory_is_explained(study, command, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("trajcore.fit", exhausted)
    assert "memory" in command("fit", write_problem(study), "--out", "f.json", code=2).stderr


def test_a_bug_is_not_passed_off_as_bad_input(optimise, monkeypatch):
    monkeypatch.setattr("trajcore.optimise", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        optimise()
