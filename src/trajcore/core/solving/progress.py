"""How the steps of the SQP are going: how far to damp the next, and when to stop."""

import math

import numpy as np

from trajcore.core.solving.subproblem import Step
from trajcore.model.constraint import TOLERANCE
from trajcore.model.values import Array

_MOST_STALLS = 3
_RETESTS = 2
_PATIENCE = 15  # steps in which a large violation must halve
_NEARLY = 1e-3  # a violation that a step or two will correct
_SETTLED = 1e-9  # a gain after which the steps have only to meet the constraints
_PROXIMAL = 1e-3  # damping that keeps those steps from drifting where the cost is flat
_LEAST_BLUR, _MOST_BLUR = 1e-6, 1e-4  # of the cost: what the constraints' tolerance may be worth


class Progress:
    """The record of one descent.

    Attributes:
        damping: What is added to the curvature of the next step (Levenberg and Marquardt).
        is_acceptable: Whether it has been as close to an optimum as the tolerance can tell. That
            counts as converged, where rounding or a degenerate constraint then stops it.
    """

    def __init__(self, violation: float, negligible: float, *, is_warm: bool = False) -> None:
        self.damping, self.is_acceptable = _PROXIMAL * is_warm, False
        self._negligible, self._is_settled = negligible, False
        self._stalls, self._retests = 0, _RETESTS
        self._violation, self._lowest = violation, [violation]

    @property
    def is_damped(self) -> bool:
        """Whether a step may be short only because it is damped."""
        return self.damping >= 1

    @property
    def has_stalled(self) -> bool:
        """Whether it is time to restore feasibility, or to give up."""
        lowest = self._lowest
        is_slow = len(lowest) > _PATIENCE and lowest[-1] > max(lowest[-_PATIENCE] / 2, _NEARLY)
        return is_slow or self._stalls > _MOST_STALLS

    def retest(self) -> bool:
        """At rest: drop the damping, and say whether the step must be worked out again."""
        if not (self.is_damped and self._retests):
            return False
        self.damping, self._retests = 0.0, self._retests - 1
        return True

    def ends_with(
        self, step: Step, fraction: float, gradient: Array, x: Array, violation: float
    ) -> bool:
        """Note that this `fraction` of a step led to x, and say whether that is an optimum."""
        before, self._violation = self._violation, violation
        if before <= TOLERANCE and not self.is_damped and _is_within_blur(step, gradient, x):
            self.is_acceptable = True
        if before < _NEARLY and step.gain < max(_SETTLED * (not self.is_damped), self._negligible):
            self._is_settled = True

        is_full, curvature = fraction == 1, step.gain / float(step.move @ step.move)
        damping = self.damping / 5 if is_full else max(4 * self.damping, curvature)
        self.damping = max(damping, _PROXIMAL * self._is_settled)
        is_stuck = before > TOLERANCE and fraction < 0.01 and violation > 0.98 * before
        self._stalls = self._stalls + 1 if is_stuck or not fraction else 0
        self._lowest.append(min(self._lowest[-1], violation))

        is_done = (self._is_settled and is_full) or (self.is_acceptable and fraction < 0.1)
        return is_done and violation <= TOLERANCE / 2


def _is_within_blur(step: Step, gradient: Array, x: Array) -> bool:
    scale = (1 + math.sqrt(x @ x)) * max(1, math.sqrt(gradient @ gradient))
    worth = TOLERANCE * float(np.abs(step.multipliers).sum()) / scale
    promised = max(step.gain, -float(gradient @ step.move)) / scale
    return promised < min(max(worth, _LEAST_BLUR), _MOST_BLUR)
