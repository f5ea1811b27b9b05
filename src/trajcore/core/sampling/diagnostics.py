"""How well chains have mixed. Both measures use ranks and split chains, so heavy tails and drift
cannot hide. Draws have the shape `(draws, chains)`, with at least four draws.
"""

import numpy as np
from scipy.special import ndtri

from trajcore.model.values import Array

_WORST_R_HAT = 100.0  # stands for infinity, where no chain moves


def worst(states: Array, energies: Array, spacing: int = 1) -> tuple[float, float]:
    """The least `efficiency` and the greatest `r_hat` of states, `(draws, chains, dimension)`.

    Their principal axes and their energies are tried beside their coordinates, since creeping
    across a thin layer need not show in any one of those.
    """
    points = states.reshape(-1, states.shape[-1])
    away = points - points.mean(axis=0)
    axes = np.linalg.eigh(away.T @ away)[1]
    traces = np.vstack([points.T, axes.T @ away.T, energies]).reshape(-1, *states.shape[:2])
    return min(efficiency(trace, spacing) for trace in traces), max(map(r_hat, traces))


def r_hat(draws: Array) -> float:
    """Rank-normalised split R-hat: the worse of the bulk's and the tails'."""
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves))
    return max(_disagreement(_normal_scores(halves)), _disagreement(_normal_scores(folded)))


def efficiency(draws: Array, spacing: int = 1) -> float:
    """The effective sample size for each draw, at most 1, by Geyer's initial monotone sequence.

    With a `spacing`, it is for each draw that is kept when only one in so many is.
    """
    scores = _normal_scores(_split(draws))
    length = len(scores)
    within, pooled = _variances(scores)
    if not within:
        return 1 / draws.size
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=0), 2 * length, axis=0)) ** 2
    covariances = np.fft.irfft(power.mean(axis=1))[:length] / length
    correlations = 1 - (within - covariances[::spacing]) / pooled
    correlations[0] = 1
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return 1 / max(1.0, 2 * float(np.minimum.accumulate(pairs).clip(0).sum()) - 1)


def _split(draws: Array) -> Array:
    half = len(draws) // 2
    return np.hstack([draws[:half], draws[-half:]])


def _normal_scores(draws: Array) -> Array:
    _, place, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[place].reshape(draws.shape)
    return np.asarray(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _variances(scores: Array) -> tuple[float, float]:
    """The variance within a chain, and that of all the chains together."""
    within = float((scores - scores[0]).var(axis=0, ddof=1).mean())
    return within, within * (1 - 1 / len(scores)) + float(scores.mean(axis=0).var(ddof=1))


def _disagreement(scores: Array) -> float:
    within, pooled = _variances(scores)
    return min((pooled / within) ** 0.5, _WORST_R_HAT) if within else _WORST_R_HAT
