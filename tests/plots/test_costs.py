import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajcore as tc
from plots.drawn import levels, marked, points
from simulated import crossings, effort, metered
from trajcore.plots import plot_cost_model, plot_savings, plot_trade_off


def dots(axes):
    return np.hstack([points(axes, "Best run"), points(axes, "Other runs")])


def test_savings_show_each_runs_cost_and_the_answers_interval(solution, family):
    (axes,) = plot_savings(solution).axes
    costs = np.sort(family.costs(effort))
    assert_allclose(dots(axes), [np.arange(1, 31), costs])
    assert levels(axes, "Mean run") == pytest.approx([costs.mean()])
    assert levels(axes, "Optimised run") == [solution.cost]
    (shade,), interval = marked(axes, "95% interval"), solution.interval(0.95)
    edges = shade.get_y(), shade.get_y() + shade.get_height()
    assert edges == pytest.approx((interval.low, interval.high))
    assert axes.get_ylabel() == "cost (J)"


def test_the_trade_off_agrees_with_another_solver():
    family = crossings()
    (axes,) = plot_trade_off(family.solve(), radii=[3, 1]).axes
    costs = [family.cost(effort, family.optimum(effort, radius=radius)) for radius in (1, 2, 3)]
    assert_allclose(points(axes, "Other radii"), [[1, 2, 3], costs], rtol=1e-5)
    assert_allclose(points(axes, "Optimised run").ravel(), [2, costs[1]], rtol=1e-5)


def test_a_radius_with_no_answer_is_left_out():
    solution = crossings().solve(constraints={"low": "y <= 0.33"}, radius=4)
    (axes,) = plot_trade_off(solution, radii=[0, 5]).axes
    assert_allclose(points(axes, "Other radii")[0], [4, 5], rtol=1e-5)


def test_the_cost_model_sets_predicted_against_measured():
    family = crossings()
    tables = metered(family, lambda run: 1 + run["y"] ** 2)
    tables[7]["fuel"] = tables[7]["fuel"] + 0.5
    cost = tc.cost("polynomial", measured="fuel", inputs=["y"])
    (axes,) = plot_cost_model(family.solve(cost, tables=tables, keep=True)).axes
    measured, predicted = dots(axes)
    true = family.costs(lambda run: 1 + run["y"] ** 2)
    assert_allclose(np.sort(measured), np.sort(true + 0.5 * (np.arange(30) == 7)), atol=1e-3)
    # Only a fit that has not seen the wrong meter gets that run's true cost.
    assert predicted[measured.argmax()] == pytest.approx(true[7], abs=1e-3)


def test_a_given_cost_has_no_fit_to_show(solution):
    with pytest.raises(tc.InputError, match="given, not learnt"):
        plot_cost_model(solution)
