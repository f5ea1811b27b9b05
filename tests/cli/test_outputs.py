import csv
import json
import os
import shutil
import statistics
import sys
import tempfile

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy.integrate import simpson
from scipy.interpolate import BSpline

from cli.study import LEARNT, contents, strict_json, write_problem


def table(path):
    with path.open(newline="", encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def rebuilt(component, s):
    """A component at fractions of the duration, by the recipes in docs/command-line.md."""
    c, size, options = np.array(component["coefficients"]), component["size"], component["options"]
    if component["basis"] == "legendre":
        return legendre.legval(2 * s - 1, c * np.sqrt(2 * np.arange(size) + 1))
    if component["basis"] == "bspline":
        k = options["degree"]
        inner = options["knots"] or np.linspace(0, 1, size - k + 1)[1:-1]
        return BSpline([*[0] * (k + 1), *inner, *[1] * (k + 1)], c, k)(s)
    trend = [1 + 0 * s] if options["periodic"] else [1 + 0 * s, 2 * s - 1, 6 * s**2 - 6 * s + 1]
    waves = [2**0.5 * f(2 * np.pi * n * s) for n in range(1, size) for f in (np.sin, np.cos)]
    return c @ np.array([*trend, *waves][:size])


@pytest.mark.parametrize(
    "basis",
    [
        {"basis": "legendre"},
        {"basis": "bspline", "size": 6},
        {"basis": "bspline", "size": 5, "degree": 2, "knots": [0.2, 0.7]},
        {"basis": "fourier", "size": 6},
        {"basis": "fourier", "size": 3, "periodic": True},
    ],
)
def test_the_trajectory_can_be_rebuilt_from_the_result(study, optimise, basis):
    optimise({"components/y": {"source": "height", **basis}})
    result, columns = strict_json(study / "out/result.json"), table(study / "out/trajectory.csv")
    assert list(columns) == ["time", "x", "y", "cost_rate"]
    s = np.linspace(0, 1, 201)
    assert columns["time"] == pytest.approx(10 * s)
    x, y = (rebuilt(result["components"][name], s) for name in "xy")
    assert (columns["x"], columns["y"]) == (pytest.approx(x), pytest.approx(y))
    rate = np.gradient(x, 10 * s, edge_order=2) ** 2 + y**2
    assert columns["cost_rate"] == pytest.approx(rate, rel=1e-4)
    assert result["cost"] == pytest.approx(simpson(rate, x=10 * s), rel=1e-4)
    assert (x[0], x[-1]) == pytest.approx((0, 1), abs=1e-9)
    (ceiling,) = result["constraints"]
    assert ceiling == {
        "name": "ceiling",
        "margin": pytest.approx(3 - y.max(), abs=1e-4),
        "time": pytest.approx(10 * s[y.argmax()], abs=0.06),
        "active": False,
        "price": 0,
        "spans": [],
    }


def test_the_result_has_the_fixed_keys_and_agrees_with_itself(study, optimise):
    (study / "runs/broken.csv").write_bytes(b"PAR1 and no more")
    changes = {"cost": LEARNT, "context/load": 5, "references/clusters": 2, "references/best": 3}
    shown = optimise(changes | {"constraints/none": "x <= inf"})
    result = strict_json(study / "out/result.json")
    assert (result["format"], result["duration"]) == (1, 10)
    assert result["radius"] <= 2 + 1e-6
    assert result["nu"] is None or result["nu"] > 0
    assert result["arrival"] == pytest.approx({"time": 10, "cost": result["cost"]})
    interval = result["interval"]
    assert (interval["level"], interval["method"]) == (0.95, "runs")
    assert interval["low"] < result["cost"] < interval["high"]
    assert result["constraints"][1]["margin"] is None
    assert min(cluster["cost"] for cluster in result["clusters"]) == result["cost"]

    *used, broken = result["references"]
    assert set(broken) == {"name", "used", "reason", "cost", "measured_cost", "duration", "weight"}
    assert (broken["name"], broken["used"], broken["weight"]) == ("broken", False, 0)
    assert "broken.csv" in broken["reason"]
    assert 'warning: The run "broken" is left out' in shown.stderr
    assert any('"broken"' in warning for warning in result["warnings"])
    grouped = sorted(name for cluster in result["clusters"] for name in cluster["references"])
    assert grouped == [run["name"] for run in used]
    assert sum(run["weight"] for run in used) == pytest.approx(1)
    for run in used:
        recorded = table(study / f"runs/{run['name']}.csv")
        assert run["duration"] == recorded["clock"][-1]
        total = np.trapezoid(recorded["fuel"], recorded["clock"])
        assert run["measured_cost"] == pytest.approx(total, rel=1e-3)

    absolute = [run["cost"] - result["cost"] for run in used]
    percent = [100 * saved / abs(run["cost"]) for saved, run in zip(absolute, used, strict=True)]
    for kind, values in {"absolute": absolute, "percent": percent}.items():
        q1, median, q3 = statistics.quantiles(values, method="inclusive")
        spread = {"mean": statistics.mean(values), "std": statistics.stdev(values)}
        ranks = {"min": min(values), "q1": q1, "median": median, "q3": q3, "max": max(values)}
        assert result["savings"][kind] == pytest.approx(spread | ranks)
    assert f"{result['cost']:.6g} kg" in shown.stdout
    assert f"{statistics.mean(percent):.2f}" in shown.stdout
    assert "warning" not in shown.stdout


@pytest.mark.parametrize("formula", ["0", "1", "0 * x", "t"])
def test_a_cost_that_leaves_nothing_to_choose_still_gives_strict_json(study, optimise, formula):
    optimise({"cost/formula": formula})
    result = strict_json(study / "out/result.json")
    assert result["cost"] == pytest.approx({"1": 10, "t": 50}.get(formula, 0))
    assert result["interval"] is None


def test_samples_follow_the_seed_and_do_not_outlive_their_result(study, optimise):
    file = study / "out/samples.csv"
    optimise({}, "--samples", 3, "--points", 5, "--seed", 1)
    columns, first = table(file), file.read_bytes()
    assert list(columns) == ["sample", "time", "x", "y", "cost_rate"]
    assert columns["sample"].tolist() == [0] * 5 + [1] * 5 + [2] * 5
    assert columns["x"][4::5] == pytest.approx([1, 1, 1])
    optimise({}, "--samples", 3, "--points", 5, "--seed", 1)
    assert file.read_bytes() == first
    optimise({}, "--samples", 3, "--points", 5, "--seed", 2)
    assert file.read_bytes() != first
    (study / "out/result.json").unlink()
    optimise()
    assert list(contents(study / "out")) == ["report.html", "result.json", "trajectory.csv"]


def test_a_samples_file_of_someone_elses_is_left(study, optimise):
    (study / "out").mkdir()
    (study / "out/samples.csv").write_text("sample,mass\n1,2\n")
    optimise()
    assert (study / "out/samples.csv").read_text() == "sample,mass\n1,2\n"


@pytest.mark.parametrize("failure", [KeyboardInterrupt, MemoryError])
def test_a_late_failure_leaves_the_earlier_result(study, optimise, monkeypatch, failure):
    def fail(*_):
        raise failure

    optimise({}, "--samples", 2)
    before = contents(study / "out")
    monkeypatch.setattr(
        "trajcore.io.stored.outputs.table_of", fail
    )  # in the last file to be written
    optimise({"search/radius": 1}, "--samples", 2, code=130 if failure is KeyboardInterrupt else 2)
    assert contents(study / "out") == before


@pytest.mark.parametrize(
    "arguments",
    [
        "fit problem.toml --out problem.toml",
        "fit problem.toml --out runs/../runs/run_03.csv",
        "optimise problem.toml --out runs",
        "optimise problem.toml --out runs --fitted result.json",
        "optimise problem.toml --out . --fitted result.json",
    ],
)
@pytest.mark.parametrize("run", ["trajectory.csv", "samples.csv"])
def test_never_over_an_input(study, command, arguments, run):
    (study / "runs/run_00.csv").rename(study / "runs" / run)
    command("fit", "problem.toml", "--out", "result.json")
    before = contents(study)
    assert "is an input" in command(*arguments.split(), code=2).stderr
    assert contents(study) == before


def test_an_answer_beside_the_runs_is_not_read_as_one(study, command):
    arguments = "optimise", "problem.toml", "--out", "runs"
    assert command(*arguments, "--samples", 2).stdout.count("14 used, 0 left out") == 1
    assert command(*arguments).stdout.count("14 used, 0 left out") == 1


@pytest.mark.parametrize("out", ["problem.toml", "problem.toml/a", "n" * 300, "dangling", "taken"])
def test_an_unwritable_folder_is_refused_before_any_work(study, command, out):
    shutil.rmtree(study / "runs")
    (study / "dangling").symlink_to("nowhere")
    (study / "taken/report.html").mkdir(parents=True)
    for arguments in (("optimise", "problem.toml"), ("demo", "force-field")):
        assert "Cannot write" in command(*arguments, "--out", out, code=2).stderr


def test_a_folder_without_permission(study, command, monkeypatch):
    def denied(**_):  # permissions themselves do not bind a superuser
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", denied)
    assert "Permission denied" in command("fit", "problem.toml", "--out", "f", code=2).stderr


@pytest.mark.parametrize("name", ["=1+1", " @SUM(A1)", "-2", "\t+3", 'a;"=1', "a\n=1", "a,=1"])
def test_a_name_is_no_formula_in_a_spreadsheet(study, optimise, name):
    optimise({f"components/{name}": {"source": "fuel", "size": 2}}, "--samples", 1)
    for file in ("trajectory.csv", "samples.csv"):
        assert list(table(study / "out" / file))[-2].replace("'", "") == name
        header = (study / "out" / file).read_text().partition("cost_rate")[0]
        for separator in ",;\t\n":
            cells = [cell.strip('" \t') for cell in header.split(separator)]
            assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    assert name in json.loads((study / "out/result.json").read_text())["components"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_that_is_not_unicode(study, command):
    (study / "runs/run_00.csv").rename(study / "runs" / os.fsdecode(b"caf\xe9.csv"))
    command("fit", write_problem(study), "--out", "fit.json")
    command("optimise", "problem.toml", "--out", "out", "--fitted", "fit.json")
    first = strict_json(study / "out/result.json")["references"][0]
    assert (first["name"][:3], first["used"]) == ("caf", True)


def test_no_report_removes_an_older_page(study, optimise):
    optimise()
    assert "report" not in optimise({}, "--no-report").stdout
    assert list(contents(study / "out")) == ["result.json", "trajectory.csv"]


def test_strict_fails_on_a_doubtful_answer_and_still_writes_it(study, optimise):
    optimise({"search/duration": 3}, "--strict", code=4)
    assert strict_json(study / "out/result.json")["verdict"]["performable"] == "doubtful"
    optimise({"search/duration": 3})
    optimise({"search": None}, "--strict")
