import numpy as np
import pytest

from cli.study import LEARNT, contents, strict_json, write_problem

COLUMNS = "clock,x,height,fuel,load"


@pytest.fixture
def check(study, command):
    def run(changes, *arguments, code=0):
        write_problem(study, changes)
        words = "check", "problem.toml", *arguments, "--out", "checked", "--no-report"
        shown = command(*words, code=code)
        return shown if code == 2 else strict_json(study / "checked/check.json")

    return run


def recorded(study, run=3):
    return np.loadtxt(study / f"runs/run_{run:02d}.csv", delimiter=",", skiprows=1)


def save(path, table, header=COLUMNS):
    np.savetxt(path, table, delimiter=",", header=header, comments="")


@pytest.mark.parametrize(
    "changes", [{}, {"components/y/source": "2 * height - 1"}, {"cost": LEARNT, "context/load": 5}]
)
def test_the_answers_own_trajectory_loses_nothing(study, optimise, check, changes):
    optimise(changes)
    result = strict_json(study / "out/result.json")
    (run,) = check(changes, "out/trajectory.csv")["runs"]
    assert (run["cost"], run["measured_cost"]) == (pytest.approx(result["cost"], rel=1e-6), None)
    assert run["verdict"]["performable"] == result["verdict"]["performable"]
    assert run["broken"] == []
    assert run["constraints"][0]["margin"] == pytest.approx(
        result["constraints"][0]["margin"], abs=1e-3
    )


def test_a_recorded_run_has_its_own_costs_and_its_loss_adds_up(study, check):
    clock, x, height, fuel, _ = recorded(study).T
    (stated,) = check({}, "runs/run_03.csv")["runs"]
    own = np.trapezoid(np.gradient(x, clock) ** 2 + height**2, clock)
    assert stated["cost"] == pytest.approx(own, rel=2e-3)
    found = check({"cost": LEARNT}, "runs/run_03.csv")
    (run,) = found["runs"]
    assert run["measured_cost"] == pytest.approx(np.trapezoid(fuel, clock), rel=1e-3)
    lost = sum(change["saving"] for change in run["advice"]["changes"])
    assert lost == pytest.approx(run["cost"] - found["answer"]["cost"])


def test_a_plan_needs_neither_meter_nor_context(study, check):
    save(study / "recorder.csv", recorded(study)[:, :3], "clock,x,height")
    save(study / "components.csv", recorded(study)[:, :3], "time,x,y")
    changes = {"cost": LEARNT, "context/load": 5}
    save(study / "loaded.csv", recorded(study) * [1, 1, 1, 1, 0] + [0, 0, 0, 0, 5])
    runs = check(changes, "recorder.csv", "components.csv", "loaded.csv")["runs"]
    assert [run["cost"] for run in runs] == pytest.approx([runs[0]["cost"]] * 3)
    metered = [run["name"] for run in runs if run["measured_cost"] is not None]
    assert metered == ["loaded"]


def test_a_brief_excursion_that_smoothing_would_hide_breaks_its_limit(study, check):
    table = recorded(study)
    table[12, 2] = 3.25
    save(study / "spike.csv", table)
    (run,) = check({}, "spike.csv", "--strict", code=4)["runs"]
    assert run["broken"] == ["ceiling", "duration"]
    (ceiling,) = run["constraints"]
    assert (ceiling["margin"], ceiling["time"]) == pytest.approx((-0.25, table[12, 0]))


def test_a_run_that_stops_early_is_cheap_but_not_better(study, check):
    save(study / "short.csv", recorded(study)[:7])
    found = check({}, "short.csv")
    (run,) = found["runs"]
    assert run["cost"] < found["answer"]["cost"]
    assert "end of x" in run["broken"]
    assert run["verdict"]["against_best"] != "better"


def test_a_run_far_faster_than_any_recorded_is_doubtful(study, check):
    save(study / "hasty.csv", recorded(study) / [3, 1, 1, 1, 1])
    runs = check({}, "hasty.csv", "runs/run_03.csv")["runs"]
    verdicts = {run["name"]: run["verdict"]["performable"] for run in runs}
    assert verdicts == {"hasty": "doubtful", "run_03": "supported"}


def test_a_saved_fit_stands_for_the_recorded_runs(study, command, check):
    save(study / "new.csv", recorded(study))
    expected = check({"cost": LEARNT}, "new.csv")
    command("fit", "problem.toml", "--out", "fit.json")
    (study / "runs").rename(study / "gone")
    assert check({"cost": LEARNT}, "new.csv", "--fitted", "fit.json") == expected


def test_a_file_that_cannot_be_checked_is_named(study, check):
    (study / "empty.csv").touch()
    assert "empty" in check({}, "empty.csv", code=2).stderr
    save(study / "flat.csv", recorded(study)[:, :2], "clock,x")
    assert '"height"' in check({}, "flat.csv", code=2).stderr
    assert not (study / "checked").exists()
    found = check({}, "empty.csv", "runs/run_03.csv", "--strict", code=4)
    assert [run["name"] for run in found["left_out"]] == ["empty"]


def test_the_page_stands_beside_a_result_and_escapes_names(study, optimise, command):
    optimise()
    save(study / "<i>.csv", recorded(study))
    command("check", "problem.toml", "<i>.csv", "--out", "out")
    files = contents(study / "out")
    assert {"check.json", "result.json", "report.html"} < set(files)
    assert b"&lt;i&gt;" in files["check.html"]
    assert b"<i>" not in files["check.html"]
    assert files["check.html"].count(b"data:image/png") == 3  # two components, and the loss


def test_a_plan_that_the_bases_cannot_follow_pays_for_its_wiggles(study, check):
    s = np.linspace(0, 1, 401)
    x = s + 0.02 * np.sin(8 * np.pi * s)
    save(study / "wiggly.csv", np.column_stack([10 * s, x, 1 + 0 * s]), "time,x,y")
    (run,) = check({"cost/formula": "d(x)**2"}, "wiggly.csv")["runs"]
    assert run["cost"] == pytest.approx((1 + (0.16 * np.pi) ** 2 / 2) / 10, rel=0.01)


def test_a_whole_run_equality_is_not_broken_by_rounding(study, optimise, check):
    changes = {"constraints": {"level": "end(y) == start(y)", "budget": "integral(y) >= 9"}}
    optimise(changes)
    runs = check(changes, "out/trajectory.csv", "runs/run_03.csv")["runs"]
    broken = {run["name"]: run["broken"] for run in runs}
    assert broken["trajectory"] == []
    assert "level" in broken["run_03"]


@pytest.mark.parametrize("context", [{"context/load": 5}, {"context/crew": "late"}])
def test_a_run_from_another_context_is_adjusted_as_the_recorded_ones_are(
    study, optimise, check, context
):
    rows = (f"run_{run:02d},{'late' if run % 2 == 0 else 'early'}\n" for run in range(14))
    (study / "crews.csv").write_text("run,crew\n" + "".join(rows))
    changes = {"cost": LEARNT, "references/table": "crews.csv", **context}
    optimise(changes)
    (run,) = check(changes, "runs/run_03.csv")["runs"]
    costs = {r["name"]: r["cost"] for r in strict_json(study / "out/result.json")["references"]}
    assert run["cost"] == pytest.approx(costs["run_03"], rel=1e-6)


def test_a_run_that_skips_a_waypoint_without_a_time_is_told_so(study, optimise, check):
    changes = {"waypoints": [{"x": 0.5, "y": 1.05}], "search/radius": 3}
    optimise(changes)
    save(study / "low.csv", recorded(study) * [1, 1, 0, 1, 1] + [0, 0, 0.8, 0, 0])
    broken = {
        r["name"]: r["broken"] for r in check(changes, "out/trajectory.csv", "low.csv")["runs"]
    }
    assert broken["trajectory"] == []
    assert "waypoint 1 of y" in broken["low"]


def test_the_trajectory_may_have_been_saved_again_with_decimal_commas(study, optimise, check):
    optimise()
    text = (study / "out/trajectory.csv").read_text()
    (study / "again.csv").write_text(text.replace(",", ";").replace(".", ","))
    first, second = check({}, "again.csv", "out/trajectory.csv")["runs"]
    assert first["cost"] == pytest.approx(second["cost"])
