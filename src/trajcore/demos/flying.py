"""Fly a planned climb in the simulator, whose physics the optimiser never sees.

A plan has the columns of trajectory.csv: `time` in s, `h` in ft, and `mach`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trajcore.demos import jet
from trajcore.demos.climb import SENSOR_NOISE
from trajcore.demos.pilots import STEP
from trajcore.model.values import Array

AIRBRAKE_DRAG = 0.02  # coefficient, fully out
_POINTS = 4001

Columns = Mapping[str, Array]


class Demand(NamedTuple):
    """What a motion really takes. It can be flown if neither share exceeds 1."""

    cost: float  # kg; beyond full thrust, as if the engines could give it
    peak_thrust_share: float
    peak_brake_share: float
    distance_m: float


def replay(plan: Columns) -> Demand:
    """What it takes to follow the plan exactly."""
    return inverse_dynamics(*_motion(plan))


def inverse_dynamics(time: Array, values: Columns, rates: Columns) -> Demand:
    """Fly `h` (ft) and `mach`. What idle thrust cannot shed is left to the airbrakes."""
    altitude, mach, climb_rate, acceleration = _kinematics(values, rates)
    available = jet.available_thrust(altitude, mach)
    needed = jet.needed_thrust(altitude, mach, climb_rate, acceleration) / available
    share = np.maximum(needed, jet.IDLE_SHARE)
    braking = (share - needed) * available / (AIRBRAKE_DRAG * jet.wing_force(altitude, mach))
    return Demand(
        cost=float(np.trapezoid(jet.fuel_flow(altitude, mach, share), time)),
        peak_thrust_share=float(share.max()),
        peak_brake_share=float(braking.max()),
        distance_m=float(np.trapezoid(mach * jet.sound_speed(altitude), time)),
    )


def perform(plan: Columns) -> dict[str, Array]:
    """Fly the plan's altitudes and speeds: on time where the engines allow, and else later.

    The flight has the recorder's columns, without their noise.
    """
    planned, values, rates = _motion(plan)
    altitude, mach, climb_rate, acceleration = _kinematics(values, rates)
    drag, available = jet.drag(altitude, mach), jet.available_thrust(altitude, mach)
    # What gains height and speed shrinks in proportion as the clock is slowed.
    gaining = jet.needed_thrust(altitude, mach, climb_rate, acceleration) - drag
    spare = np.maximum(available - drag, 1e-3 * jet.WEIGHT)
    braking = drag + AIRBRAKE_DRAG * jet.wing_force(altitude, mach) - jet.IDLE_SHARE * available
    slowing = np.maximum(np.maximum(gaining / spare, -gaining / braking), 1)
    share = np.maximum((drag + gaining / slowing) / available, jet.IDLE_SHARE)
    clock = np.append(0.0, np.cumsum(np.diff(planned) * (slowing[1:] + slowing[:-1]) / 2))
    time = np.append(np.arange(0, clock[-1] - STEP / 4, STEP), clock[-1])
    altitude, mach, share = (np.interp(time, clock, column) for column in (altitude, mach, share))
    return {
        "time_s": time,
        "altitude_ft": altitude / jet.FOOT,
        "mach": mach,
        "n1_pct": jet.fan_speed(altitude, share),
        "fuel_flow_kg_s": jet.fuel_flow(altitude, mach, share),
    }


def recorded(flight: Columns, rng: np.random.Generator) -> dict[str, Array]:
    """A flight with the sensors' noise."""
    noisy = {name: rng.normal(flight[name], noise) for name, noise in SENSOR_NOISE.items()}
    return {**flight, **noisy}


def fuel_of(flight: Columns) -> float:
    """The fuel that a flight burnt, in kg."""
    return float(np.trapezoid(flight["fuel_flow_kg_s"], flight["time_s"]))


def _motion(plan: Columns) -> tuple[Array, Columns, Columns]:
    from scipy.interpolate import CubicSpline  # slow to import

    time = np.linspace(0, plan["time"][-1], _POINTS)
    curves = {name: CubicSpline(plan["time"], plan[name]) for name in ("h", "mach")}
    values, rates = ({name: f(time, order) for name, f in curves.items()} for order in (0, 1))
    return time, values, rates


def _kinematics(values: Columns, rates: Columns) -> tuple[Array, Array, Array, Array]:
    """Altitude, Mach, rate of climb and acceleration, in SI units."""
    altitude, climb_rate, mach = values["h"] * jet.FOOT, rates["h"] * jet.FOOT, values["mach"]
    cooling = mach * jet.sound_speed_gradient(altitude) * climb_rate
    return altitude, mach, climb_rate, rates["mach"] * jet.sound_speed(altitude) + cooling
