import numpy as np
import pytest

from trajcore.demos import jet


@pytest.mark.parametrize(
    ("altitude", "pressure", "sound"),
    [
        (0, 101_325, 340.29),
        (5000, 54_020, 320.53),
        (11_000, 22_632, 295.07),
        (15e3, 12_045, 295.07),
    ],
)
def test_the_atmosphere_matches_the_standard_tables(altitude, pressure, sound):
    assert jet.SEA_LEVEL_PRESSURE * jet.pressure_ratio(altitude) == pytest.approx(pressure, abs=1)
    assert jet.sound_speed(altitude) == pytest.approx(sound, abs=0.01)


def test_the_gradient_of_the_speed_of_sound_matches_finite_differences():
    altitude = np.array([1000.0, 9000.0, 11_500.0])
    differences = (jet.sound_speed(altitude + 1) - jet.sound_speed(altitude - 1)) / 2
    assert jet.sound_speed_gradient(altitude) == pytest.approx(differences)


def test_it_cruises_like_a_narrow_body():
    altitude, mach = 36_000 * jet.FOOT, 0.78
    drag = jet.drag(altitude, mach)
    share = drag / jet.available_thrust(altitude, mach)
    assert 15 < jet.WEIGHT / drag < 19
    assert 0.65 < share < 0.9
    assert 2100 < 3600 * jet.fuel_flow(altitude, mach, share) < 2700
