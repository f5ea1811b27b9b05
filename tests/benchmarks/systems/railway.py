"""A simulated regional train, its line and its drivers. SI units; arguments broadcast.

    m dv/dt = force − resistance(position, speed)

The force is traction when positive and braking when negative. Braking recovers no energy.
The figures are typical of a four-car electric unit, and describe no real one.
"""

import numpy as np

from trajcore.demos.pilots import Wander

LENGTH = 8000.0  # m between the stations
LINE_SPEED = 120 / 3.6  # m/s

MASS = 160e3  # kg
INERTIA = 1.08 * MASS  # wheels and motors must be spun up too
MAX_TRACTION = 170e3  # N
MAX_POWER = 2000e3  # W, at the wheels
MAX_BRAKING = 160e3  # N
EFFICIENCY = 0.88
COPPER_LOSS = 120e3  # W at the greatest force, and quadratic in it
AUXILIARY_POWER = 180e3  # W: heating, light and air, which are why dawdling does not pay

STEP = 0.25  # s, of the integration
STEPS_PER_ROW = 4  # the recorder writes once a second


def gradient(position):
    """Rise over run: level at both stations, up to 0.8% on the way, 10 m higher at the end."""
    angle = np.pi * np.clip(position / LENGTH, 0, 1)
    return np.sin(angle) * (0.002 + 0.007 * np.sin(3 * angle + 0.8))


def resistance(position, speed):
    """Davis's formula, plus the weight along the slope, in N."""
    return 2000 + 30 * speed + 6 * speed**2 + MASS * 9.80665 * gradient(position)


def available_traction(speed):
    """In N: limited by force at low speed, and by power above."""
    return MAX_POWER / np.maximum(speed, MAX_POWER / MAX_TRACTION)


def power(force, speed):
    """Drawn from the line, in W."""
    traction = np.maximum(force, 0)
    losses = COPPER_LOSS * (traction / MAX_TRACTION) ** 2
    return traction * speed / EFFICIENCY + losses + AUXILIARY_POWER


class Drivers:
    """Each accelerates, cruises, coasts and brakes in their own way. One array entry a run."""

    def __init__(self, rng, count):
        self.notch = rng.uniform(0.55, 1.05, count)  # share of traction; some ask for all of it
        self.ramp = rng.uniform(3, 8, count)  # s taken to move the handle
        self.cruise = rng.uniform(70, 115, count) / 3.6
        self.coast_from = rng.uniform(0.5, 1.0, count) * LENGTH  # the latest never coast
        self.slowest = rng.uniform(0.55, 0.75, count) * self.cruise  # where coasting is given up
        self.deceleration = rng.uniform(0.35, 0.8, count)
        self.stop = LENGTH + rng.uniform(-2, 2, count)
        self.speed_wander = Wander(rng, count)
        self.notch_wander = Wander(rng, count)

    def force(self, time, position, speed):
        progress = position / LENGTH
        holding = resistance(position, speed)

        def to_reach(target):
            return holding + INERTIA * (target - speed) / 8

        cruise = self.cruise * (1 + 0.025 * self.speed_wander(progress))
        cruising = to_reach(np.minimum(cruise, LINE_SPEED - 0.3))
        powered = np.clip((self.coast_from - position) / 100, 0, 1)
        driving = np.maximum(np.minimum(cruising, powered * cruising), to_reach(self.slowest))

        braking_curve = np.sqrt(2 * self.deceleration * np.maximum(self.stop - position, 0))
        stopping = holding + INERTIA * ((braking_curve - speed) / 3 - self.deceleration)

        notch = np.minimum(self.notch + 0.04 * self.notch_wander(progress), 1)
        traction = np.minimum(notch, 0.1 + time / self.ramp) * available_traction(speed)
        return np.clip(np.minimum(driving, stopping), -MAX_BRAKING, traction)

    def step(self, time, position, speed):
        """Position and speed one `STEP` later, by the midpoint rule."""

        def acceleration(time, position, speed):
            return (self.force(time, position, speed) - resistance(position, speed)) / INERTIA

        half_speed = np.maximum(speed + STEP / 2 * acceleration(time, position, speed), 0)
        gain = STEP * acceleration(time + STEP / 2, position + STEP / 2 * speed, half_speed)
        return position + STEP * half_speed, np.maximum(speed + gain, 0)

    def drive(self):
        """For each run, rows of time, position, speed and force, from rest to rest."""
        position, speed = np.zeros((2, len(self.stop)))
        arrived = np.zeros(len(self.stop), dtype=bool)
        time, history = 0.0, []
        while not arrived.all():
            force = self.force(time, position, speed)
            history.append([np.full_like(speed, time), position, speed, force])
            arrived |= (speed == 0) & (time > 0)
            for _ in range(STEPS_PER_ROW):
                position, speed = self.step(time, position, speed)
                time += STEP
        trips = np.array(history).transpose(2, 1, 0)
        return [trip[:, : np.argmax(trip[2, 1:] == 0) + 2] for trip in trips]
