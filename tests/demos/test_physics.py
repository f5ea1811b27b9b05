"""The physics benchmark's targets, on the mean of its first seeds, and its arithmetic."""

import numpy as np
import pytest

from benchmarks import scores
from benchmarks.physics import FIRST_SEED
from benchmarks.trials import Answer, Outcome, Trial, gain, run


@pytest.mark.parametrize("name", ["jet", "train"])
def test_by_default_the_answer_really_beats_the_best_run_within_the_limits(name):
    outcomes = [run(Trial(name, FIRST_SEED + seed)) for seed in range(3)]
    assert not any(o.first.failure for o in outcomes)
    assert np.mean([o.overclaim for o in outcomes]) <= 1
    assert max(o.first.limit for o in outcomes) <= 101.5
    assert gain(outcomes) >= 15  # what each system must reach
    assert all(o.first.performable == "supported" for o in outcomes)


def test_gain_is_pooled_over_seeds_and_a_missed_target_is_called_so():
    def outcome(best, real):
        answer = Answer(claimed=real - 4, real=real, performed=real, limit=100)
        return Outcome(Trial("jet", 0), mean=100, best=best, optimum=80, answers=[answer])

    outcomes = [outcome(best=89, real=84), outcome(best=81, real=82)]
    assert gain(outcomes) == pytest.approx(100 * (5 - 1) / (9 + 1))
    missed = [line for line in next(scores.tables(outcomes)) if "MISSED" in line]
    assert len(missed) == 2
    assert all("Overclaim" in line and "4.0" in line for line in missed)
