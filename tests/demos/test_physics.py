"""The physics benchmark's targets, on the mean of its first seeds, and its arithmetic."""

import numpy as np
import pytest

from benchmarks import scores
from benchmarks.physics import FIRST_SEED
from benchmarks.trials import Answer, Outcome, Trial, gain, run

EDITS = {
    "jet": (
        ('"altitude_ft"', '"altitude_ft", size = 14'),
        ("mach = {}", "mach = { size = 14 }"),
        ('"n1_pct"', '"n1_pct", size = 8'),
        ("[components]", "best = 5\n[components]"),
    ),
    "train": (
        (" }\nthrottle", ', basis = "bspline", size = 24 }\nthrottle'),
        ('_pct"', '_pct", basis = "bspline", size = 24'),
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_the_answer_can_be_performed_and_its_saving_is_real(name):
    outcomes = [run(Trial(name, FIRST_SEED + seed, edits=EDITS[name])) for seed in range(4)]
    assert not any(o.first.failure for o in outcomes)
    assert np.mean([o.overclaim for o in outcomes]) <= 2
    assert np.mean([o.first.limit for o in outcomes]) <= 101
    assert np.mean([o.share(o.first.real) for o in outcomes]) >= 75


def test_gain_is_pooled_over_seeds_and_a_missed_target_is_called_so():
    def outcome(best, real):
        answer = Answer(claimed=real - 4, real=real, performed=real, limit=100)
        return Outcome(Trial("jet", 0), mean=100, best=best, optimum=80, answers=[answer])

    outcomes = [outcome(best=89, real=84), outcome(best=81, real=82)]
    assert gain(outcomes) == pytest.approx(100 * (5 - 1) / (9 + 1))
    missed = [line for line in next(scores.tables(outcomes)) if "MISSED" in line]
    assert len(missed) == 2
    assert all("Overclaim" in line and "4.0" in line for line in missed)
