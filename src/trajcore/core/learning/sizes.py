"""Choose the size of a basis by cross-validation."""

from collections.abc import Iterator

import numpy as np

from trajcore.core.learning.channels import Channel, fit_channel
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.errors import InputError
from trajcore.model.space import Space
from trajcore.model.values import Array

_SIZES = (*range(3, 11), 12, 14, 16, 20, 24)
_BLOCKS, _FOLDS = 20, 4
_MOST_SAMPLES = 400  # of a run; more would only repeat each other
_NEARLY = 0.1  # of the least error
_NEGLIGIBLE = 0.02  # of the spread between runs


def choose_size(channel: Channel, family: UnsizedBasis, least: int) -> Basis:
    """The smallest basis that predicts held-out stretches of the runs nearly as well as the best.

    Whole stretches are held out, since a single sample is too like its neighbours to be a test:
    a basis would be rewarded for following the noise.
    """
    if not len(channel.counts):
        return next(_candidates(family, least, least))
    channel = _thinned(channel)
    most = max(least, int(np.median(channel.counts)) // 2 + 1)
    owners = np.repeat(np.arange(len(channel.counts)), channel.counts)
    folds = np.minimum(channel.s * _BLOCKS, _BLOCKS - 1).astype(int) % _FOLDS
    folds[channel.first] = folds[channel.last] = -1  # so that no fit has to extrapolate
    bases, errors = [], []
    for basis in _candidates(family, least, most):
        inverse_root, design = Space({"y": basis}).inverse_root, basis.evaluate(channel.s)
        misses = np.zeros(len(owners))
        for fold in range(_FOLDS):
            held = folds == fold
            fitted = fit_channel(channel.where(~held), basis, inverse_root).coefficients
            misses[held] = channel.values[held] - (design[held] * fitted[owners[held]]).sum(axis=1)
        bases.append(basis)
        errors.append(_typical(np.bincount(owners, misses**2) / channel.counts))
    enough = min(errors) * (1 + _NEARLY) + _NEGLIGIBLE**2 * _variance_between(channel)
    return next(basis for basis, error in zip(bases, errors, strict=True) if error <= enough)


def _thinned(channel: Channel) -> Channel:
    counts = channel.counts
    place = np.arange(len(channel.s)) - np.repeat(channel.first, counts)
    keep = place % np.repeat(1 + counts // _MOST_SAMPLES, counts) == 0
    keep[channel.last] = True
    return channel.where(keep)


def _candidates(family: UnsizedBasis, least: int, most: int) -> Iterator[Basis]:
    """The sizes from `least` that this kind of basis allows: up to `most`, but at least one."""
    refusal, found = None, False
    for size in range(least, least + 200):
        if found and size > min(most, _SIZES[-1]):
            return
        if not found or size in _SIZES:
            try:
                yield family.sized(size)
                found = True
            except ValueError as error:
                refusal = refusal or error
    if not found:
        raise InputError(f"No size suits {family.kind.__name__}: {refusal}")


def _typical(errors: Array) -> float:
    """The mean over the runs, which no stray run can dominate."""
    return float(np.minimum(errors, 5 * np.median(errors)).mean())


def _variance_between(channel: Channel) -> float:
    s = np.linspace(0, 1, 33)
    ends = zip(channel.first, channel.last + 1, strict=True)
    courses = np.array([np.interp(s, channel.s[a:b], channel.values[a:b]) for a, b in ends])
    middle = np.median(courses, axis=0)
    rounding = (1e-10 * np.abs(middle).max()) ** 2
    return _typical(((courses - middle) ** 2).mean(axis=1)) + float(rounding)
