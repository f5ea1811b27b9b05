"""The problems that both sides are given, and a referee that uses the code of neither."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from benchmarks.peer_pyrotor import LIMITS
from trajcore.demos import climb

SQUARE = ("x1 >= 0", "x1 <= 1", "x2 >= 0", "x2 <= 1")


class Work(NamedTuple):
    """The rate is `constant + vector·y + y·matrix·y`, with y the components and then their slopes.

    `endpoints` holds each start, end and tolerance. `limits` names entries of `LIMITS`, and
    `constraints` says the same to trajcore.
    """

    label: str
    runs: list[dict[str, np.ndarray]]
    duration: float
    sizes: dict[str, int]
    endpoints: dict[str, tuple[float, float, float]]
    constant: float
    vector: np.ndarray
    matrix: np.ndarray
    limits: tuple[str, ...]
    constraints: dict[str, str]
    best: int
    nu_max: float

    @property
    def inputs(self):
        return [*self.sizes, *(f"d({name})" for name in self.sizes)][: len(self.vector)]

    def rate(self, y):
        y = np.array(y)[: len(self.vector)]
        return self.constant + self.vector @ y + (y * (self.matrix @ y)).sum(axis=0)


def force_field(paths, alpha, nu_max):
    """The paper's second application. Each `nu_max` here is PyRotor's at `opti_factor=1`."""
    matrix = np.diag([0.0, 0.0, alpha, alpha])
    matrix[0, 3] = matrix[3, 0] = -1
    return Work(
        label=f"force field, α = {alpha}",
        runs=paths,
        duration=1.0,
        sizes={"x1": 4, "x2": 6},
        endpoints={name: (values[0], values[-1], 0.0) for name, values in paths[0].items()},
        constant=0.0,
        vector=np.zeros(4),
        matrix=matrix,
        limits=SQUARE,
        constraints={"x1_in_square": "0 <= x1 <= 1", "x2_in_square": "0 <= x2 <= 1"},
        best=10,
        nu_max=nu_max,
    )


def curved(paths):
    """PyRotor's own example, with the `nu_max` of its default `opti_factor`."""
    field = force_field(paths, 0, 19_793)
    curve = "x2 >= (150*(1-x1)**3 - 225*(1-x1)**2 + 100*(1-x1))/19 - 79/190"
    return field._replace(
        label="1 + x2², curved limit",
        duration=0.8,
        constant=1.0,
        vector=np.zeros(2),
        matrix=np.diag([0.0, 1.0]),
        limits=(*SQUARE, "curve"),
        constraints={**field.constraints, "curve": curve},
        best=5,
    )


def jet_climb():
    """48 simulated climbs, stretched to one duration and sampled every 5 s, as PyRotor needs.

    They are smoothed between their recorded ends, since the two sides treat a basis's misfit at an
    endpoint differently. Altitude is in thousands of feet and fuel in tonnes, since PyRotor does
    no scaling. Both sides are handed the fuel model, which PyRotor does not learn.
    """
    flights = climb.generate(seed=0).values()
    duration = 5.0 * round(np.mean([flight["time_s"][-1] for flight in flights]) / 5)
    s = np.linspace(0, 1, int(duration / 5) + 1)

    def stretched(column):
        return np.array([np.interp(s * f["time_s"][-1], f["time_s"], f[column]) for f in flights])

    y = np.array([stretched("altitude_ft") / 1000, stretched("mach"), stretched("n1_pct")])
    rows, pairs = y.reshape(3, -1), list(combinations_with_replacement(range(3), 2))
    terms = [np.ones(rows.shape[1]), *rows, *(rows[i] * rows[j] for i, j in pairs)]
    fitted = np.linalg.lstsq(np.transpose(terms), stretched("fuel_flow_kg_s").ravel() / 1000)[0]
    matrix = np.zeros((3, 3))
    matrix[tuple(np.transpose(pairs))] = fitted[4:]
    sizes = {"h": 4, "mach": 10, "n1": 6}
    pinned = np.where((s == 0) | (s == 1), 1e4, 1.0)
    for runs, size in zip(y, sizes.values(), strict=True):
        runs[:] = [Legendre.fit(s, run, size - 1, w=pinned)(s) for run in runs]
    return Work(
        label="climb (simulated)",
        runs=[dict(zip(sizes, run, strict=True)) for run in y.transpose(1, 0, 2)],
        duration=duration,
        sizes=sizes,
        endpoints={"h": (3.0, 38.0, 0.1), "mach": (0.3, 0.78, 0.01)},
        constant=fitted[0],
        vector=fitted[1:4],
        matrix=(matrix + matrix.T) / 2,
        limits=("max_mach", "climb_rate"),
        constraints={"max_mach": "mach <= 0.82", "climb_rate": "60 * d(h) <= 3.6"},
        best=5,
        nu_max=10_000.0,  # far enough out for the Mach limit to stop the search
    )


def peer_weights(work):
    """The weight of each best run, by its index, cheapest first, as PyRotor assigns them.

    It ranks by differences from row to row, and weighs the costliest of the best the most.
    trajcore is handed these, so that both sides answer one question.
    """
    costs = []
    for run in work.runs:
        y = np.array([run[name] for name in work.sizes])
        steps = np.diff(y)
        rate = work.rate([*y, *np.column_stack([steps, steps[:, -1]])])
        costs.append(np.trapezoid(rate, dx=work.duration / (len(rate) - 1)))
    best = np.argsort(costs, kind="stable")[: work.best]
    shares = np.exp(np.take(costs, best))
    return dict(zip(best.tolist(), (shares / shares.sum()).tolist(), strict=True))


class Verdict(NamedTuple):
    """An answer's exact cost and radius, and the most by which it breaks a limit or an endpoint."""

    cost: float
    radius: float
    breach: float


def judge(work, trajectory):
    """Judge an answer from its values at even times. They fix a polynomial exactly."""
    curves = _polynomials(work, trajectory)
    nodes, weights = legendre.leggauss(max(work.sizes.values()) + 1)
    at = (nodes + 1) * work.duration / 2
    y = [curve.deriv(order)(at) for order in (0, 1) for curve in curves.values()]
    cost = weights @ work.rate(y) * work.duration / 2

    runs = np.array([_coefficients(_polynomials(work, run)) for run in work.runs])
    centre = sum(weight * runs[index] for index, weight in peer_weights(work).items())
    scale = runs.std(axis=0)
    whiten = np.linalg.pinv((runs - runs.mean(axis=0)) / scale / np.sqrt(len(runs)), rcond=1e-8)
    radius = np.linalg.norm((_coefficients(curves) - centre) / scale @ whiten)

    times, step = np.linspace(0, work.duration, 20_001, retstep=True)
    dense = {name: curve(times) for name, curve in curves.items()}
    breaches = [-LIMITS[name](dense, step).min() for name in work.limits]
    for name, (start, end, tolerance) in work.endpoints.items():
        breaches.append(np.abs(dense[name][[0, -1]] - (start, end)).max() - tolerance)
    return Verdict(cost, radius, max(0.0, *breaches))


def _polynomials(work, run):
    times = np.linspace(0, work.duration, len(next(iter(run.values()))))
    return {name: Legendre.fit(times, run[name], size - 1) for name, size in work.sizes.items()}


def _coefficients(curves):
    return np.concatenate([curve.coef for curve in curves.values()])
