"""A fit answers new questions as the runs would, without touching them."""

import pickle

import attrs
import pytest

import trajcore as tc
from simulated import crossings, effort, legendre, metered

FAMILY = crossings(jitter=0.1)
LEARNER = tc.cost("polynomial", measured="fuel", inputs=["d(x)", "d(y)"])
PROBLEM = FAMILY.problem(
    LEARNER, tables=metered(FAMILY, effort, noise=0.1), covariance="auto", envelope=True
)


class Gone(tc.ReferenceSet):
    def batches(self):
        raise AssertionError("the runs were read")


GONE = Gone(**attrs.asdict(PROBLEM.references, recurse=False))


@pytest.fixture(scope="module")
def fitted():
    return tc.fit(PROBLEM)


@pytest.mark.parametrize(
    "question",
    [
        {},
        {"radius": 0.5},
        {"nu": 3},
        {"nu_max": 1000},
        {"duration": 1.05},
        {"endpoints": tc.Endpoints(end={"x": 1.02}, waypoints=[tc.Waypoint(0.5, {"y": 0.45})])},
        {"constraints": {"deadline": "t <= 1.1"}},
        {"envelope": False},
        {"best": 3, "weights": "rank"},
        {"covariance": "empirical"},
        {"clusters": 2},
        {"interval": "white-noise"},
        {"cost": "y**2 + 1"},
    ],
    ids=lambda question: "-".join(question),
)
def test_the_answer_is_that_of_a_fresh_start(fitted, question):
    asked = attrs.evolve(PROBLEM, **question)
    answer, fresh = (
        tc.optimise(attrs.evolve(asked, references=GONE), fitted=fitted),
        tc.optimise(asked),
    )
    assert answer.trajectory == fresh.trajectory
    assert (answer.savings, answer.interval()) == (fresh.savings, fresh.interval())
    assert answer.warnings == fresh.warnings


def test_asking_leaves_the_fit_as_it_was(fitted):
    first = tc.optimise(PROBLEM, fitted=fitted)
    tc.optimise(attrs.evolve(PROBLEM, best=2, duration=0.9, radius=5), fitted=fitted)
    assert tc.optimise(PROBLEM, fitted=fitted) == first
    assert fitted == tc.fit(PROBLEM)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"bases": legendre(x=4, y=5)}, "basis of y"),
        ({"bases": legendre(x=4)}, "Components"),
        ({"sources": {"y": "2 * y"}}, "Source of y"),
        ({"periods": {"y": 360}}, "Period of y"),
        ({"end_when": "x > 0.9"}, "End_when"),
        ({"context": {"fuel": 1}}, "Context"),
        ({"keep": True}, "Keep"),
        ({"cost": attrs.evolve(LEARNER, degree=3)}, "learnt cost"),
        ({"cost": attrs.evolve(LEARNER, measured="2 * fuel")}, "Measured"),
    ],
)
def test_a_question_that_needs_the_runs_is_refused(fitted, question, cause):
    with pytest.raises(tc.InputError, match=f"{cause}.*fit again"):
        tc.optimise(attrs.evolve(PROBLEM, **question), fitted=fitted)


def test_a_fit_does_not_grow_with_the_rows():
    sizes = [
        len(
            pickle.dumps(tc.fit(FAMILY.problem(LEARNER, tables=metered(FAMILY, effort, rows=rows))))
        )
        for rows in (200, 20_000)
    ]
    assert sizes[1] < 1.01 * sizes[0]


def test_runs_read_in_several_batches_give_the_same_answer():
    assert FAMILY.solve(tables=FAMILY.tables(20_000)).cost == pytest.approx(FAMILY.solve().cost)
