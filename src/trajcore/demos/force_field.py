"""The paper's second application, on simulated paths: cross a force field for the least work."""

import numpy as np
from numpy.polynomial import legendre

from trajcore.model.values import Array

PROBLEM = """\
# The paper's second application: least resisting work in the field (0, x1).
# The paths are simulated, not recorded.
[references]
files = "runs"
best = 10
covariance = "empirical"

[components]
x1 = { basis = "legendre", size = 4 }
x2 = { basis = "legendre", size = 6 }

[endpoints]
x1 = { start = 0.111, end = 0.912 }
x2 = { start = 0.926, end = 0.211 }

[cost]
formula = "-x1*d(x2)"

[constraints]
x1_in_square = "0 <= x1 <= 1"
x2_in_square = "0 <= x2 <= 1"

[search]
envelope = false
nu_max = 2000
"""

ROWS = 81
NOISE = 0.025  # standard deviation of a Legendre coefficient

# Each component's start, end, and coefficients from degree 2 up. The base path sags below the
# straight line, which is the right idea, but not far enough.
BASE_PATH = {
    "x1": (0.111, 0.912, (0.05, 0.01)),
    "x2": (0.926, 0.211, (0.08, -0.02, 0.01, 0.0)),
}


def generate(seed: int, count: int = 122) -> dict[str, dict[str, Array]]:
    """Simulated paths in the unit square, by name: `x1` and `x2` at 81 even times."""
    rng = np.random.default_rng(seed)
    runs: dict[str, dict[str, Array]] = {}
    while len(runs) < count:
        path = {name: _draw(rng, *base) for name, base in BASE_PATH.items()}
        if all(values.min() >= 0 and values.max() <= 1 for values in path.values()):
            runs[f"path_{len(runs) + 1:03d}"] = path
    return runs


def _draw(rng: np.random.Generator, start: float, end: float, bends: tuple[float, ...]) -> Array:
    """One component: the base path plus Gaussian noise that leaves both ends where they are."""
    degree = len(bends) + 1
    ends = legendre.legvander([-1.0, 1.0], degree)
    base = np.array([0.0, 0.0, *bends])
    base[:2] = np.linalg.solve(ends[:, :2], [start, end] - ends @ base)
    noise = rng.normal(0, NOISE, degree + 1)
    noise -= np.linalg.pinv(ends) @ ends @ noise  # onto the null space of the endpoint conditions
    values: Array = legendre.legvander(np.linspace(-1, 1, ROWS), degree) @ (base + noise)
    return values
