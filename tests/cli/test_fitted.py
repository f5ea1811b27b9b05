import shutil
import subprocess
import sys

import pytest

from cli.study import LEARNT, changed, contents, strict_json, write_problem

PROBLEMS = ["cessna_climb", "commute", "drone_climb", "ferry", "force_field", "jet_climb"]
PROBLEMS += ["robot_arm"]
FITTED = {"cost": LEARNT, "context/load": 5}

FIT_EACH = """
import sys
from trajcore.cli.commands import app
for problem, out in zip(sys.argv[1::2], sys.argv[2::2]):
    assert not app(["fit", problem, "--out", out], standalone_mode=False)
"""


@pytest.fixture(scope="module")
def fits(shared, tmp_path_factory):
    """A fit of each problem, made by another process, and the problem without its runs."""
    folder = tmp_path_factory.mktemp("fits") / "problems"
    shutil.copytree(shared / "problems", folder, copy_function=shutil.copyfile)
    pairs = [(shared / "problems" / f"{name}.toml", folder / f"{name}.json") for name in PROBLEMS]
    folder.chmod(0o755)
    subprocess.run([sys.executable, "-c", FIT_EACH, *(p for two in pairs for p in two)], check=True)
    return folder


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_fit_from_another_process_gives_the_same_files(shared, fits, command, tmp_path, name):
    command("optimise", shared / "problems" / f"{name}.toml", "--out", tmp_path / "a")
    command(
        "optimise",
        fits / f"{name}.toml",
        "--out",
        tmp_path / "b",
        "--fitted",
        fits / f"{name}.json",
    )
    assert strict_json(tmp_path / "a/result.json") == strict_json(tmp_path / "b/result.json")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.fixture
def saved(study, command):
    shown = command("fit", write_problem(study, FITTED), "--out", "fit.json")
    assert "14 runs used, 0 left out" in shown.stdout
    return "--fitted", "fit.json"


@pytest.mark.parametrize(
    "changes",
    [
        {"endpoints/y": {"start": 1.1}, "waypoints": [{"at": 0.5, "x": 0.5}]},
        {"context/load": 5.5},
        {"constraints/floor": "y >= 0.9", "search": {"radius": 1}},
        {"references/best": 5, "references/weights": "rank", "references/covariance": "empirical"},
        {"references/clusters": 2},
        {"cost/interval": "white-noise"},
        {"cost": {"formula": "y**2 * load"}},
    ],
)
def test_a_new_question_gets_the_answer_that_the_runs_give(study, optimise, saved, changes):
    optimise(FITTED | changes)
    expected = strict_json(study / "out/result.json")
    shutil.rmtree(study / "runs")
    optimise(FITTED | changes, *saved)
    found = strict_json(study / "out/result.json")
    for result in (expected, found):  # a fit knows what was measured, whatever the cost
        result["references"] = [changed({"measured_cost": None}, r) for r in result["references"]]
    assert found == expected


@pytest.mark.parametrize(
    ("changes", "held", "asked"),
    [
        ({"components/fuel": {"size": 2}}, '"x, y"', '"fuel, x, y"'),
        ({"components/y/source": "2 * height"}, '"height"', '"2 * height"'),
        ({"components/y/size": 5}, "size = 4", "size = 5"),
        ({"components/y/basis": "bspline"}, "Legendre", "BSpline"),
        ({"components/y/period": 360}, "none", '"360.0"'),
        ({"context": None}, '"load"', "none"),
        ({"references/end_when": "x > 0.9"}, "none", '"x > 0.9"'),
        ({"references/time": None}, '"clock"', "none"),
        ({"references/sheet": "B"}, "none", '"B"'),
        ({"references/keep": True}, "none", '"true"'),
        ({"cost/measured": "fuel / 2"}, '"fuel"', '"fuel / 2"'),
        ({"cost/degree": 3}, "degree = 2", "degree = 3"),
        ({"cost/inputs": ["y"]}, "no inputs", 'inputs = ["y"]'),
    ],
)
def test_what_a_fit_does_not_hold_is_named(optimise, saved, changes, held, asked):
    message = optimise(FITTED | changes, *saved, code=2).stderr
    assert f"the fit has {held}, and the problem {asked}." in message
    assert "fit again" in message


def test_a_fit_for_a_formula_has_learnt_no_cost(study, command, optimise):
    command("fit", "problem.toml", "--out", "fit.json")
    assert '"fuel"' in optimise({"cost": LEARNT}, "--fitted", "fit.json", code=2).stderr


def test_runs_that_changed_since_are_pointed_out(study, optimise, saved):
    (study / "runs").rename(study / "moved")
    moved = FITTED | {"references/files": "moved"}
    assert "have changed" not in optimise(moved, *saved).stderr
    shutil.copy(study / "moved/run_00.csv", study / "moved/new.csv")
    assert "have changed since fit.json" in optimise(moved, *saved).stderr


def test_a_missing_fit(optimise):
    assert "Cannot read absent.json" in optimise({}, "--fitted", "absent.json", code=2).stderr
