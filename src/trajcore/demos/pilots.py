"""Simulated pilots, who fly the jet forward in time. SI units; one array entry for each flight."""

import numpy as np

from trajcore.demos import jet
from trajcore.model.values import Array

STEP = 2.0  # s, of the integration and of the recorder
SPEED_LAG = 20.0  # s in which a pilot means to close a speed error
CAPTURE_HEIGHT = 5000 * jet.FOOT  # below the top, over which the cruise Mach is taken up


class Wander:
    """Smooth random functions on [0, 1], one for each run, of mean 0 and variance 1."""

    def __init__(self, rng: np.random.Generator, count: int, waves: int = 4) -> None:
        self.frequency = 2 * np.pi * rng.uniform(0.3, 2.5, (waves, count))
        self.phase = rng.uniform(0, 2 * np.pi, (waves, count))

    def __call__(self, progress: Array) -> Array:
        waves = np.sin(self.frequency * progress + self.phase)
        total: Array = waves.sum(axis=0) * np.sqrt(2 / len(waves))
        return total


class Pilots:
    """Each sets a derated thrust, and holds a speed schedule with pitch, up to `top`."""

    def __init__(self, rng: np.random.Generator, top: Array, cruise_mach: Array) -> None:
        count = len(top)
        self.top = top
        self.cruise_mach = cruise_mach
        self.airspeed = rng.uniform(240, 310, count) * jet.KNOT  # equivalent airspeed
        self.climb_mach = rng.uniform(0.72, 0.80, count)
        self.derate = rng.uniform(0.0, 0.25, count)
        self.eagerness = rng.uniform(0.4, 0.75, count)  # most spare thrust spent on speed
        self.steepest = rng.uniform(2800, 3500, count) * jet.FOOT / 60
        self.speed_wander = Wander(rng, count)
        self.thrust_wander = Wander(rng, count)

    def target_mach(self, altitude: Array) -> Array:
        """Constant airspeed, then constant Mach, both held loosely; at last the cruise Mach."""
        wander = self.speed_wander(altitude / self.top)
        at_airspeed = self.airspeed / (jet.SEA_LEVEL_SOUND * jet.pressure_ratio(altitude) ** 0.5)
        schedule = np.minimum(at_airspeed * (1 + 0.03 * wander), self.climb_mach + 0.005 * wander)
        left = np.clip((self.top - altitude) / CAPTURE_HEIGHT, 0, 1)
        mach: Array = self.cruise_mach + (schedule - self.cruise_mach) * left**2 * (3 - 2 * left)
        return mach

    def thrust_setting(self, altitude: Array) -> Array:
        """Share of the available thrust. The derate washes out, or the top is never reached."""
        progress = altitude / self.top
        derate = np.maximum(self.derate + 0.03 * self.thrust_wander(progress), 0)
        share: Array = 1 - derate * (1 - 0.7 * progress**2)
        return share

    def respond(self, state: Array) -> tuple[Array, Array]:
        """From (altitude, speed), their rates and the share of thrust in use."""
        # Those who have arrived are stepped on with the rest: keep them where the model holds.
        altitude, speed = np.minimum(state[0], self.top + 100), state[1]
        sound = jet.sound_speed(altitude)
        mach = speed / sound
        available, drag = jet.available_thrust(altitude, mach), jet.drag(altitude, mach)
        spare = self.thrust_setting(altitude) * available - drag
        wanted = jet.MASS * (self.target_mach(altitude) * sound - speed) / SPEED_LAG
        for_speed = np.clip(wanted, -0.5 * spare, self.eagerness * spare)
        # Rather than climb too steeply, the pilot throttles back.
        for_height = np.minimum(spare - for_speed, jet.WEIGHT * self.steepest / speed)
        rates = np.array([for_height * speed / jet.WEIGHT, for_speed / jet.MASS])
        return rates, (drag + for_speed + for_height) / available

    def fly(self, altitude: Array, mach: Array) -> list[Array]:
        """For each flight, rows of altitude, speed and thrust share, every `STEP` to the top."""
        state = np.array([altitude, mach * jet.sound_speed(altitude)])
        arrived = np.zeros(len(altitude), dtype=bool)
        history = []
        while not arrived.all():
            rates, share = self.respond(state)
            history.append([*state, share])
            arrived |= state[0] >= self.top
            state = state + STEP * self.respond(state + STEP / 2 * rates)[0]  # midpoint rule
        flights = np.array(history).transpose(2, 1, 0)
        return [
            flight[:, : np.argmax(flight[0] >= top) + 1]
            for flight, top in zip(flights, self.top, strict=True)
        ]
