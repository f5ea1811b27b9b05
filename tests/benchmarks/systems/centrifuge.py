"""A simulated basket centrifuge, spinning the liquor out of a batch of wet cake. Costs are in kWh.

Speed drains the cake sooner and further (Darcy's law, Corey's permeability, a capillary residue),
but costs windage. A batch ends at a weight of filtrate; the braking after it is free. The figures
are typical of a 1250 mm, 55 kW basket, and describe no real machine. Units: s, rpm, kg and kW.
"""

from functools import cache

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.systems.interface import sampled, with_noise

PROBLEM = """\
# Spin 80 kg of liquor out of a filter cake on the least electricity. The runs are simulated.
[references]
files = "runs"
time = "hours"

[components]
filtrate = { source = "filtrate_kg" }
speed = { source = "basket_rpm" }
torque = { source = "torque_pct" }

[endpoints]
filtrate = { start = 0, end = 80 }
speed = { start = 200 }

[cost]
model = "polynomial"
measured = "electric_kw"
unit = "kWh"

[constraints]
drive = "0 <= torque <= 100"
fastest = "speed <= 1000"
"""

START, TARGET, FASTEST = np.array([200.0, 0.0]), 80.0, 1000.0  # rpm and filtrate; kg; rpm
RPM, RADIUS = np.pi / 30, 0.55  # rad/s; m, to the middle of the cake
BASKET, SOLIDS, LIQUOR = 150.0, 250.0, 100.0  # kg m²; kg; kg, with every pore full
DRIVE, BEARINGS, WINDAGE = 500.0, 15.0, 75.0  # N m, the last at the fastest speed
AUXILIARIES, WINDINGS, EFFICIENCY = 4.0, 3.5, 0.95  # kW; kW at full torque; of all other losses
DRAINING, COREY = 1.2e-4, 2.5  # of the pores each second at 1 g; the permeability's exponent
BOUND, CAPILLARY = 0.04, 22.0  # the saturation that no speed removes; g, that frees half the rest
SENSOR_NOISE = {"filtrate_kg": 0.1, "basket_rpm": 1.0, "torque_pct": 0.4, "electric_kw": 0.15}
STEP, PERIOD, LONGEST = 0.25, 1.0, 1800.0  # s, though runs and paths are timed in hours
CATCHING_UP = 0.3  # the torque used once a plan has ended with the cake still wet


def electricity(speed, torque):
    return AUXILIARIES + DRIVE * torque * speed * RPM / 1000 / EFFICIENCY + WINDINGS * torque**2


def drag(speed):
    return BEARINGS * np.tanh(speed / 10) + WINDAGE * (speed / FASTEST) ** 2


def rates(state, torque):
    speed, filtrate = state
    gravities = (speed * RPM) ** 2 * RADIUS / 9.81
    held = BOUND + (1 - BOUND) / (1 + (gravities + 1) / CAPILLARY)
    mobile = np.maximum(1 - filtrate / LIQUOR - held, 0) / (1 - held)
    inertia = BASKET + (SOLIDS + LIQUOR - filtrate) * RADIUS**2  # filtrate keeps its own momentum
    draining = LIQUOR * DRAINING * gravities * mobile**COREY
    return np.array([(DRIVE * torque - drag(speed)) / inertia / RPM, draining])


def _advance(state, torque, step):
    return state + step * rates(state + step / 2 * rates(state, torque), torque)


def _spin(control, count):
    """For each run, rows of time, speed, filtrate and torque, until the cake is dry."""
    state, history = np.outer(START, np.ones(count)), []
    for time in np.arange(0, LONGEST, STEP):
        history.append([np.full(count, time), *state, control(time, state)])
        if (state[1] >= TARGET).all():
            runs = np.array(history).transpose(2, 1, 0)
            clocks = ((r, np.r_[r[0, r[2] < TARGET], np.interp(TARGET, r[2], r[0])]) for r in runs)
            return [[np.interp(clock, rows[0], row) for row in rows] for rows, clock in clocks]
        state = _advance(state, control(time + STEP / 2, state), STEP)
    raise RuntimeError("The cake never got dry.")


def _governed(torque, speed):
    return np.clip(np.minimum(torque, drag(speed) / DRIVE + 0.05 * (FASTEST - speed)), 0, 1)


def _logged(rows, rng):
    time, (speed, filtrate, torque) = sampled(rows[0], rows[1:], PERIOD)
    power = electricity(speed, torque)
    run = dict(zip(SENSOR_NOISE, (filtrate, speed, 100 * torque, power), strict=True))
    return with_noise({"hours": time / 3600, **run, "true_rate": power}, SENSOR_NOISE, rng)


def record(seed, count):
    """Each operator sets a torque, a pause to settle the load, a top speed and when to coast."""
    rng = np.random.default_rng(seed)
    top, gain = np.minimum(rng.uniform(0.4, 1.15, count), 1), rng.uniform(0.004, 0.012, count)
    settling, setting = rng.uniform(350, 600, count), rng.uniform(850, 1030, count)  # rpm
    until, cut = rng.uniform(0, 90, count), rng.uniform(77, 83, count)  # s; kg, some never reached

    def control(time, state):
        speed, filtrate = state
        wanted = settling + (setting - settling) * (1 + np.tanh((time - until) / 6)) / 2
        wanted -= (setting - 750) * np.clip(2 * (filtrate - cut), 0, 1)
        ceiling = top * (1 - 0.7 * np.exp(-time / 3))
        return _governed(np.minimum(drag(speed) / DRIVE + gain * (wanted - speed), ceiling), speed)

    return [_logged(rows, rng) for rows in _spin(control, count)]


def _planned(path, time, state):
    after = _governed(CATCHING_UP, state[0][0])
    return np.interp([time / 3600], path["time"], path["torque"] / 100, right=after)


def replay(path):
    """Open loop: only the torque is applied, until the cake is really dry."""
    ((time, speed, _, torque),) = _spin(lambda t, x: np.maximum(_planned(path, t, x), 0), 1)
    peak = max(speed.max() / FASTEST, torque.max())
    return np.trapezoid(electricity(speed, torque), time / 3600), peak


def perform(path, rng):
    return _logged(_spin(lambda t, x: _governed(_planned(path, t, x), x[0]), 1)[0], rng)


def true_cost(run):
    return np.trapezoid(run["true_rate"], run["hours"])


@cache
def optimum():
    return replay(optimal_path(48))[0]


def optimal_path(pieces, steps=480):
    """Direct shooting: the duration in minutes, and a torque that is linear on each of `pieces`."""
    knots, middles = np.linspace(0, 1, pieces + 1), (np.arange(steps) + 0.5) / steps
    hats = np.array([np.interp(middles, knots, row) for row in np.eye(pieces + 1)])

    @cache
    def outputs(point):  # the cost and then the slacks, and their derivatives
        points = np.vstack([point, point + 1e-7 * np.eye(len(point))])
        step, states = 60 * points[:, 0] / steps, [np.outer(START, np.ones(len(points)))]
        for torque in (torques := (points[:, 1:] @ hats).T):
            states.append(_advance(states[-1], torque, step))
        speed, filtrate = np.array(states).transpose(1, 0, 2)
        cost = step / 360 * electricity((speed[1:] + speed[:-1]) / 2, torques).sum(axis=0)
        rows = np.column_stack([cost, filtrate[-1] - TARGET - 1e-3, *(1 - speed[2::2] / FASTEST)])
        return rows[0], ((rows[1:] - rows[0]) / 1e-7).T

    def part(order, rows):
        return lambda x: outputs(tuple(x))[order][rows].copy()

    found = minimize(
        part(0, 0),
        np.r_[3.0, np.interp(knots, [0.2, 0.4], [0.8, 0.1])],
        jac=part(1, 0),
        method="SLSQP",
        bounds=[(0.5, 10), *[(0, 1)] * (pieces + 1)],
        constraints=NonlinearConstraint(part(0, np.s_[1:]), 0, np.inf, part(1, np.s_[1:])),
    )
    if not found.success:
        raise RuntimeError(f"The shooting did not converge: {found.message}")
    return {"time": found.x[0] / 60 * knots, "torque": 100 * found.x[1:]}
