"""A simulated towboat, pushing a barge 2 km up a river and through a narrows. Costs are in litres.

Resistance grows with the square of the speed through the water, and more in the narrows, where the
stream also runs fastest. Thrust and torque fall linearly with the propellers' advance ratio, and
fuel follows a Willans line. A rule against wash limits the speed. The figures are typical of a
2500 t, 800 kW tow, and describe no real vessel. Units: s, m, m/s, rpm and L/h.
"""

from functools import cache

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.systems.interface import sampled, with_noise

PROBLEM = """\
# Push a barge 2 km upstream, through a narrows, on the least diesel. The runs are simulated.
[references]
files = "runs"
time = "hours"

[components]
distance = { source = "distance_m" }
speed = { source = "water_speed_m_s" }
shaft = { source = "shaft_rpm" }

[endpoints]
distance = { start = 0, end = 2000 }
speed = { start = 1.5 }

[cost]
model = "polynomial"
measured = "fuel_l_h"
unit = "L"

[constraints]
engines = "60 <= shaft <= 320"
wash = "speed <= 2.8"
"""

START, LENGTH, FASTEST = np.array([0.0, 1.5]), 2000.0, 2.8  # distance and speed; m; m/s
IDLE, FULL, CATCHING_UP = 60.0, 320.0, 200.0  # rpm, the last once a plan has ended short
STREAM, RACE, NARROWS, WIDTH = 0.8, 1.2, 1100.0, 300.0  # m/s; m/s more in the narrows; m; m
MASS, RESISTANCE, BLOCKAGE = 2.75e6, 5500.0, 0.3  # kg, with added mass; N s²/m²; more in narrows
DENSITY, DIAMETER, WAKE, DEDUCTION = 1000.0, 1.6, 0.3, 0.2  # kg/m³; m, of two propellers; shares
THRUST, TORQUE = (0.45, 0.45), (0.05, 0.03)  # K_T and K_Q at the bollard, and their fall with J
GENERATOR, FRICTION, PER_KWH = 7.0, 22.0, 0.22  # L/h; L/h at full rpm; L
SENSOR_NOISE = {"distance_m": 1.5, "water_speed_m_s": 0.015, "shaft_rpm": 0.7, "fuel_l_h": 1.0}
STEP, PERIOD, LONGEST = 1.0, 5.0, 14400.0  # s, though runs and paths are timed in hours


def _propellers(curve, speed, shaft):
    turns, advance = shaft / 60, (1 - WAKE) * speed / DIAMETER
    return 2 * DENSITY * DIAMETER**4 * turns * (curve[0] * turns - curve[1] * advance)


def fuel(speed, shaft):
    kilowatts = np.maximum(_propellers(TORQUE, speed, shaft), 0) * DIAMETER * shaft * np.pi / 3e4
    return GENERATOR + FRICTION * (shaft / FULL) ** 1.5 + PER_KWH * kilowatts


def rates(state, shaft):
    distance, speed = state
    narrow = np.exp(-(((distance - NARROWS) / WIDTH) ** 2))
    thrust = (1 - DEDUCTION) * _propellers(THRUST, speed, shaft)
    drag = RESISTANCE * (1 + BLOCKAGE * narrow) * speed * np.abs(speed)
    shear = -2 * RACE * narrow * (distance - NARROWS) / WIDTH**2  # the surface slopes to match it
    return np.array([speed - STREAM - RACE * narrow, (thrust - drag) / MASS + shear * speed])


def _advance(state, shaft, step):
    return state + step * rates(state + step / 2 * rates(state, shaft), shaft)


def _push(control, count):
    """For each run, rows of time, distance, speed and shaft, until the end of the reach."""
    state, history = np.outer(START, np.ones(count)), []
    for time in np.arange(0, LONGEST, STEP):
        history.append([np.full(count, time), *state, control(time, state)])
        if (state[0] >= LENGTH).all():
            runs = np.array(history).transpose(2, 1, 0)
            clocks = ((r, np.r_[r[0, r[1] < LENGTH], np.interp(LENGTH, r[1], r[0])]) for r in runs)
            return [[np.interp(clock, rows[0], row) for row in rows] for rows, clock in clocks]
        state = _advance(state, control(time + STEP / 2, state), STEP)
    raise RuntimeError("The tow never got through.")


def _governed(shaft, state):
    """Eased from full power, as the speed nears the limit, to what just holds it there."""
    low, high = (rates((state[0], FASTEST), rpm)[1] for rpm in (210, 260))
    ceiling = 210 + 50 * low / (low - high) + 800 * (FASTEST - state[1])
    return np.clip(np.minimum(shaft, ceiling), IDLE, FULL)


def _logged(rows, rng):
    time, (distance, speed, shaft) = sampled(rows[0], rows[1:], PERIOD)
    flow = fuel(speed, shaft)
    run = dict(zip(SENSOR_NOISE, (distance, speed, shaft, flow), strict=True))
    return with_noise({"hours": time / 3600, **run, "true_rate": flow}, SENSOR_NOISE, rng)


def record(seed, count):
    """Each skipper sets revolutions below, in and above the narrows, and some ease off early."""
    rng = np.random.default_rng(seed)
    below, within = rng.uniform(160, 270, count), rng.uniform(230, 300, count)  # rpm
    above, opening = below + rng.uniform(-20, 30, count), rng.uniform(15, 70, count)  # rpm; s
    marks = rng.uniform([500, 1300, 1800], [900, 1700, 2200], (count, 3)).T  # m, some never reached
    fidget, pace = rng.uniform(0, 10, count), rng.uniform(30, 90, count)  # rpm; s

    def control(time, state):
        entered, left, eased = (1 + np.tanh((state[0] - marks) / 40)) / 2
        wanted = below + (within - below) * entered + (above - within) * left
        wanted += (140 - above) * eased + fidget * np.sin(time / pace)
        return _governed(wanted + (130 - wanted) * np.exp(-time / opening), state)

    return [_logged(rows, rng) for rows in _push(control, count)]


def _planned(path, time):
    return np.interp([time / 3600], path["time"], path["shaft"], right=CATCHING_UP)


def replay(path):
    """Open loop: only the revolutions are applied, until the tow has really arrived."""
    ((time, _, speed, shaft),) = _push(lambda t, _: np.maximum(_planned(path, t), IDLE), 1)
    peak = max(speed.max() / FASTEST, shaft.max() / FULL)
    return np.trapezoid(fuel(speed, shaft), time / 3600), peak


def perform(path, rng):
    return _logged(_push(lambda t, x: _governed(_planned(path, t), x), 1)[0], rng)


def true_cost(run):
    return np.trapezoid(run["true_rate"], run["hours"])


@cache
def optimum():
    return replay(optimal_path(48))[0]


def optimal_path(pieces, steps=480):
    """Direct shooting: the duration in ks, and a share of full rpm, linear on each of `pieces`."""
    knots, middles = np.linspace(0, 1, pieces + 1), (np.arange(steps) + 0.5) / steps
    hats = np.array([np.interp(middles, knots, row) for row in np.eye(pieces + 1)])

    @cache
    def outputs(point):  # the cost and then the slacks, and their derivatives
        points = np.vstack([point, point + 1e-7 * np.eye(len(point))])
        step, states = 1000 * points[:, 0] / steps, [np.outer(START, np.ones(len(points)))]
        for shaft in (shafts := FULL * (points[:, 1:] @ hats).T):
            states.append(_advance(states[-1], shaft, step))
        distance, speed = np.array(states).transpose(1, 0, 2)
        cost = step / 3600 * fuel((speed[1:] + speed[:-1]) / 2, shafts).sum(axis=0)
        rows = np.column_stack([cost, (distance[-1] - LENGTH) / 100, *(FASTEST - speed[2::2])])
        return rows[0], ((rows[1:] - rows[0]) / 1e-7).T

    def part(order, rows):
        return lambda x: outputs(tuple(x))[order][rows].copy()

    bounds = [(0.8, 3), *[(IDLE / FULL, 1)] * (pieces + 1)]
    slacks = NonlinearConstraint(part(0, np.s_[1:]), 0, np.inf, part(1, np.s_[1:]))
    guess = np.r_[1.8, np.interp(knots, [0.3, 0.5, 0.7], [0.55, 0.85, 0.55])]
    found = minimize(part(0, 0), guess, (), "SLSQP", part(1, 0), bounds=bounds, constraints=slacks)
    if not found.success:
        raise RuntimeError(f"The shooting did not converge: {found.message}")
    return {"time": found.x[0] / 3.6 * knots, "shaft": FULL * found.x[1:]}
