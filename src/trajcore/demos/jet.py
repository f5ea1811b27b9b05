"""A simulated narrow-body jet: a point mass in a vertical plane, in the standard atmosphere.

    m dV/dt = thrust − drag − m g (dh/dt) / V

The path is shallow and gently curved, so lift equals weight. The mass is constant: a climb burns
2% of it. The figures are typical of the class, and describe no real aircraft.

Units are SI: altitude in m, true airspeed in m/s, forces in N. Arguments broadcast.
"""

import numpy as np

from trajcore.model.values import Array

FOOT = 0.3048  # m
KNOT = 1852 / 3600  # m/s
GRAVITY = 9.80665  # m/s²

GAS_CONSTANT = 287.053  # J/(kg K), of dry air
HEAT_RATIO = 1.4
SEA_LEVEL_TEMPERATURE = 288.15  # K
SEA_LEVEL_PRESSURE = 101_325.0  # Pa
SEA_LEVEL_SOUND = 340.294  # m/s
LAPSE_RATE = 0.0065  # K/m
TROPOPAUSE = 11_000.0  # m

MASS = 64_000.0  # kg
WEIGHT = MASS * GRAVITY  # N
WING_AREA = 122.0  # m²
STATIC_THRUST = 180_000.0  # N: both engines at the climb rating, at rest at sea level
IDLE_SHARE = 0.05  # of the available thrust


def temperature_ratio(altitude: Array) -> Array:
    """Temperature over its value at sea level."""
    return 1 - LAPSE_RATE * np.minimum(altitude, TROPOPAUSE) / SEA_LEVEL_TEMPERATURE


def pressure_ratio(altitude: Array) -> Array:
    """Pressure over its value at sea level."""
    theta = temperature_ratio(altitude)
    scale_height = GAS_CONSTANT * SEA_LEVEL_TEMPERATURE * theta / GRAVITY
    isothermal: Array = np.exp(-np.maximum(altitude - TROPOPAUSE, 0) / scale_height)
    return theta ** (GRAVITY / (GAS_CONSTANT * LAPSE_RATE)) * isothermal


def sound_speed(altitude: Array) -> Array:
    """The speed of sound, in m/s."""
    return SEA_LEVEL_SOUND * temperature_ratio(altitude) ** 0.5


def sound_speed_gradient(altitude: Array) -> Array:
    """The derivative of the speed of sound with altitude, in 1/s."""
    cooling = np.where(altitude < TROPOPAUSE, LAPSE_RATE / SEA_LEVEL_TEMPERATURE, 0.0)
    return -0.5 * cooling * SEA_LEVEL_SOUND**2 / sound_speed(altitude)


def wing_force(altitude: Array, mach: Array) -> Array:
    """Dynamic pressure times wing area: what turns a coefficient into a force."""
    return 0.5 * HEAT_RATIO * SEA_LEVEL_PRESSURE * WING_AREA * pressure_ratio(altitude) * mach**2


def drag(altitude: Array, mach: Array) -> Array:
    """A parabolic polar, plus Lock's fourth-power drag rise, which lift brings forward."""
    force = wing_force(altitude, mach)
    lift_coefficient = WEIGHT / force
    critical_mach = 0.76 - 0.1 * lift_coefficient
    wave: Array = 20 * np.maximum(mach - critical_mach, 0) ** 4
    return force * (0.021 + 0.039 * lift_coefficient**2 + wave)


def available_thrust(altitude: Array, mach: Array) -> Array:
    """Thrust at the climb rating. A high-bypass fan loses it to thin air and to speed."""
    density_ratio = pressure_ratio(altitude) / temperature_ratio(altitude)
    return STATIC_THRUST * density_ratio**0.72 * (1 - 0.75 * mach + 0.42 * mach**2)


def needed_thrust(altitude: Array, mach: Array, climb_rate: Array, acceleration: Array) -> Array:
    """The equation of motion solved for thrust, given dh/dt in m/s and dV/dt in m/s²."""
    speed = mach * sound_speed(altitude)
    return drag(altitude, mach) + MASS * acceleration + WEIGHT * climb_rate / speed


def fan_speed(altitude: Array, thrust_share: Array) -> Array:
    """N1, in percent, that gives this share of the available thrust.

    As on real engines the rated N1 rises with altitude, so no one N1 means full thrust.
    """
    rated = 92 + 6 * altitude / TROPOPAUSE
    return rated * thrust_share**0.4


def fuel_flow(altitude: Array, mach: Array, thrust_share: Array) -> Array:
    """Fuel flow of both engines, in kg/s, at this share of the available thrust."""
    consumption = 1.05e-5 * (1 + 1.1 * mach) * temperature_ratio(altitude) ** 0.5  # kg/(N s)
    # Some fuel only keeps the engines turning, so part thrust is a little less efficient.
    return consumption * available_thrust(altitude, mach) * (0.05 + 0.95 * thrust_share)
