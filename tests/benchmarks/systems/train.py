"""A simulated train between two stations. Costs are in kWh drawn from the line."""

from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from benchmarks.systems import railway
from benchmarks.systems.interface import Demand, Motion, motion_of, sampled, with_noise

PROBLEM = """\
# A train between two stations 8 km apart. The runs are simulated, not recorded.
[references]
files = "runs"
time = "time_s"

[components]
speed = { source = "speed_m_s" }
throttle = { source = "throttle_pct" }

[endpoints]
speed = { start = 0, end = 0, integral = 8000 }

[cost]
model = "polynomial"
measured = "power_kw / 3600"
degree = 3
unit = "kWh"

[constraints]
line_speed = "0 <= speed <= 120 / 3.6"
handle = "0 <= throttle <= 100"
"""

KILOWATT_HOUR = 3.6e6  # J

# The standard deviation of each sensor's white noise, in the unit of its column.
SENSOR_NOISE = {"position_m": 2.0, "speed_m_s": 0.05, "throttle_pct": 0.3, "power_kw": 8.0}


def record(seed, count):
    rng = np.random.default_rng([seed, 1])  # a stream apart from the drivers'
    return [_logged(run, rng) for run in true_runs(seed, count).values()]


def _logged(true, rng):
    seen = {column: true[column] for column in ("time_s", *SENSOR_NOISE)}
    return with_noise(seen, SENSOR_NOISE, rng) | {"true_rate": true["power_kw"] / 3600}


def true_runs(seed, count=48):
    trips = railway.Drivers(np.random.default_rng(seed), count).drive()
    return {f"trip_{number:02d}": _columns(*trip) for number, trip in enumerate(trips, 1)}


def _columns(time, position, speed, force):
    share = np.maximum(force, 0) / railway.available_traction(speed)
    return {
        "time_s": time,
        "position_m": position,
        "speed_m_s": speed,
        "throttle_pct": 100 * share,
        "power_kw": railway.power(force, speed) / 1000,
        "thrust_share": share,
    }


def true_cost(run):
    return np.trapezoid(run["true_rate"], run["time_s"])


def replay(path):
    demand = inverse_dynamics(*motion_of(path, ["speed"]))
    return demand.cost, max(demand.peak_thrust_share, demand.peak_brake_share)


def perform(path, rng):
    """At each position, the path's speed, or the nearest that traction and brakes can give."""
    planned, values, _ = motion_of(path, ["speed"])
    speed = np.clip(values["speed"], 1e-3, railway.LINE_SPEED)  # a halt becomes a creep
    position = cumulative_trapezoid(speed, planned, initial=0)
    lengths = np.diff(position)

    def reached(start, length, force):
        return np.sqrt(max(speed[start] ** 2 + 2 * length * force / railway.INERTIA, 1e-6))

    for i, length in enumerate(lengths):
        spare = railway.available_traction(speed[i]) - railway.resistance(position[i], speed[i])
        speed[i + 1] = min(speed[i + 1], reached(i, length, spare))
    for i in reversed(range(len(lengths))):
        slowing = railway.MAX_BRAKING + railway.resistance(position[i], speed[i + 1])
        speed[i] = min(speed[i], reached(i + 1, lengths[i], slowing))
    clock = np.append(0, np.cumsum(2 * lengths / (speed[:-1] + speed[1:])))
    force = railway.INERTIA * np.gradient(speed, clock) + railway.resistance(position, speed)
    time, columns = sampled(clock, (position, speed, force), railway.STEP * railway.STEPS_PER_ROW)
    return _logged(_columns(time, *columns), rng)


def inverse_dynamics(time, values, rates):
    """Drive at `speed` (m/s). The position, and so the gradient, is its integral."""
    speed = values["speed"]
    position = cumulative_trapezoid(speed, time, initial=0)
    force = railway.INERTIA * rates["speed"] + railway.resistance(position, speed)
    return Demand(
        cost=float(np.trapezoid(railway.power(force, speed), time) / KILOWATT_HOUR),
        peak_thrust_share=float(np.max(force / railway.available_traction(speed))),
        peak_brake_share=float(max(-force.min(), 0) / railway.MAX_BRAKING),
        distance_m=float(position[-1]),
    )


@cache
def optimum():
    return inverse_dynamics(*optimal_run(2000)).cost


def optimal_run(intervals):
    """Dynamic programming over position, so the optimum is global and the duration is free.

    The grid of speeds is refined with that of positions.
    """
    positions, length = np.linspace(0, railway.LENGTH, intervals + 1, retstep=True)
    ceilings = _ceilings(positions)
    levels = np.linspace(0, 1, intervals)  # of the ceiling
    to_go = np.zeros((intervals + 1, len(levels)))

    def choices(stage, speed):
        """The speed that each setting of the handle leads to, and the energy from here on."""
        ceiling = ceilings[stage + 1]
        after, energy = _advance(positions[stage], length, speed, ceiling)
        return after, energy + np.interp(after, ceiling * levels, to_go[stage + 1])

    for stage in reversed(range(intervals)):
        to_go[stage] = choices(stage, ceilings[stage] * levels[:, None])[1].min(axis=1)
    speeds = np.zeros(intervals + 1)
    for stage in range(intervals):
        after, energy = choices(stage, speeds[stage])
        speeds[stage + 1] = after[energy.argmin()]

    # Acceleration jumps between stages, so each inner instant is given twice, once for each side.
    durations = 2 * length / (speeds[:-1] + speeds[1:])
    return Motion(
        np.repeat(np.r_[0, durations.cumsum()], 2)[1:-1],
        {"speed": np.repeat(speeds, 2)[1:-1]},
        {"speed": np.repeat(np.diff(speeds) / durations, 2)},
    )


def _ceilings(positions):
    """The highest speed at each position that is legal, and from which the train can stop."""
    ceilings = np.zeros_like(positions)
    for stage in reversed(range(len(positions) - 1)):
        after, length = ceilings[stage + 1], positions[stage + 1] - positions[stage]
        slowing = railway.MAX_BRAKING + railway.resistance(positions[stage + 1], after)
        before = np.sqrt(after**2 + 2 * length * slowing / railway.INERTIA)
        ceilings[stage] = min(before, railway.LINE_SPEED)
    return ceilings


def _advance(position, length, speed, ceiling):
    """Speed and energy (J) after a stage of steady acceleration, for each setting of the handle.

    With nothing to recover, braking never pays until the ceiling calls for it.
    """
    handle = np.linspace(0, 1, 21)
    holding = railway.resistance(position + length / 2, speed)

    def reached(force):
        squared = speed**2 + 2 * length * (force - holding) / railway.INERTIA
        return np.minimum(np.sqrt(np.maximum(squared, 0)), ceiling)

    # Traction fades and resistance grows: ask only for what is left at the end of the stage.
    fastest = reached(railway.available_traction(speed))
    growth = np.maximum(railway.resistance(position + length, fastest) - holding, 0)
    after = reached(handle * (railway.available_traction(fastest) - growth))
    force = holding + railway.INERTIA * (after**2 - speed**2) / (2 * length)
    mean_speed = np.maximum((speed + after) / 2, 1e-3)  # standing still is dear, yet finite
    return after, railway.power(force, mean_speed) * length / mean_speed
