"""Choose the size of a basis from the runs."""

from collections.abc import Iterator

import numpy as np

from trajcore.core.learning.channels import Channel, fit_channel
from trajcore.model.alignment import stated
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.errors import InputError
from trajcore.model.space import Space
from trajcore.model.values import Array

_SIZES = (*range(3, 11), 12, 14, 16, 20, 24)
_LARGE_SIZES = (32, 40, 48, 64, 80, 96)  # only for a course that all runs share
_MOST_COURSE_POINTS = 600
_CLOSELY = 0.05  # of the spread between runs
_CHANCE = 3.0  # times the square that averaging the runs' own misfits would leave
_BLOCKS, _FOLDS = 20, 4
_MOST_SAMPLES = 400  # of a run; more would only repeat each other
_NEARLY = 0.1  # of the least error
_NEGLIGIBLE = 0.02  # of the spread between runs


def choose_size(channel: Channel, family: UnsizedBasis, least: int, wanted: int = 0) -> Basis:
    """A basis of at least `least` functions, and of `wanted` if the samples are enough for that.

    It is no larger than the noise warrants, unless it would then miss a course that all runs share
    by more than a small part of their differences.
    """
    if not len(channel.counts):
        return next(_candidates(family, least, least))
    most = max(least, int(np.median(channel.counts)) // 2 + 1)
    size = _cross_validated(_thinned(channel), family, max(least, min(wanted, most)), most)
    courses = _courses(channel, min(_MOST_COURSE_POINTS, 2 * most))
    for candidate in _candidates(family, size, most, _SIZES + _LARGE_SIZES):
        if _follows(basis := adapted(channel, candidate), courses):
            break
    return basis


def adapted(channel: Channel, basis: Basis) -> Basis:
    """A basis of a given size, adapted to these runs if it is of a kind that adapts."""
    return basis.adapted(_curves(channel)) if len(channel.counts) else basis


def _follows(basis: Basis, courses: Array) -> bool:
    """Whether the mean run's misfit is small beside the runs' differences, or is only chance."""
    count, points = courses.shape
    design = basis.evaluate(np.linspace(0, 1, points))
    centred = courses - np.median(courses)
    misses = centred - (design @ np.linalg.lstsq(design, centred.T)[0]).T
    chance = _CHANCE * misses.var(axis=0).mean() / max(count - 1, 1)
    return bool(
        np.mean(misses.mean(axis=0) ** 2) <= chance + _CLOSELY**2 * _variance_between(courses)
    )


def _cross_validated(channel: Channel, family: UnsizedBasis, least: int, most: int) -> int:
    """The smallest size that predicts held-out stretches of the runs nearly as well as the best.

    Whole stretches are held out, since a single sample is too like its neighbours to be a test:
    a basis would be rewarded for following the noise.
    """
    curves = _curves(channel)
    owners = np.repeat(np.arange(len(channel.counts)), channel.counts)
    folds = np.minimum(channel.s * _BLOCKS, _BLOCKS - 1).astype(int) % _FOLDS
    folds[channel.first] = folds[channel.last] = -1  # so that no fit has to extrapolate
    sizes, errors = [], []
    for candidate in _candidates(family, least, most):
        basis = candidate.adapted(curves)
        inverse_root, design = Space({"y": basis}).inverse_root, basis.evaluate(channel.s)
        misses = np.zeros(len(owners))
        for fold in range(_FOLDS):
            held = folds == fold
            fitted = fit_channel(channel.where(~held), basis, inverse_root).coefficients
            misses[held] = channel.values[held] - (design[held] * fitted[owners[held]]).sum(axis=1)
        sizes.append(stated(basis).size)
        errors.append(_typical(np.bincount(owners, misses**2) / channel.counts))
    enough = min(errors) * (1 + _NEARLY) + _NEGLIGIBLE**2 * _variance_between(_courses(channel, 33))
    return next(size for size, error in zip(sizes, errors, strict=True) if error <= enough)


def _thinned(channel: Channel) -> Channel:
    counts = channel.counts
    place = np.arange(len(channel.s)) - np.repeat(channel.first, counts)
    keep = place % np.repeat(1 + counts // _MOST_SAMPLES, counts) == 0
    keep[channel.last] = True
    return channel.where(keep)


def _candidates(
    family: UnsizedBasis, least: int, most: int, sizes: tuple[int, ...] = _SIZES
) -> Iterator[Basis]:
    """The sizes from `least` that this kind of basis allows: up to `most`, but at least one."""
    refusal, found = None, False
    for size in range(least, least + 200):
        if found and size > min(most, sizes[-1]):
            return
        if not found or size in sizes:
            try:
                yield family.sized(size)
                found = True
            except ValueError as error:
                refusal = refusal or error
    if not found:
        raise InputError(f"No size suits {family.kind.__name__}: {refusal}")


def _typical(errors: Array) -> float:
    """The mean over the runs, which no outlier can dominate."""
    return float(np.minimum(errors, 5 * np.median(errors)).mean())


def _curves(channel: Channel) -> list[tuple[Array, Array]]:
    cuts = channel.first[1:]
    return list(zip(np.split(channel.s, cuts), np.split(channel.values, cuts), strict=True))


def _courses(channel: Channel, points: int) -> Array:
    """Each run at evenly spaced fractions of its duration."""
    return np.array([np.interp(np.linspace(0, 1, points), *curve) for curve in _curves(channel)])


def _variance_between(courses: Array) -> float:
    middle = np.median(courses, axis=0)
    rounding = (1e-10 * np.abs(middle).max()) ** 2
    return _typical(((courses - middle) ** 2).mean(axis=1)) + float(rounding)
