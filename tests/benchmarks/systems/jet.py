"""The simulated jet of the climb demonstration. Costs are in kg of fuel."""

from functools import cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize

from benchmarks.systems.interface import Motion
from trajcore.demos import climb, flying, jet

PROBLEM = climb.PROBLEM
true_runs = climb.simulate

inverse_dynamics = flying.inverse_dynamics

# The problem file's conditions, in SI units.
END_ALTITUDES, ALTITUDE_TOLERANCE = np.array([3000, 38_000]) * jet.FOOT, 100 * jet.FOOT
END_MACHS, MACH_TOLERANCE = np.array([0.3, 0.78]), 0.01
MAX_MACH = 0.82
MAX_CLIMB_RATE = 3600 * jet.FOOT / 60


def record(seed, count):
    flights = zip(
        climb.generate(seed, count).values(), true_runs(seed, count).values(), strict=True
    )
    return [noisy | {"true_rate": true["fuel_flow_kg_s"]} for noisy, true in flights]


def true_cost(run):
    return np.trapezoid(run["true_rate"], run["time_s"])


def replay(path):
    demand = flying.replay(path)
    return demand.cost, max(demand.peak_thrust_share, demand.peak_brake_share)


def perform(path, rng):
    flight = flying.perform(path)
    return flying.recorded(flight, rng) | {"true_rate": flight["fuel_flow_kg_s"]}


@cache
def optimum():
    return inverse_dynamics(*optimal_run(40)).cost


def optimal_run(intervals):
    """Direct collocation: altitude and speed are splines, and thrust follows from them.

    One limit is added to the problem's: a climb never descends. The model has no ground and no
    limit on load, so it would otherwise begin by diving for speed, to save a further 0.1%.
    """
    splines = _Splines(intervals)
    nodes = splines.grid(4)

    def fuel_and_slacks(unknowns):
        """Tonnes of fuel, then slacks of order 1 that must not be negative."""
        time, altitude, speed, climb_rate, acceleration = splines.motion(unknowns, nodes)
        mach = speed / jet.sound_speed(altitude)
        thrust = jet.needed_thrust(altitude, mach, climb_rate, acceleration)
        share = thrust / jet.available_thrust(altitude, mach)
        fuel = np.trapezoid(jet.fuel_flow(altitude, mach, share), time)
        steepness = climb_rate / MAX_CLIMB_RATE
        limits = [1 - share, share - jet.IDLE_SHARE, 1 - steepness, steepness, MAX_MACH - mach]
        altitude_miss = (altitude[:, [0, -1]] - END_ALTITUDES) / ALTITUDE_TOLERANCE
        mach_miss = (mach[:, [0, -1]] - END_MACHS) / MACH_TOLERANCE
        ends = [1 - altitude_miss, 1 + altitude_miss, 1 - mach_miss, 1 + mach_miss]
        return np.column_stack([fuel / 1000, *limits, *ends])

    best = _minimise(fuel_and_slacks, splines.guess())
    motion = splines.motion(best[None], splines.grid(50))
    time, altitude, speed, climb_rate, acceleration = (rows[0] for rows in motion)
    sound = jet.sound_speed(altitude)
    mach = speed / sound
    mach_rate = (acceleration - mach * jet.sound_speed_gradient(altitude) * climb_rate) / sound
    return Motion(
        time,
        {"h": altitude / jet.FOOT, "mach": mach},
        {"h": climb_rate / jet.FOOT, "mach": mach_rate},
    )


class _Splines:
    """Unknowns of order 1: the duration, then the coefficients of altitude and of speed.

    Speed, unlike Mach, leaves the thrust continuous across the tropopause.
    """

    SECONDS, METRES, METRES_PER_SECOND = 1000.0, 2000.0, 100.0

    def __init__(self, intervals):
        # Denser towards the ends, where the optimum trades speed and height abruptly.
        self.breaks = (1 - np.cos(np.linspace(0, np.pi, intervals + 1))) / 2
        self.basis = BSpline(np.pad(self.breaks, 2, mode="edge"), np.eye(intervals + 2), 2)

    def grid(self, per_interval):
        """Fractions of the duration that divide each interval evenly."""
        index = np.arange(len(self.breaks))
        return np.interp(np.arange(index[-1] * per_interval + 1) / per_interval, index, self.breaks)

    def guess(self):
        """Twenty minutes, gaining height and speed fastest at first."""
        gained = 1 - (1 - (self.basis.t[1:-2] + self.basis.t[2:-1]) / 2) ** 2
        altitude = np.interp(gained, [0, 1], END_ALTITUDES)
        speed = np.interp(gained, [0, 1], END_MACHS * jet.sound_speed(END_ALTITUDES))
        return np.r_[1200 / self.SECONDS, altitude / self.METRES, speed / self.METRES_PER_SECOND]

    def motion(self, unknowns, fractions):
        """Time, altitude, speed and their two rates: a row for each row of unknowns."""
        duration = unknowns[:, :1] * self.SECONDS
        altitude, speed = np.hsplit(unknowns[:, 1:], 2)
        states = altitude * self.METRES, speed * self.METRES_PER_SECOND
        values, slopes = self.basis(fractions).T, self.basis(fractions, 1).T
        return (
            duration * fractions,
            *(state @ values for state in states),
            *(state @ slopes / duration for state in states),
        )


def _minimise(outputs, guess, step=1e-6):
    """Minimise the first of `outputs`, keeping the rest non-negative. It maps rows to rows."""
    steps = step * np.eye(len(guess))

    def value(point):
        return outputs(point[None])[0]

    def jacobian(point):
        return (outputs(point + steps) - outputs(point - steps)).T / (2 * step)

    result = minimize(
        lambda point: value(point)[0],
        guess,
        jac=lambda point: jacobian(point)[0].copy(),  # SLSQP needs it contiguous
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda point: value(point)[1:],
            "jac": lambda point: jacobian(point)[1:],
        },
        options={"maxiter": 1000, "ftol": 1e-9},
    )
    if not result.success:
        raise RuntimeError(f"The collocation did not converge: {result.message}")
    return result.x
