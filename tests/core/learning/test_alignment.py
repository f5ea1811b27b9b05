"""Simulated runs whose events come at different times, aligned in each of the three ways."""

import pickle
from itertools import groupby

import attrs
import numpy as np
import pytest

import trajcore as tc
from aligned import S, batches, drives, problem_of, pulses
from trajcore.model.references import RunSource

KINDS = {
    "phases": lambda: (batches(), "step", ["temp"]),
    "monotone": lambda: (drives(), "x", ["x", "v"]),
    "auto": lambda: (pulses(), "auto", ["f"]),
}


def projected(runs, align, components, **options):
    return tc.fit(problem_of(runs, align, components, **options)).projection


def left_out(projection):
    return {run.name: run.reason for run in projection.left_out}


def on_progress(projection, name, s=S):
    space = projection.space
    return space.sample([name], s, projection.coefficients, projection.durations, {})[name]


@pytest.fixture(scope="module", params=KINDS)
def kind(request):
    runs, align, components = KINDS[request.param]()
    return runs, align, components, projected(runs, align, components)


def test_each_run_is_given_back_in_real_time(kind):
    runs, _, components, projection = kind
    assert len(projection) == len(runs)
    for index in (0, 7, 13):
        run, trajectory = runs[index], projection.trajectory(index)
        values, rates = trajectory(run["t"]), trajectory(run["t"], derivative=1)
        assert list(values) == components
        for name in components:
            assert values[name] == pytest.approx(run[name], abs=0.03 * np.ptp(run[name]))
            slopes = np.gradient(values[name], run["t"])
            assert np.median(np.abs(rates[name] - slopes)) < 2e-3 * np.abs(slopes).max()
        fractions = run["t"] / run["t"][-1]
        stacked = projection.sample([f"d({name})"], fractions, np.array([1, index]))
        assert stacked[f"d({name})"][1] == pytest.approx(rates[name], rel=1e-6, abs=1e-9)


def test_units_and_order_do_not_matter(kind):
    runs, align, components, projection = kind
    scales = {"t": 1 / 60} | dict(zip(components, (1e4, -1e-3), strict=False))
    other = {
        str(index): run | {name: scale * run[name] for name, scale in scales.items()}
        for index, run in reversed(list(enumerate(runs)))
    }
    bases = {name: tc.basis("bspline", size=6) for name in components[::-1]}
    again = projected(other, align, components, bases=bases, keep=True)
    clocks = [each.space.fraction_at(S, each.coefficients) for each in (projection, again)]
    assert clocks[1][::-1] == pytest.approx(clocks[0], abs=1e-6)


@attrs.frozen
class Piecemeal(RunSource):
    runs: tc.ReferenceSet

    def batches(self):
        for some in np.array_split(np.arange(len(self.runs)), 6):
            yield self.runs.take(some).batches().__next__()


def test_batches_do_not_matter(kind):
    runs, align, components, projection = kind
    source = Piecemeal(tc.ReferenceSet.from_tables(runs, time="t"))
    again = projected(runs, align, components, references=source)
    assert again.coefficients == pytest.approx(projection.coefficients, rel=1e-6, abs=1e-6)


def test_a_fit_is_saved_whole_and_answers_only_its_own_alignment(kind, tmp_path):
    problem = problem_of(*kind[:3])
    fit = tc.fit(problem)
    tc.save_fit(fit, tmp_path / "fit.json")
    assert tc.load_fit(tmp_path / "fit.json", problem) == fit == pickle.loads(pickle.dumps(fit))
    with pytest.raises(tc.InputError, match="Align: the fit has"):
        tc.load_fit(tmp_path / "fit.json", attrs.evolve(problem, align="time"))


def test_the_mean_of_registered_runs_keeps_their_peak():
    stretched, registered = (projected(pulses(), align, ["f"]) for align in ("time", "auto"))
    assert on_progress(stretched, "f").mean(axis=0).max() < 3
    assert on_progress(registered, "f").mean(axis=0).max() == pytest.approx(5, rel=0.04)


def test_registration_is_not_misled_by_a_component_of_noise_or_a_constant():
    rng = np.random.default_rng(0)
    runs = [run | {"hiss": rng.normal(size=len(S)), "flat": 0 * S + 3} for run in pulses()]
    registered = projected(runs, "auto", ["f", "hiss", "flat"])
    assert on_progress(registered, "f").mean(axis=0).max() == pytest.approx(5, rel=0.05)


def test_runs_from_rest_with_a_noisy_odometer_are_at_one_place_at_one_progress():
    runs = drives(noise=2.0)
    stretched, aligned = (projected(runs, align, ["x", "v"]) for align in ("time", "x"))
    assert len(aligned) == len(runs)
    assert on_progress(stretched, "x").std(axis=0).max() > 15
    assert on_progress(aligned, "x").std(axis=0).max() < 2.5


def test_a_run_that_turns_back_is_named_and_a_component_that_does_is_refused():
    runs = drives()
    runs[3] = runs[3] | {"x": runs[3]["x"][::-1]}
    assert left_out(projected(runs, "x", ["x", "v"])) == {
        "3": 'its "x" does not only rise, so it cannot be aligned'
    }
    with pytest.raises(tc.InputError, match="only rises or only falls"):
        projected(runs, "v", ["x", "v"])


@pytest.mark.parametrize("labels", [("up", "rest", "up", "down"), (1, 2, 3, 2)])
def test_a_label_may_come_twice_and_be_a_number(labels):
    runs = batches(labels, levels=(20, 50, 50, 80, 30))
    trajectory = projected(runs, "step", ["temp"]).trajectory(0)
    phases = trajectory.phase(runs[0]["t"])
    assert phases.tolist() == runs[0]["step"].astype(str).tolist()
    assert [label for label, _ in groupby(phases)] == list(map(str, labels))


def test_flicker_and_a_last_row_of_another_label_are_no_phases():
    runs = batches()
    for number, run in enumerate(runs):
        run["step"][3 + number] = "drain"
        run["step"][-1] = "done"
    projection = projected(runs, "step", ["temp"])
    assert projection.space.alignment.phases == ("fill", "boil", "drain")
    assert not left_out(projection)


def test_a_run_with_a_phase_missing_or_added_is_named():
    runs = batches()
    runs[2]["step"][runs[2]["step"] == "boil"] = "fill"
    runs[5]["step"][-12:] = "fill"
    reasons = left_out(projected(runs, "step", ["temp"]))
    assert reasons.keys() == {"2", "5"}
    assert "goes fill, drain, and that of the runs used fill, boil, drain" in reasons["2"]


@pytest.mark.parametrize(("column", "message"), [(0 * S, "throughout"), (S, "make it a component")])
def test_a_column_that_marks_no_phases_is_refused(column, message):
    with pytest.raises(tc.InputError, match=message):
        projected([run | {"step": column} for run in pulses()], "step", ["f"])
