"""A simulated house, warmed from its night setback by a heat pump. Costs are in kWh.

Three temperatures: the water in the radiators, the room, and the fabric, which no sensor shows.
Hot water warms the room sooner, but the pump makes it less efficiently. The figures are typical,
and describe no real house: the fabric is ISO 13790's medium class (165 kJ/K for each of 100 m²),
radiators follow EN 442's exponent of 1.3, and the pump reaches 45% of Carnot's efficiency.

Units are hours, kW and °C. Arguments broadcast.
"""

from functools import cache

import numpy as np
from scipy.optimize import minimize

from benchmarks.systems.interface import sampled, with_noise

PROBLEM = """\
# Warm a house from 16 to 20 degrees on the least electricity. The runs are simulated.
[references]
files = "runs"
time = "hours"

[components]
room = { source = "room_c" }
water = { source = "flow_c" }
compressor = { source = "compressor_pct" }

[endpoints]
room = { start = 16, end = 20 }
water = { start = 22 }

[cost]
model = "polynomial"
measured = "electric_kw"
unit = "kWh"

[constraints]
speed = "0 <= compressor <= 100"
hottest = "water <= 55"
"""

OUTSIDE, TARGET, HOTTEST = 2.0, 20.0, 55.0
START = np.array([22.0, 16.0, 16.5])  # water, room, fabric
CAPACITIES = np.array([0.3, 0.5, 165 * 100 / 3600])  # kWh/K: 260 litres; air and furniture; fabric
RADIATORS = 16.0  # kW, with the water 50 K above the room
TO_FABRIC, DRAUGHTS, THROUGH_WALLS = 1.6, 0.07, 0.09  # kW/K
COMPRESSOR, PUMPS = 4.5, 0.15  # kW of electricity
SENSOR_NOISE = {"room_c": 0.02, "flow_c": 0.1, "compressor_pct": 0.4, "electric_kw": 0.03}

STEP, PERIOD, LONGEST = 1 / 120, 1 / 60, 24.0  # of the integration; of the recorder; of a run
CATCHING_UP = 0.7  # the speed used once a plan has ended with the room still cold


def electricity(speed):
    """Friction and the fan make the last of the speed the dearest."""
    return PUMPS + COMPRESSOR * speed * (0.85 + 0.15 * speed**2)


def rates(state, speed):
    water, room, fabric = state
    condensing, evaporating = water + 4, OUTSIDE - 4 - 5 * speed
    supplied = COMPRESSOR * 0.85 * speed * 0.45 * (condensing + 273.15) / (condensing - evaporating)
    emitted = RADIATORS * (np.maximum(water - room, 0) / 50) ** 1.3
    stored = TO_FABRIC * (room - fabric)
    gains = [
        supplied - emitted,
        emitted - stored - DRAUGHTS * (room - OUTSIDE),
        stored - THROUGH_WALLS * (fabric - OUTSIDE),
    ]
    return (np.array(gains).T / CAPACITIES).T


def _advance(state, speed, step):
    return state + step * rates(state + step / 2 * rates(state, speed), speed)


def _warm(control, count):
    """For each run, rows of time, water, room and speed, until the room is at its target."""
    state, history = np.outer(START, np.ones(count)), []
    arrived = np.zeros(count, dtype=bool)
    for time in np.arange(0, LONGEST, STEP):
        speed = control(time, state)
        history.append([np.full(count, time), state[0], state[1], speed])
        arrived |= state[1] >= TARGET
        if arrived.all():
            return [_until_warm(rows) for rows in np.array(history).transpose(2, 1, 0)]
        state = _advance(state, control(time + STEP / 2, state), STEP)
    raise RuntimeError("The room never got warm.")


def _until_warm(rows):
    last = np.argmax(rows[2] >= TARGET)
    before, after = rows[:, last - 1], rows[:, last]
    share = (TARGET - before[2]) / (after[2] - before[2])
    return np.column_stack([rows[:, :last], before + share * (after - before)])


def _protected(speed, water):
    """The pump's own controller keeps the speed in range, and backs off at the hottest water."""
    return np.clip(np.minimum(speed, 2 * (HOTTEST - water) + 0.5), 0, 1)


def _logged(rows, rng):
    time, (water, room, speed) = sampled(rows[0], rows[1:], PERIOD)
    power = electricity(speed)
    run = {"room_c": room, "flow_c": water, "compressor_pct": 100 * speed, "electric_kw": power}
    return with_noise({"hours": time, **run, "true_rate": power}, SENSOR_NOISE, rng)


def record(seed, count):
    """Each installer sets a water temperature, a soft start, a top speed and an easing off."""
    rng = np.random.default_rng(seed)
    setting, gain = rng.uniform(42, 54, count), rng.uniform(0.04, 0.12, count)
    soft_start, top = rng.uniform(0.1, 1.0, count), np.minimum(rng.uniform(0.6, 1.1, count), 1)
    easing = rng.uniform(0, 5, count)  # K off the water, as the room nears its target
    pace, phase = rng.uniform(1, 3, count), rng.uniform(0, 2 * np.pi, count)

    def control(time, state):
        water, room, _ = state
        wanted = setting - easing * np.exp(room - TARGET) + np.sin(pace * time + phase)
        ceiling = top * (1 - 0.7 * np.exp(-time / soft_start))
        return _protected(np.minimum(0.6 + gain * (wanted - water), ceiling), water)

    return [_logged(rows, rng) for rows in _warm(control, count)]


def _planned(path, time):
    return np.interp(time, path["time"], path["compressor"] / 100, right=CATCHING_UP)


def replay(path):
    """Open loop: only the compressor's speed is applied, until the room is really warm."""
    ((time, water, _, speed),) = _warm(lambda t, _: np.maximum([_planned(path, t)], 0), 1)
    heat = (water.max() - START[0]) / (HOTTEST - START[0])
    return np.trapezoid(electricity(speed), time), max(heat, speed.max())


def perform(path, rng):
    return _logged(_warm(lambda t, state: _protected(_planned(path, t), state[0]), 1)[0], rng)


def true_cost(run):
    return np.trapezoid(run["true_rate"], run["hours"])


@cache
def optimum():
    return replay(optimal_path(32))[0]


def optimal_path(pieces, steps=480):
    """Direct shooting: the duration, and a speed that is linear on each of `pieces`."""
    knots = np.sin(np.linspace(0, np.pi / 2, pieces + 1))  # closer near the end, where it coasts
    middles = (np.arange(steps) + 0.5) / steps
    hats = np.array([np.interp(middles, knots, row) for row in np.eye(pieces + 1)])

    @cache
    def outputs(point):
        """The cost, then slacks: a row for the point, and one for a small move of each unknown."""
        points = np.vstack([point, point + 1e-7 * np.eye(len(point))])
        step, speeds = points[:, 0] / steps, (points[:, 1:] @ hats).T
        state, slacks = np.outer(START, np.ones(len(points))), []
        for speed in speeds:
            state = _advance(state, speed, step)
            slacks.append(HOTTEST - state[0])
        cost = step * electricity(speeds).sum(axis=0)
        rows = np.column_stack([cost, state[1] - TARGET - 1e-3, *slacks[::8]])
        return rows[0], ((rows[1:] - rows[0]) / 1e-7).T

    found = minimize(
        lambda x: outputs(tuple(x))[0][0],
        np.r_[4.0, np.full(pieces + 1, 0.7)],
        jac=lambda x: outputs(tuple(x))[1][0].copy(),
        method="SLSQP",
        bounds=[(0.5, 12), *[(0, 1)] * (pieces + 1)],
        constraints={
            "type": "ineq",
            "fun": lambda x: outputs(tuple(x))[0][1:],
            "jac": lambda x: outputs(tuple(x))[1][1:],
        },
        options={"maxiter": 300, "ftol": 1e-6},
    )
    if not found.success:
        raise RuntimeError(f"The shooting did not converge: {found.message}")
    return {"time": found.x[0] * knots, "compressor": 100 * found.x[1:]}
