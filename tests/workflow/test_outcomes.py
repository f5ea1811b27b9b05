"""One number a run, learnt from the whole curve. The true outcomes are simulated."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import legendre
from trajcore.core.learning import learn_outcome
from trajcore.core.learning.features import candidate_terms, feature_values, formula_of, values_of
from trajcore.core.numerics.integration import run_costs
from trajcore.formula import Formula
from trajcore.workflow.outcomes import predictions

S = np.linspace(0, 1, 81)


def bakes(count=60, seed=0):
    rng, curve = np.random.default_rng(seed), np.polynomial.legendre.legval
    return [
        {
            "time": S * rng.uniform(9, 11),
            "temp": curve(2 * S - 1, rng.normal([60, 0, 0, 0], [3, 3, 2, 1])),
            "air flow": curve(2 * S - 1, rng.normal([1, 0.5], 0.2)),
        }
        for _ in range(count)
    ]


def mean(values):
    return np.trapezoid(values, np.linspace(0, 1, len(values)))


def along(run):
    return run["time"] / run["time"][-1]


TRUTHS = {
    "early heat harms": lambda run: mean((run["temp"] - 60) * (1.3 - 2 * along(run))),
    "an optimum": lambda run: (mean(run["temp"]) - 61) ** 2,
    "off a profile": lambda run: mean((run["temp"] - 58 - 4 * along(run)) ** 2),
    "a bill": lambda run: np.trapezoid((run["temp"] - 20) * run["air flow"], run["time"]),
    "a peak": lambda run: run["temp"].max(),
}


def measured(truth, runs, noise=0.05, seed=1):
    values = np.array([truth(run) for run in runs], dtype=float)
    return values + np.random.default_rng(seed).normal(0, noise * (values.std() or 1), len(runs))


def problem(runs=None, **settings):
    runs = runs or bakes()
    columns = {key: settings.pop(key) for key in ("waste", "purity", "oven") if key in settings}
    return tc.Problem(
        references=tc.ReferenceSet.from_tables(runs, time="time"),
        bases=legendre(temp=4, **{"air flow": 2}),
        table={"bake": range(len(runs)), **columns},
        **({"radius": 2, "envelope": False} | settings),
    )


def performed(solution):
    time = S * solution.duration
    return {"time": time, **solution.trajectory(time)}


@pytest.mark.parametrize("kind", TRUTHS)
def test_the_answer_has_a_low_outcome_that_lies_in_its_interval(kind):
    truth = TRUTHS[kind]
    waste = measured(truth, bakes())
    solution = tc.optimise(problem(waste=waste, outcome="waste"))
    real, interval = truth(performed(solution)), solution.interval(0.99)
    assert real <= np.quantile([truth(run) for run in bakes()], 0.15)
    assert interval.low <= real <= interval.high
    assert interval.high - interval.low < waste.std()
    assert solution.warnings == ()
    assert any('"waste" is learnt from 60 runs' in note for note in solution.notes)


def test_every_term_means_the_same_as_a_formula_and_as_numbers():
    runs = tc.fit(problem(bakes(12), cost="1", keep=True)).projection
    states, rng = (
        np.column_stack([runs.coefficients, np.log(runs.durations)]),
        np.random.default_rng(0),
    )
    for term in candidate_terms(runs):
        features = [tuple((number, 0.3) for number in feature) for feature in term.features]
        slopes = rng.normal(size=len(features))
        values = values_of((number for feature in term.features for number in feature), runs)
        wanted = 2 + feature_values(features, values) @ slopes
        found = run_costs(Formula(formula_of(2, features, slopes)), runs.space, states, {})
        assert found == pytest.approx(wanted, abs=1e-3 * np.abs(wanted).max()), term.words


def test_the_left_out_error_is_the_error_on_new_runs():
    truth, ratios = TRUTHS["off a profile"], []
    new = tc.fit(problem(bakes(200, seed=99), cost="1", keep=True)).projection
    states = np.column_stack([new.coefficients, np.log(new.durations)])
    for seed in range(6):
        runs = bakes(40, seed)
        values = [truth(run) for run in runs] + np.random.default_rng(seed).normal(0, 3, 40)
        learnt = learn_outcome("y", tc.fit(problem(runs, cost="1", keep=True)).projection, values)
        misses = run_costs(Formula(learnt.formula), new.space, states, {}) - [
            truth(run) for run in bakes(200, 99)
        ]
        ratios.append(learnt.rmse / np.sqrt(np.mean(misses**2) + 9))
    assert 0.85 < np.mean(ratios) < 1.25


@pytest.mark.parametrize("signal", [0, 1])
def test_runs_beyond_those_regressed_on_keep_their_values_and_test_it(monkeypatch, signal):
    monkeypatch.setattr("trajcore.core.learning.outcomes._MOST_RUNS", 100)
    runs = tc.fit(problem(bakes(240), cost="1", keep=True)).projection
    noise = np.random.default_rng(0).normal(0, 0.1, 240)
    values = signal * np.array([mean(run["temp"]) for run in bakes(240)]) + noise
    learnt = learn_outcome("y", runs, values)
    assert dict(zip(learnt.names, learnt.measured, strict=True)) == dict(
        zip(runs.names, values, strict=True)
    )
    assert learnt.rmse == pytest.approx(noise.std(), rel=0.2)


def test_noise_is_hardly_ever_taken_for_a_signal():
    runs, rng = tc.fit(problem(bakes(25), cost="1", keep=True)).projection, np.random.default_rng(0)
    assert sum(learn_outcome("y", runs, rng.normal(size=25)).is_predicted for _ in range(30)) <= 1


def test_an_outcome_that_the_runs_do_not_predict_is_said_to_be_so():
    waste = np.random.default_rng(2).normal(20, 1, 60)
    solution = tc.optimise(problem(waste=waste, outcome="waste"))
    assert 'do not predict "waste"' in solution.warnings[0]
    assert solution.cost == pytest.approx(waste.mean())
    assert solution.interval().high - solution.cost == pytest.approx(2 * waste.std(), rel=0.1)
    assert mean(performed(solution)["temp"]) == pytest.approx(60, abs=1)


def test_a_limit_on_an_outcome_holds_beside_another_outcome_to_minimise():
    def purity(run):
        return 0.98 + 0.002 * (mean(run["temp"]) - 62)

    columns = {
        "purity": measured(purity, bakes(), 0.01),
        "waste": measured(TRUTHS["a bill"], bakes()),
    }
    asked = problem(
        **columns, outcome="waste", constraints={"pure": "100 * purity >= 98"}, radius=3
    )
    solution = tc.optimise(asked)
    assert purity(performed(solution)) == pytest.approx(0.98, abs=1e-4)
    free = tc.optimise(attrs.evolve(asked, constraints={}), fitted=solution.fit)
    assert free.cost < solution.cost


def test_a_limit_on_what_cannot_be_predicted_is_not_passed_off_as_held():
    purity = np.random.default_rng(2).normal(0.97, 0.01, 60)
    solution = tc.optimise(
        problem(purity=purity, cost="temp", constraints={"pure": "purity >= 0.98"})
    )
    assert "No limit on it is held" in solution.warnings[0]


def test_the_length_of_a_phase_may_have_an_optimum():
    rng, runs, waste = np.random.default_rng(0), [], []
    for _ in range(30):
        ends, fine = np.cumsum(rng.uniform(20, 32, 2)), np.linspace(0, 1, 401)
        temp = np.interp(fine * ends[1], [0, *ends], rng.normal([20, 80, 70], 1))
        phase = np.where(fine * ends[1] < ends[0], "heat", "soak")
        runs.append({"time": fine * ends[1], "temp": temp, "air flow": fine, "phase": phase})
        waste.append((ends[1] - ends[0] - 28) ** 2 + rng.normal(0, 0.3))
    solution = tc.optimise(problem(runs, waste=waste, outcome="waste", align="phase"))
    soaks = solution.trajectory.phase(np.linspace(0, solution.duration, 2001)) == "soak"
    assert soaks.mean() * solution.duration == pytest.approx(28, abs=0.4)


def test_a_formula_of_outcomes_is_learnt_for_the_context_and_without_empty_cells():
    oven = np.resize(["old", "new", "spare"], 60)
    waste = measured(TRUTHS["an optimum"], bakes(), 0.01) + 7 * (oven == "old")
    waste[[3, 8]], waste[[20, 41]] = np.nan, -999
    asked = problem(
        waste=waste,
        purity=np.ones(60),
        oven=oven,
        outcome="2 * waste - purity",
        context={"oven": "old"},
    )
    solution = tc.optimise(asked)
    assert solution.cost == pytest.approx(13, abs=0.3)
    assert len(solution.fit.projection) == 60
    assert any("-999" in note for note in solution.notes)


def test_the_order_of_the_runs_does_not_matter_and_a_saved_fit_learns_any_outcome(tmp_path):
    waste = measured(TRUTHS["off a profile"], bakes(), 0.3)
    asked = problem(waste=waste, outcome="waste")
    backwards = attrs.evolve(asked, references=asked.references.take(range(59, -1, -1)))
    tc.save_fit(tc.fit(attrs.evolve(backwards, outcome=None, cost="1")), tmp_path / "fit.json")
    again = tc.optimise(asked, fitted=tc.load_fit(tmp_path / "fit.json", asked))
    assert again.cost == pytest.approx(tc.optimise(asked).cost, rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outcome": "wast"}, 'Did you mean "waste"'),
        ({"cost": "1", "constraints": {"a": "tmep <= 3"}}, 'Did you mean "temp"'),
        ({"outcome": "oven"}, "holds text"),
        ({"outcome": "waste + duration()"}, "only columns of the table"),
        ({"outcome": "purity"}, "Only 3 of the runs"),
        ({"outcome": "waste", "cost": "1"}, "not cost and outcome"),
        ({"outcome": "waste", "noise": 1}, "`noise`"),
        ({"outcome": "waste", "interval": "white-noise"}, "white-noise"),
    ],
)
def test_what_cannot_be_learnt_is_refused(settings, message):
    columns = {"waste": np.arange(60.0), "oven": ["old"] * 60, "purity": [1, 2, 3] + [np.nan] * 57}
    with pytest.raises(tc.InputError, match=message):
        tc.optimise(problem(**columns, **settings))


def test_a_limited_outcome_is_predicted_with_an_interval_that_holds_the_truth():
    def truth(run):
        return 0.98 + 0.002 * (mean(run["temp"]) - 62)

    limit = {"pure": "purity >= 0.98"}
    asked = problem(purity=measured(truth, bakes()), cost="temp", constraints=limit)
    solution = tc.optimise(asked)
    ((_, value, interval),) = predictions(solution)
    assert value == pytest.approx(0.98, abs=1e-6)
    assert interval.low < truth(performed(solution)) < interval.high < 0.981
