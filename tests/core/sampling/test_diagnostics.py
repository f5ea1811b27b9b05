"""The effective size and R-hat, on AR(1) chains whose correlation is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

import trajcore as tc
from simulated import warning
from trajcore.core.sampling import diagnostics
from trajcore.core.sampling.chains import Chains


def chains(memory, draws=4000, count=8):
    noise = np.random.default_rng(0).normal(size=(draws + 500, count))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[500:]


@pytest.mark.parametrize("spacing", [1, 4])
@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_efficiency_of_an_ar1_chain(memory, spacing):
    kept = memory**spacing
    found = diagnostics.efficiency(chains(memory), spacing)
    assert found == pytest.approx((1 - kept) / (1 + kept), rel=0.15)


def test_heavy_tails_change_nothing():
    draws = chains(0.5)
    assert diagnostics.efficiency(np.exp(9 * draws)) == diagnostics.efficiency(draws)


def test_r_hat_of_short_ar1_chains():
    """The variance of the mean of n = 50 states is known, and R-hat² follows from it."""
    lags = np.abs(np.subtract.outer(np.arange(50), np.arange(50)))
    between = (0.8**lags).mean()
    within = (1 - between) * 50 / 49
    assert diagnostics.r_hat(chains(0.8, 100, 400)) == pytest.approx(within**-0.5, abs=0.01)


def test_r_hat_sees_a_shift_a_drift_and_a_difference_in_spread():
    draws, odd = chains(0), np.arange(8) % 2
    assert diagnostics.r_hat(draws) == pytest.approx(1, abs=0.002)
    assert diagnostics.r_hat(draws + odd) == pytest.approx(np.sqrt(1 + 4 / 15), abs=0.02)
    assert diagnostics.r_hat(draws + np.linspace(0, 2, 4000)[:, np.newaxis]) > 1.1
    assert diagnostics.r_hat(draws * (1 + 3 * odd)) > 1.1


def test_slow_creeping_across_a_thin_layer_is_seen():
    quick, slow = np.split(chains(0, count=16), 2, axis=1)[0], 1e-3 * chains(0.95)[::-1]
    states = np.stack([quick + slow, quick - slow], axis=-1)
    assert diagnostics.efficiency(states[..., 0]) > 0.9
    assert diagnostics.worst(states, quick.ravel())[0] < 0.04


@pytest.mark.parametrize("memory", [0.99, 1])
def test_chains_that_hardly_move_are_warned_of(lines, monkeypatch, memory):
    def creep(self, draws, stride):
        walk = chains(min(memory, 0.99), draws, self.z.size).reshape(draws, *self.z.shape)
        return self.z + (memory < 1) * walk / 100

    monkeypatch.setattr(Chains, "run", creep)
    samples = tc.sample(lines.solve("x**4", nu=5), 200, seed=1)
    assert samples.r_hat > 1.5
    assert samples.effective_size < 40
    assert warning(samples, "mixed poorly", f"{samples.r_hat:.2f}")


def test_the_claimed_size_is_borne_out_by_the_scatter_between_seeds(lines):
    solution = lines.solve("x**4", nu=5)
    sets = [tc.sample(solution, 200, seed=seed) for seed in range(30)]
    scatter = np.var([samples.z.mean(axis=0) for samples in sets], axis=0, ddof=1)
    claimed = np.mean([samples.z.var(axis=0) / samples.effective_size for samples in sets], axis=0)
    assert 0.5 < (scatter / claimed).mean() < 1.6
