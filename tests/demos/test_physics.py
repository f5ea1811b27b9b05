"""The physics benchmark's targets, on the mean of its first seeds."""

import numpy as np
import pytest

from benchmarks.physics import FIRST_SEED, Verdict, trial
from benchmarks.systems import SYSTEMS


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_answer_can_be_performed_and_its_saving_is_real(name):
    verdicts = [trial(SYSTEMS[name], FIRST_SEED + seed) for seed in range(4)]
    mean = Verdict(*np.mean(verdicts, axis=0))
    assert mean.overclaim <= 2
    assert mean.thrust <= 101
    assert mean.captured >= 75
