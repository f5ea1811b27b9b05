"""The built-in costs on whole problems, with simulated meters."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import SVR

import trajcore as tc
from simulated import crossings, effort, integral, metered

FAMILY = crossings(16, duration=2, jitter=0.1)
INPUTS = ["y", "d(x)", "d(y)"]
ROWS = pd.concat(map(pd.DataFrame, FAMILY.tables()))


def cubic(y):
    return 1 + effort(y) + y["y"] * y["d(x)"] ** 2


def least(rate):
    return FAMILY.cost(rate, FAMILY.optimum(rate))


def test_a_quadratic_given_by_an_unsymmetric_matrix():
    cost = tc.cost(
        "quadratic", inputs=["x", "d(y)"], matrix=[[1, -3], [0, 2]], vector=[0.5, 0], constant=4
    )

    def rate(y):
        return y["x"] ** 2 - 3 * y["x"] * y["d(y)"] + 2 * y["d(y)"] ** 2 + y["x"] / 2 + 4

    assert FAMILY.solve(cost).cost == pytest.approx(least(rate))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"matrix": [[1]]}, "2 rows"),
        ({"vector": [1]}, "2 numbers"),
        ({"constant": np.nan}, "NaN|nan"),
    ],
)
def test_a_malformed_quadratic_is_refused(options, cause):
    with pytest.raises(tc.InputError, match=cause):
        tc.cost("quadratic", inputs=["x", "y"], **options)


def test_a_polynomial_learns_an_exact_rate():
    learner = tc.cost("polynomial", measured="fuel", inputs=INPUTS, degree=3)
    solution = FAMILY.solve(learner, tables=metered(FAMILY, cubic, rows=801))
    assert solution.cost == pytest.approx(least(cubic), rel=1e-4)
    assert solution.fit.learnt.mape < 0.01
    measured = [run.measured_cost for run in solution.references]
    assert measured == pytest.approx(FAMILY.costs(cubic), rel=1e-5)


def test_rmse_and_mape_are_those_of_runs_left_out():
    tables = metered(FAMILY, cubic, bias=0.1, noise=0.1, rows=801)
    learner = tc.cost("polynomial", measured="fuel", inputs=INPUTS)
    learnt = tc.fit(FAMILY.problem(learner, tables=tables)).learnt
    rows = pd.concat([pd.DataFrame(t).assign(run=i, step=t["t"][1]) for i, t in enumerate(tables)])
    terms, misses = PolynomialFeatures(2).fit_transform(rows[INPUTS]), np.empty(len(rows))
    for run in range(16):
        own = (rows.run == run).to_numpy()
        model = LinearRegression().fit(terms[~own], rows.fuel[~own], rows.step[~own])
        misses[own] = rows.fuel[own] - model.predict(terms[own])
    totals = rows.assign(miss=misses).groupby("run").sum()
    assert learnt.rmse == pytest.approx(np.average(misses**2, weights=rows.step) ** 0.5, rel=0.01)
    assert learnt.mape == pytest.approx(100 * (totals.miss.abs() / totals.fuel).mean(), rel=0.01)


def test_a_meter_that_is_read_less_often_than_the_rest():
    tables = metered(FAMILY, cubic)
    sparse = [t | {"fuel": np.where(np.arange(201) % 10, np.nan, t["fuel"])} for t in tables]
    learner = tc.cost("polynomial", measured="fuel", inputs=INPUTS, degree=3)
    assert FAMILY.solve(learner, tables=sparse).cost == pytest.approx(least(cubic), rel=5e-3)


def test_the_measured_rate_may_be_a_formula_and_inputs_may_repeat_each_other():
    tables = [
        t | {"volts": 0 * t["t"] + 12, "amps": (2 + t["y"]) / 12, "z": 3 * t["y"]}
        for t in FAMILY.tables(201)
    ]
    solution = FAMILY.solve(
        tc.cost("polynomial", measured="volts * amps"),
        tables=tables,
        bases={name: tc.basis("legendre", size=4) for name in ("x", "y", "z", "volts")},
    )
    assert solution.cost == pytest.approx(least(lambda y: 2 + y["y"]), rel=1e-4)


@pytest.mark.parametrize("named", [False, True], ids=["arrays", "a frame in another order"])
def test_a_pipeline_is_a_cost(named):
    pipeline = make_pipeline(StandardScaler(), PolynomialFeatures(3), LinearRegression())
    pipeline.fit(ROWS[INPUTS[::-1]] if named else ROWS[INPUTS].to_numpy(), cubic(ROWS))
    solution = FAMILY.solve(tc.cost("estimator", pipeline, inputs=INPUTS))
    assert solution.cost == pytest.approx(least(cubic))


@pytest.mark.parametrize(
    "model",
    [SVR(epsilon=0.02), RandomForestRegressor(8, random_state=0)],
    ids=["smooth", "flat between steps"],
)
def test_any_estimator_finds_most_of_the_saving(model):
    rows = ROWS[["d(x)", "d(y)"]]
    solution = FAMILY.solve(tc.cost("estimator", model.fit(rows, effort(rows))), radius=1)
    start, best = (FAMILY.solve(radius=radius).cost for radius in (0, 1))
    assert start - integral(solution, effort) > 0.8 * (start - best)

    def predicted(y):
        return model.predict(pd.DataFrame(y)[rows.columns])

    assert solution.cost == pytest.approx(integral(solution, predicted), rel=1e-3)


def test_an_estimator_is_a_constraint():
    model = LinearRegression().fit(ROWS[["d(y)"]], -0.7 - ROWS["d(y)"])
    by_model, by_formula = (
        FAMILY.solve("-y", constraints={"sink": rule}, radius=4)
        for rule in (tc.cost("estimator", model), "d(y) >= -0.7")
    )
    assert "sink" in by_model.limited_by
    assert by_model.cost == pytest.approx(by_formula.cost)


def test_an_estimator_with_other_columns_is_refused():
    model = LinearRegression().fit(np.eye(2), [1, 2])
    with pytest.raises(tc.InputError, match="inputs"):
        tc.cost("estimator", model, inputs=["x"])
