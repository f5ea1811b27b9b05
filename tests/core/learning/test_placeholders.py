"""Extremes that lie near the other values go uncounted, which must change no finding."""

from functools import reduce
from operator import add
from unittest import mock

import numpy as np

from trajcore.core.learning import extremes_of, find_placeholders, placeholders

RUNS, ROWS = 12, 40


def column(rng):
    """Smooth runs at any level, with a few values that jump out by a little or by a lot."""
    level = rng.choice([0, 1, -1, 1.02, -1.02, 5, -5, 997])
    runs = level + np.sin(np.linspace(0, 6, ROWS) + rng.uniform(0, 6, (RUNS, 1)))
    runs *= rng.uniform(0.8, 1, (RUNS, 1)) if abs(level) < 10 else 1
    for _ in range(rng.integers(4)):
        reach = 10 ** rng.uniform(-2.5, 1.5)
        value = rng.choice([runs.min() - reach, runs.max() + reach]).round(rng.integers(4))
        runs.flat[rng.integers(runs.size, size=rng.integers(1, 6))] = value
    return runs


def summed(runs, batches):
    parts = np.array_split(runs, batches)
    return reduce(add, (extremes_of(p.ravel(), ROWS * np.arange(len(p) + 1)) for p in parts))


def test_findings_are_those_of_a_full_count_however_the_runs_are_batched():
    rng, found, spared = np.random.default_rng(0), 0, 0
    for _ in range(400):
        runs = column(rng)
        with mock.patch.object(placeholders, "_may_hold_placeholders", return_value=True):
            expected = list(find_placeholders(summed(runs, 1)))
        for batches in (1, 4):
            extremes = summed(runs, batches)
            assert list(find_placeholders(extremes)) == expected
        found += bool(expected)
        spared += not extremes.counts.any()
    assert found > 40
    assert spared > 40
