"""Awkward problems on simulated runs, whose least cost over all functions is known.

The radius is so large, and the runs so varied, that the answer is the best that its basis holds.
"""

from typing import NamedTuple

import numpy as np

import trajcore as tc

S = np.linspace(0, 1, 101)
ARCH = 4 * S * (1 - S)


def around(duration, spread, stretch=0.0, **shapes):
    """Sixty runs near these shapes, which differ in every way."""
    rng, modes = np.random.default_rng(7), np.arange(28)
    waves = spread * np.cos(np.pi * np.outer(S, modes)) / (1 + modes) ** 1.3
    return [
        {"time": duration * np.exp(rng.normal(0, stretch)) * S}
        | {name: shape + waves @ rng.normal(size=28) for name, shape in shapes.items()}
        for _ in range(60)
    ]


class Task(NamedTuple):
    """`least` is the true optimum, and `excess` the share of it that the basis may add."""

    least: float
    excess: float
    runs: list
    size: int
    cost: object
    ends: tuple = ()
    limit: object = None
    waypoints: tuple = ()

    def problem(self, **options):
        names = [name for name in self.runs[0] if name != "time"]
        basis = tc.basis("bspline" if self.size > 10 else "legendre", size=self.size)
        start, end = ({"x": value} for value in self.ends) if self.ends else ({}, {})
        return tc.Problem(
            references=tc.ReferenceSet.from_tables(self.runs, time="time"),
            bases=dict.fromkeys(names, basis),
            endpoints=tc.Endpoints(start=start, end=end, waypoints=self.waypoints),
            cost=self.cost,
            constraints={} if self.limit is None else {"limit": self.limit},
            **{"radius": 1000, "envelope": False} | options,
        )


EFFORT = "d(x)**2"
HUMP, RAMP = around(1, 0.1, x=ARCH), around(8, 0.5, x=28 * S)
TIMED, VALVE = around(8, 0.5, 0.1, x=28 * S), around(2, 1, x=70)
FAR = 1e9

TASKS = {
    # x follows the arch g, at a cost of -½ ∫ g^1.5.
    "a root in the cost": Task(
        -3 * np.pi / 32,
        1e-4,
        [run | {"x": run["x"].clip(0)} for run in HUMP],
        6,
        "x**1.5 - 1.5 * sqrt(4 * t * (1 - t)) * x",
        (0, 0),
    ),
    # 6 s at 4, then 2 s on the braking curve.
    "a root in a constraint": Task(
        96 + 32 / 3, 3e-3, RAMP, 10, EFFORT, (0, 28), "d(x) <= 2 * (28 - x)**0.5"
    ),
    "a start on the flat of min": Task(1800, 1e-6, VALVE, 3, "(x - 70)**2", (), "min(x, 50) <= 40"),
    "the same, in Python": Task(
        1800, 1e-6, VALVE, 3, "(x - 70)**2", (), lambda y: np.minimum(y["x"], 50) - 40
    ),
    "an optimum on a kink": Task(0.1, 1e-3, HUMP, 6, "abs(x - t**2) + 0.1 * (x - t**2 - 1)**2"),
    "total variation": Task(
        3, 1e-3, HUMP, 13, "abs(d(x))", (0, 1), None, [tc.Waypoint(0.5, {"x": 2})]
    ),
    "a kink in a constraint": Task(
        8 * 9, 1e-4, around(8, 0.5, x=1, y=1), 4, "(x - 5)**2 + y**2", (), "abs(x) + abs(y) <= 2"
    ),
    # Up 2 m in 3 s, and down again in 3 s, recorded in millimetres.
    "`or` across units": Task(
        8 / 3,
        0.02,
        around(8, 100, x=1500 * ARCH),
        19,
        "(d(x) / 1000)**2",
        (0, 0),
        "x >= 2000 or not 3 <= t <= 5",
    ),
    "an origin far from zero": Task(
        1 / 3,
        1e-4,
        around(1, 0.1, x=FAR + S),
        8,
        "(d(x) - 4 * t + 1)**2",
        (FAR, FAR + 1),
        "d(d(x)) <= 2",
    ),
    "a budget": Task(-2, 1e-6, HUMP, 6, "start(x) - end(x)", (), "integral(d(x)**2) <= 4"),
    # The first mode of a string has the least effort for its size.
    "an equality on an integral": Task(np.pi**2, 1e-6, HUMP, 8, EFFORT, (0, 0), "mean(x**2) == 1"),
    "least time": Task(7, 1e-6, TIMED, 6, "duration()", (0, 28), "abs(d(x)) <= 4"),
    "a range of durations": Task(
        28**2 / 9, 1e-6, TIMED, 6, EFFORT, (0, 28), "7 <= duration() <= 9"
    ),
    "the least peak": Task(3.5, 1e-4, RAMP, 8, "peak(abs(d(x)))", (0, 28)),
    "a peak to reach": Task(16, 0.03, HUMP, 24, EFFORT, (0, 0), "peak(x) >= 2"),
    # x is t, cut off at ¼ and ¾.
    "a range to keep within": Task(
        1 / 96, 0.01, HUMP, 19, "(x - t)**2", (), "peak(x) - lowest(x) <= 0.5"
    ),
    "a cycle": Task(4, 1e-6, HUMP, 6, "(d(x) - 2)**2", (), "start(x) == end(x)"),
    "a number inside an integral": Task(
        1 / 24, 1e-6, HUMP, 6, "integral((x - mean(x))**2) + integral((x - t)**2)"
    ),
    # The speed goes as 1 / sqrt(price): (12 + 3 * 16)**2 / 8.
    "a price that jumps with place": Task(
        450, 0.01, RAMP, 24, "where(x < 12, 1, 9) * d(x)**2", (0, 28)
    ),
    # 4 s at 2 in the zone, and 4 s at 5. Quadratic programs over the two times give 120.994.
    "a limit in a zone": Task(
        116, 0.0431, RAMP, 24, EFFORT, (0, 28), {"holds": "d(x) <= 2", "when": "10 <= x <= 18"}
    ),
    # 5 s at 2 to the end, after 3 s at 6. No instant can leave this zone.
    "a zone that holds the end": Task(128, 0.03, RAMP, 24, EFFORT, (0, 28), "x <= 18 or d(x) <= 2"),
    # The limit is broken on the boundary too, where neither of the two cases begins.
    "a choice in a constraint": Task(
        1800, 1e-6, VALVE, 3, "(x - 70)**2", (), "where(x>50,50,x) <= 40"
    ),
    "a constraint that saturates": Task(
        1800, 1e-6, VALVE, 3, "(x - 70)**2", (), "tanh((x - 40) / 3) <= 0"
    ),
    "a waypoint beyond the end": Task(
        36**2 / 8, 0.02, RAMP, 24, EFFORT, (0, 28), None, [tc.Waypoint(None, {"x": 32})]
    ),
    "waypoints without a time": Task(
        44**2 / 8,
        0.03,
        RAMP,
        28,
        EFFORT,
        (0, 28),
        None,
        [tc.Waypoint(None, {"x": 20}), tc.Waypoint(None, {"x": 10}, tolerance=2)],
    ),
}
