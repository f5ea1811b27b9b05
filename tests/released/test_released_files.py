"""What release 0.1.0 wrote opens whole, and still works. See `make.py`."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import trajcore as tc
from released.make import STUDY
from simulated import warning
from trajcore import plots

FOLDER = Path(__file__).parent / "0.1.0"


class Moved(pickle.Unpickler):
    """Plain unpickling, but for the folder in which the runs then lay."""

    def find_class(self, module, name):
        if name != "PosixPath":
            return super().find_class(module, name)
        return lambda *parts: (
            FOLDER / Path(*parts).as_posix().removeprefix(STUDY.as_posix()).lstrip("/")
        )


@pytest.fixture(scope="module", params=["learnt", "stated"])
def study(request):
    return request.param


@pytest.fixture(scope="module")
def old(study):
    with gzip.open(FOLDER / f"{study}.pickle.gz") as file:
        return Moved(file).load()


@pytest.fixture(scope="module")
def result(study):
    return json.loads((FOLDER / f"{study}.result.json").read_text())


def objective(cost, radius):
    """What ν = 2 minimises. It is stationary, so it is known far better than either term."""
    return 2 * cost + radius**2


def released_objective(result):
    return pytest.approx(objective(result["cost"], result["radius"]), rel=1e-6)


def check_answer(solution, study, result):
    """The paper's method gives the same answer. The default one may give a better."""
    if study == "stated":
        assert objective(solution.cost, solution.radius) == released_objective(result)
    else:
        assert solution.table()["y"].min() >= 0.8 - 1e-6
        assert solution.savings.absolute.mean > 0
    assert [run.name for run in solution.references if not run.used] == ["r15"]


def keys_of(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(keys_of(item, f"{path}/{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(keys_of(item, path) for item in value))
    return {path}


def test_a_problem_file_gives_a_result_with_every_key_that_it_had(tmp_path, study, result):
    solution = tc.optimise(tc.load_problem(FOLDER / f"{study}.toml"))
    check_answer(solution, study, result)
    tc.write_results(solution, tmp_path)
    assert keys_of(result) <= keys_of(json.loads((tmp_path / "result.json").read_text()))


def test_a_saved_fit_holds_what_the_pickled_one_does_and_answers(tmp_path, study, old, result):
    problem = tc.load_problem(FOLDER / f"{study}.toml", lazy=True)
    fit = tc.load_fit(FOLDER / f"{study}.fit.json", problem)
    assert (fit.projection, fit.learnt) == (old["fit"].projection, old["fit"].learnt)
    check_answer(tc.optimise(problem, fitted=fit), study, result)
    tc.save_fit(fit, tmp_path / "again.json")
    assert tc.load_fit(tmp_path / "again.json", problem) == fit


def test_a_saved_fit_says_what_it_lacks_where_that_matters(study):
    problem = tc.load_problem(FOLDER / f"{study}.toml")
    fit = tc.load_fit(FOLDER / f"{study}.fit.json", problem)
    said = [warning(tc.optimise(problem, fitted=each), "lacks") for each in (fit, None)]
    assert [bool(each) for each in said] == [study == "learnt", False]


@pytest.mark.parametrize("kind", ["problem", "lazy problem"])
@pytest.mark.parametrize("fitted", [None, "fit"])
def test_a_pickled_problem_is_answered(study, old, result, kind, fitted):
    check_answer(tc.optimise(old[kind], fitted=old.get(fitted)), study, result)


def test_a_pickled_program_and_prior_are_solved(study, old, result):
    solution, program = old["solution"], old["program"]
    again = tc.solve(program, solution.solver, nu=2 if study == "stated" else None)
    if study == "stated":
        assert objective(again.cost, again.radius) == released_objective(result)
    else:
        assert again.cost == pytest.approx(result["cost"], rel=1e-5)
    free = tc.solve(tc.build_qp(old["prior"], program.cost, envelope=False), solution.solver)
    assert free.cost < old["prior"].weights @ old["prior"].costs


def test_a_pickled_solution_is_traded_off_and_sampled(old):
    costs = [optimum.cost for optimum in tc.trade_off(old["solution"], [1, 2]).values()]
    assert len(costs) == 2
    assert costs[1] <= costs[0] + 1e-9
    assert len(tc.sample(old["solution"], 8, seed=1)) == len(old["samples"]) == 8


def test_a_pickled_solution_is_written_and_drawn(tmp_path, old, result):
    tc.write_results(old["solution"], tmp_path, samples=old["samples"])
    written = json.loads((tmp_path / "result.json").read_text())
    for key in ("cost", "duration", "radius", "savings", "arrival"):
        assert written[key] == result[key]
    for name, component in result["components"].items():
        assert written["components"][name]["coefficients"] == component["coefficients"]
    assert plots.plot_components(old["solution"]).axes


def test_pickled_runs_and_formulas_keep_their_values(old):
    runs = old["references"]
    assert runs.names == tuple(f"r{number}" for number in range(16))
    assert len(tc.project(runs, {"x": tc.basis("legendre", size=4)})) == 16
    values = {"x": np.array([-1.0, 2.0]), "d(y)": np.array([5.0, 3.0])}
    assert old["formula"].rate(values) == pytest.approx([np.pi, 18 + np.pi])


def test_old_values_can_be_pickled_again(old):
    assert pickle.loads(pickle.dumps(old)) == old
