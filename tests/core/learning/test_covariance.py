"""Covariance estimators: ours, a stranger's, and scikit-learn's."""

import pickle

import attrs
import numpy as np
import pytest
from sklearn.covariance import OAS, EmpiricalCovariance, GraphicalLasso, MinCovDet, ShrunkCovariance
from sklearn.linear_model import Ridge
from sklearn.preprocessing import StandardScaler

import trajcore as tc
from simulated import crossings, loose_ends
from testing.sound_plugins import Diagonal
from trajcore.model.covariance import Empirical, Shrunk


def prior_of(family, covariance, **options):
    return tc.fit(family.problem(covariance=covariance, keep=True, **options)).ranking.whole


@attrs.frozen
class Delegating(tc.CovarianceEstimator):
    """So that the core cannot tell that it has the answer at hand."""

    to: tc.CovarianceEstimator

    def estimate(self, deviations):
        return self.to.estimate(deviations)


@pytest.mark.parametrize("count", [4, 30])
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_a_name_its_estimator_and_scikit_learns_agree(count, jitter):
    family = crossings(count, jitter=jitter)
    plain, auto = (prior_of(family, name) for name in ("empirical", "auto"))
    assert np.allclose(plain.covariance, np.cov(plain.states.T, ddof=0), atol=1e-14)
    assert (auto.shrinkage > 0) == (count == 4)
    for named, estimator in [
        (plain, Delegating(Empirical())),
        (plain, EmpiricalCovariance()),
        (auto, Delegating(Shrunk())),
    ]:
        assert np.allclose(prior_of(family, estimator).covariance, named.covariance, atol=1e-14)


@pytest.mark.parametrize(
    "estimator", [Diagonal(), OAS(), MinCovDet(random_state=0), GraphicalLasso(0.1)], ids=repr
)
def test_no_estimator_breaks_a_relation_that_the_runs_obey(estimator):
    family = crossings(60, jitter=0.1)
    solution = family.solve(covariance=estimator, radius=3)
    ends = solution.trajectory([0, solution.duration])
    assert np.allclose([ends["x"], ends["y"]], [[0, 1], [0, 0]], atol=1e-8)
    assert solution.cost != pytest.approx(family.solve(radius=3).cost, rel=1e-4)


def test_the_answer_does_not_depend_on_units_or_on_the_basis_of_a_span():
    family, estimator = crossings(jitter=0.1), ShrunkCovariance(shrinkage=0.5)
    expected = pytest.approx(family.solve(covariance=estimator).cost, rel=1e-7)
    tables = [table | {"y": 1e6 * table["y"]} for table in family.tables()]
    cost = "d(x)**2 + (d(y) / 1e6)**2"
    assert family.solve(cost, tables=tables, covariance=estimator).cost == expected
    splines = dict.fromkeys("xy", tc.basis("bspline", size=4))
    assert family.solve(bases=splines, covariance=estimator).cost == expected


def test_the_callers_estimator_is_neither_fitted_nor_followed():
    estimator = ShrunkCovariance(shrinkage=0.5)
    problem = crossings().problem(covariance=estimator)
    fitted, before = tc.fit(problem), tc.optimise(problem).cost
    assert not hasattr(estimator, "covariance_")
    estimator.set_params(shrinkage=0.9)
    twin = pickle.loads(pickle.dumps(problem))
    assert twin == problem
    assert tc.optimise(twin, fitted=fitted).cost == before
    changed = attrs.evolve(problem, covariance=estimator)
    assert tc.optimise(changed, fitted=fitted).cost == tc.optimise(changed).cost != before


def test_a_problem_file_names_an_estimator(tmp_path):
    registry = tc.Registry.discover().with_plugin(tc.Plugin(api=1, provides={"mine": Diagonal}))
    (tmp_path / "problem.toml").write_text(
        'references = { files = "runs", covariance = { name = "mine" } }\n'
        'components = { x = {} }\ncost = { formula = "x**2" }\n'
    )
    problem = tc.load_problem(tmp_path / "problem.toml", lazy=True, registry=registry)
    assert problem.covariance == tc.covariance("mine", registry=registry) == Diagonal()


@attrs.frozen
class Negative(tc.CovarianceEstimator):
    def estimate(self, deviations):
        return -Empirical().estimate(deviations)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (OAS, r"Call it: OAS\(\)"),
        (object(), "cannot be <object"),
        (StandardScaler(), "has no `covariance_`"),
        (Ridge(), r"Ridge\(\) failed on 40 runs"),
        (Negative(), r"Negative\(\) failed .* negative eigenvalue"),
    ],
)
def test_what_is_no_covariance_is_refused_by_name(covariance, message):
    with pytest.raises(tc.TrajcoreError, match=message):
        loose_ends().solve("x**2", covariance=covariance)
