import pytest

import trajcore as tc
from simulated import crossings

LIMITS = {
    "roof": "2 * y <= 1.6",
    "pace": "d(x) >= 0.2",
    "island": "(x - 0.5)**2 + (y - 0.1)**2 >= 0.2**2",
}


@pytest.fixture(scope="session")
def family():
    return crossings(duration=2, jitter=0.05)


@pytest.fixture(scope="session")
def solution(family):
    ends = tc.Endpoints(start={"x": 0, "y": 0}, end={"x": 1, "y": 0})
    return family.solve(constraints=LIMITS, endpoints=ends, envelope=True, noise=0.1, unit="J")
