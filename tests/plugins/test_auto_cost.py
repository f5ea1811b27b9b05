"""The cost whose form is chosen, on simulated meters whose law is known."""

import json
import pickle

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, effort, metered
from trajcore.testing import checks

BASES = {name: tc.basis("legendre", size=10) for name in ("x", "u", "idle")}


def tables(law, count=24, noise=0.0, bias=0.0, seed=0):
    """Runs in which x, its rate v, u and idle wander about zero, each by itself."""
    rng, s, runs = np.random.default_rng(seed), np.linspace(0, 1, 301), []
    for _ in range(count):
        duration = rng.uniform(3, 5)
        x, u, idle = (
            np.polynomial.Legendre(rng.normal(size=4) / [3, 2, 3, 4], [0, 1]) for _ in BASES
        )
        run = {"t": duration * s, "x": x(s), "u": u(s), "idle": idle(s)}
        run |= {"load": rng.uniform(1, 2) + 0 * s, "tag": rng.normal() + 0 * s}
        rate = law(run | {"d(x)": x.deriv()(s) / duration})
        runs.append(run | {"meter": rate + rng.normal(0, bias) + rng.normal(0, noise, len(s))})
    return runs


def learnt_from(runs, context=(), bases=BASES, **options):
    references = tc.ReferenceSet.from_tables(runs, time="t")
    projection = tc.project(references, bases, context=context, measured="meter")
    return tc.learn_cost(tc.cost("auto", measured="meter", **options), projection)


def points(reach=1.0, count=2000):
    rng, names = np.random.default_rng(1), [*BASES, *(f"d({name})" for name in BASES)]
    values = {name: rng.uniform(-reach, reach, count) for name in names}
    return values | {"load": rng.uniform(1, 2, count), "tag": rng.normal(size=count)}


def error(model, law, reach=1.0):
    """The root mean square error, as a share of the rate's own spread."""
    values = points(reach)
    return np.sqrt(np.mean((model.rate(values) - law(values)) ** 2)) / law(values).std()


def motor(y):
    return 1 + 0.3 * y["u"] ** 2 + 2 * np.maximum(y["u"] * y["d(x)"], 0)


LAWS = {
    "linear": (lambda y: 4 + y["x"] - 2 * y["u"], {"x", "u"}),
    "quadratic": (lambda y: 5 + y["d(x)"] ** 2, {"d(x)"}),
    "cubic": (lambda y: 3 + y["x"] ** 2 * y["u"], {"x", "u"}),
    "quadratic with a kink in u*d(x)": (motor, {"u", "d(x)"}),
    "linear with a kink in u": (lambda y: 2 + y["x"] + np.abs(y["u"] - 0.23), {"x", "u"}),
    "linear with 2 kinks in u": (lambda y: 2 + y["x"] + 3 * y["u"].clip(-0.3, 0.4), {"x", "u"}),
    "quadratic above a floor": (
        lambda y: 1 + np.maximum(0.2 + y["u"] + y["x"] * y["u"] - y["x"] ** 2, 0),
        {"x", "u"},
    ),
}


@pytest.mark.parametrize("form", LAWS)
def test_the_law_is_found_and_holds_far_beyond_the_runs(form):
    law, inputs = LAWS[form]
    model = learnt_from(tables(law, noise=0.1)).model
    assert (model.form, set(model.inputs)) == (form, inputs)
    assert error(model, law, reach=3) < 0.05
    assert (model.quadratic() is not None) == (form in ("linear", "quadratic"))
    assert pickle.loads(pickle.dumps(model)) == model
    for check in checks(model):
        check()


@pytest.mark.parametrize("count", [2, 3, 5, 10])
def test_few_noisy_runs_are_not_overfitted(count):
    law = LAWS["linear"][0]
    assert error(learnt_from(tables(law, count, noise=0.3)).model, law, reach=2) < 0.1


@pytest.mark.parametrize("level", [0, 7])
def test_a_steady_meter_is_a_constant(level):
    model = learnt_from(tables(lambda y: level + 0 * y["x"], 5)).model
    assert (model.form, model.inputs) == ("constant", ())
    assert model.quadratic().constant == pytest.approx(level)


def test_a_context_is_kept_only_if_it_explains_more_than_the_meters_own_offsets():
    def law(y):
        return 3 + y["load"] * (2 + y["u"])

    model = learnt_from(tables(law, noise=0.1, bias=0.1), context=["load", "tag"]).model
    assert set(model.inputs) == {"u", "load"}
    assert error(model, law) < 0.1


def test_only_listed_inputs_are_used():
    assert set(learnt_from(tables(motor, 12), inputs=["u", "x"]).model.inputs) <= {"u", "x"}


def test_a_few_inputs_are_found_among_many():
    rng, runs = np.random.default_rng(2), tables(motor, noise=0.1)
    spare = [f"spare{index}" for index in range(10)]
    for run in runs:
        run |= {name: np.sin(rng.uniform(0.5, 2) * run["t"] + rng.normal()) for name in spare}
    model = learnt_from(runs, bases=BASES | dict.fromkeys(spare, BASES["x"])).model
    assert set(model.inputs) == {"u", "d(x)"}


def test_neither_units_nor_the_order_of_runs_matter():
    runs, values = tables(motor, 14, noise=0.2), points()
    units = {"t": 60, "x": 1e6, "u": -1e-5, "meter": 1e-9}
    other = [run | {name: run[name] * unit for name, unit in units.items()} for run in runs[::-1]]
    converted = values | {"u": -1e-5 * values["u"], "d(x)": 1e6 / 60 * values["d(x)"]}
    first, second = learnt_from(runs), learnt_from(other)
    assert 1e9 * second.model.rate(converted) == pytest.approx(first.model.rate(values), rel=1e-6)
    assert second.mape == pytest.approx(first.mape)


def test_the_error_is_that_of_a_form_chosen_without_the_run():
    """Only one run shows the kink, so a choice that had seen it would predict it too well."""
    runs = tables(lambda y: 9 + y["x"], 6)
    runs[0]["u"] = runs[0]["u"] + 4 * runs[0]["t"]
    extra = np.maximum(runs[0]["u"] - 3, 0)
    runs[0]["meter"] = runs[0]["meter"] + extra
    learnt = learnt_from(runs)
    assert "u" in learnt.model.inputs
    assert learnt.errors[0] == pytest.approx(np.trapezoid(extra, runs[0]["t"]), rel=1e-3)


def test_every_run_counts_though_the_form_is_chosen_on_a_sample():
    runs = tables(LAWS["linear"][0], 400, bias=0.5)
    model = learnt_from(runs, inputs=["x", "u"]).model
    misses = [np.trapezoid(run["meter"] - model.rate(run), run["t"]) for run in runs]
    assert abs(np.mean(misses)) < 1e-3 * np.std(misses)


def test_the_answer_is_the_true_optimum_and_a_saved_fit_gives_it_again(tmp_path):
    family = crossings(16, duration=2, jitter=0.1)
    learner = tc.cost("auto", measured="fuel")
    problem = family.problem(learner, tables=metered(family, effort, rows=801))
    solution = family.solve(learner, tables=metered(family, effort, rows=801))
    assert solution.cost == pytest.approx(family.cost(effort, family.optimum(effort)), rel=2e-3)
    tc.write_results(solution, tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["cost_model"]["model"] == "quadratic"
    tc.save_fit(solution.fit, tmp_path / "fit.json")
    assert tc.load_fit(tmp_path / "fit.json", problem).learnt.model == solution.fit.learnt.model


def test_an_offset_in_each_run_does_not_hide_a_smaller_effect():
    def law(y):
        return 5 + y["x"] + 0.2 * y["u"] ** 2

    model = learnt_from(tables(law, 12, noise=0.05, bias=1.0)).model
    assert model.quadratic().matrix == pytest.approx(np.diag([0, 0.2]), abs=0.02)


def test_a_rate_is_paired_with_its_inputs_in_real_time_on_aligned_runs():
    s, runs = np.linspace(0, 1, 201), []
    for bend, duration in np.random.default_rng(0).uniform([-0.5, 3], [0.5, 5], (12, 2)):
        speed = (1 + bend * (1 - 2 * s)) / duration
        runs.append({"t": duration * s, "x": s + bend * s * (1 - s), "meter": 1 + 20 * speed**2})
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(runs, time="t"),
        bases={"x": tc.basis("legendre", size=6)},
        cost=tc.cost("auto", measured="meter"),
        align="x",
    )
    model = tc.fit(problem).learnt.model
    assert model.rate({"d(x)": np.array([0.15, 0.35])}) == pytest.approx([1.45, 3.45], rel=0.01)
