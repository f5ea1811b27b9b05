"""The paper's first application, on simulated flights: climb to cruise on the least fuel."""

import numpy as np

from trajcore.demos import jet
from trajcore.demos.pilots import STEP, Pilots
from trajcore.model.values import Array

PROBLEM = """\
# A climb to cruise on the least fuel. The flights are simulated, not recorded.
[references]
files = "runs"
time = "time_s"

[components]
h = { source = "altitude_ft" }
mach = {}
n1 = { source = "n1_pct" }

[endpoints]
h = { start = 3000, end = 38000, tolerance = 100 }
mach = { start = 0.3, end = 0.78, tolerance = 0.01 }

[cost]
model = "polynomial"
measured = "fuel_flow_kg_s"
unit = "kg"

[constraints]
max_mach = "mach <= 0.82"
climb_rate = "60 * d(h) <= 3600"
"""

# Bases this small cannot follow a climb closely enough to be flown.
PAPER_PROBLEM = """\
# The paper's first application, at its figures. The flights are simulated, not recorded.
[references]
files = "runs"
time = "time_s"
best = 5

[components]
h = { source = "altitude_ft", basis = "legendre", size = 4 }
mach = { basis = "legendre", size = 10 }
n1 = { source = "n1_pct", basis = "legendre", size = 6 }

[endpoints]
h = { start = 3000, end = 38000, tolerance = 100 }
mach = { start = 0.3, end = 0.78, tolerance = 0.01 }

[cost]
model = "polynomial"
measured = "fuel_flow_kg_s"
unit = "kg"

[constraints]
max_mach = "mach <= 0.82"
climb_rate = "60 * d(h) <= 3600"
"""

# The standard deviation of each sensor's white noise, in the unit of its column.
SENSOR_NOISE = {"altitude_ft": 8.0, "mach": 0.001, "n1_pct": 0.15, "fuel_flow_kg_s": 0.012}


def generate(seed: int, count: int = 48) -> dict[str, dict[str, Array]]:
    """Simulated climbs as a flight recorder would give them, by name.

    The columns are `time_s`, `altitude_ft`, `mach`, `n1_pct` and `fuel_flow_kg_s`.
    """
    rng = np.random.default_rng([seed, 1])  # a stream apart from the pilots'
    return {
        name: {"time_s": flight["time_s"]}
        | {column: rng.normal(flight[column], noise) for column, noise in SENSOR_NOISE.items()}
        for name, flight in simulate(seed, count).items()
    }


def simulate(seed: int, count: int = 48) -> dict[str, dict[str, Array]]:
    """The flights of `generate` without sensor noise, and with their `thrust_share`."""
    rng = np.random.default_rng(seed)
    # The scatter leaves room for sensor noise within the problem's tolerances.
    bottom, top = ((feet + rng.uniform(-60, 60, count)) * jet.FOOT for feet in (3000, 38_000))
    first_mach, last_mach = (mach + rng.uniform(-0.006, 0.006, count) for mach in (0.3, 0.78))
    flights = Pilots(rng, top, last_mach).fly(bottom, first_mach)
    return {f"climb_{number:02d}": _columns(*flight) for number, flight in enumerate(flights, 1)}


def _columns(altitude: Array, speed: Array, thrust_share: Array) -> dict[str, Array]:
    mach = speed / jet.sound_speed(altitude)
    return {
        "time_s": STEP * np.arange(len(altitude), dtype=np.float64),
        "altitude_ft": altitude / jet.FOOT,
        "mach": mach,
        "n1_pct": jet.fan_speed(altitude, thrust_share),
        "fuel_flow_kg_s": jet.fuel_flow(altitude, mach, thrust_share),
        "thrust_share": thrust_share,
    }
