"""Each mistake raises one of our errors, which names the cause."""

import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, legendre

FAMILY = crossings(8)
TABLES = FAMILY.tables()
PROBLEMS = [
    ({"tables": TABLES[:1]}, "one run"),
    ({"tables": [t | {"y": t["y"] * np.nan} for t in TABLES]}, '"y".*NaN'),
    ({"tables": [t | {"t": t["t"] * np.nan} for t in TABLES]}, "time"),
    ({"tables": [t | {"y": ["high"] * 41} for t in TABLES]}, 'numeric column "y"'),
    ({"bases": legendre(x=4, y=4, height=4)}, '"height"'),
    ({"bases": {}}, "no components"),
    ({"bases": {"x": "legendre"}}, "trajcore.basis"),
    ({"bases": legendre(t=3)}, 'named "t"'),
    ({"bases": legendre(x=1000, y=1000, u=1000, v=1000)}, "3,000"),
    ({"cost": "d(xx)**2"}, '"xx".*Did you mean "x"'),
    ({"cost": 3}, "cost"),
    ({"cost": "d(d(y))", "bases": {"y": tc.basis("bspline", size=4, degree=1)}}, "order 2"),
    ({"constraints": {"roof": "height <= 1"}}, '"roof".*"height"'),
    ({"constraints": {"roof": "y + 1"}}, "comparison"),
    ({"constraints": {"roof": "2 <= y <= 1"}}, "roof"),
    ({"constraints": {"roof": "sqrt(-1 - y) <= 1"}}, "roof.*NaN"),
    ({"constraints": {"roof": lambda y: y["y"] <= 1}}, "roof.*true or false"),
    ({"constraints": ["y <= 1"]}, "mapping"),
    ({"endpoints": {"x": 0}}, "Endpoints"),
    ({"endpoints": tc.Endpoints(end={"z": 1})}, 'end of z.*"z"'),
    ({"endpoints": tc.Endpoints(end={"t": 1})}, "duration"),
    (
        {
            "endpoints": tc.Endpoints(start={"x": 0, "d(x)": 0}, end={"x": 1}),
            "bases": legendre(x=2, y=4),
        },
        "too small.*at least 4",
    ),
    ({"context": {"payload": 1}}, '"payload"'),
    ({"context": {"x": 1}}, "both a context"),
    ({"periods": {"x": 0}}, "period"),
    ({"radius": 1, "nu": 1}, "radius and nu"),
    ({"radius": -1}, "radius"),
    ({"radius": np.nan}, "radius"),
    ({"nu": np.inf}, "nu"),
    ({"duration": 0}, "duration"),
    ({"duration": "longset"}, '"longest"'),
    ({"best": 9}, "only 8 runs"),
    ({"best": 2.5}, "best"),
    ({"weights": {"99": 1}}, '"99"'),
    ({"weights": {"0": 0}}, "positive weight"),
    ({"weights": {"0": -1}}, "weight"),
    ({"covariance": np.eye(3)}, "8"),
    ({"covariance": -np.eye(8)}, "covariance"),
    ({"covariance": np.eye(8) * np.nan}, "covariance"),
    ({"clusters": 5}, "8 runs"),
    ({"keep": ["99"]}, '"99"'),
    ({"envelope": "yes"}, "envelope"),
    ({"interval": "white-noise"}, "noise"),
    ({"solver": "dakp"}, '"daqp"'),
]


@pytest.mark.parametrize(("options", "cause"), PROBLEMS, ids=[cause for _, cause in PROBLEMS])
def test_a_mistake_in_the_problem(options, cause):
    with pytest.raises(tc.InputError, match=cause):
        FAMILY.solve(**options)


def runs(tables, **options):
    return lambda: tc.ReferenceSet.from_tables(tables, **{"time": "t"} | options)


PARTS = [
    (runs([]), "no runs"),
    (runs("logs/"), "read_runs"),
    (runs([np.ones((3, 2))]), "ndarray"),
    (runs(TABLES, time="tt"), '"tt".*"t"'),
    (runs([{"t": [0, 1], "x": [1]}]), "one length"),
    (runs([{"t": ["soon", "later"]}]), "soon"),
    (runs({"t": [0, 1], "trip": [1, np.nan]}, run="trip"), 'Row 1.*"trip"'),
    (lambda: tc.Endpoints(end={"x": np.nan}), "x.*nan"),
    (lambda: tc.Endpoints(end={"x": "record"}), '"recorded"'),
    (lambda: tc.Endpoints(end={"x": 1}, tolerance=-1), "tolerance"),
    (lambda: tc.Endpoints(end={"x": 1}, tolerance={"y": 1}), '"y" has a tolerance'),
    (lambda: tc.Endpoints(end={"d(x)": 1, "d( x )": 2}), "both as 1.0 and as 2.0"),
    (lambda: tc.Endpoints(waypoints=[(0.5, {"x": 1})]), "Waypoint"),
    (lambda: tc.Waypoint(30, {"x": 1}), "fraction"),
    (lambda: tc.basis("legendre", size=0), "size"),
    (lambda: tc.basis("legendre", size=10**9), "1,000"),
    (lambda: tc.basis("legendra", size=3), '"legendre"'),
    (lambda: FAMILY.solve().table(10**9), "1,000,000"),
    (lambda: FAMILY.solve().interval(95), "0.95"),
    (lambda: tc.optimise("problem.toml"), "load_problem"),
    (lambda: tc.optimise(FAMILY.problem(), fitted="fit.json"), "load_fit"),
    (lambda: tc.solve(FAMILY.solve().program, "daqp"), "solver"),
    (lambda: tc.project(TABLES, legendre(x=3)), "from_tables"),
]


@pytest.mark.parametrize(("make", "cause"), PARTS, ids=[cause for _, cause in PARTS])
def test_a_mistake_in_a_part(make, cause):
    with pytest.raises(tc.InputError, match=cause):
        make()
