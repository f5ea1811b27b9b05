"""Runs that are not examples of the task: a faulty sensor, another unit, another job.

Every test compares a run with the median of all, and asks for a wide margin. A run that is
merely unusual is information, and stays.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from trajcore.core.learning.likeness import Shapes, are_other_sizes, are_repeats, shapes_of
from trajcore.core.learning.projection import require_runs
from trajcore.core.numerics.statistics import median
from trajcore.model.projection import Projection
from trajcore.model.quadrature import gauss
from trajcore.model.values import Array

FEWEST_RUNS = 4  # with fewer, there is no telling which is the odd one
FAR = 10.0  # times the median run's distance, misfit or error
_CLUSTER = 0.1  # runs that stand apart together are a cluster, not outliers, above this share


def without_outliers(projection: Projection, kept: Collection[str]) -> Projection:
    """Leave out the runs whose shape, spikes, duration or measured rate set them apart."""
    if len(projection) >= FEWEST_RUNS and len(kept) < len(projection):
        shapes = shapes_of(projection)
        apart = _first_reasons(_set_apart(projection, shapes))
        runs = np.array(list(apart), dtype=np.intp)
        for run in runs[are_other_sizes(projection, runs)] if apart else ():
            del apart[run]
        reasons = _first_reasons(_faulty(projection, shapes)) | apart
        runs = np.array([run for run in reasons if projection.names[run] not in kept], np.intp)
        outliers = runs[~are_repeats(projection, runs)].tolist()
        projection = projection.without({run: reasons[run] for run in outliers})
    require_runs(len(projection), projection.left_out, least=2)
    return projection


def _first_reasons(findings: Iterator[tuple[int, str]]) -> dict[int, str]:
    return dict(reversed(list(findings)))


def _extent(shapes: Shapes) -> float:
    """How far the median run's component ranges; or a tenth of its level, if it is constant."""
    course = shapes.courses(shapes.middle, shapes.projection.space.grid)
    extent, level = max(float(np.ptp(course)), shapes.usual), float(np.abs(course).max())
    return extent if extent > 1e-9 * level else level / 10


def _set_apart(projection: Projection, shapes: list[Shapes]) -> Iterator[tuple[int, str]]:
    """By the shape or the size of a component, or by the duration."""
    for each in shapes:
        distances, usual, extent = each.distances, each.usual, _extent(each)
        misfit = float(median(projection.misfit[:, each.index]))
        limit = max(FAR * usual, FAR * misfit, extent / 10)
        for run in _alone(projection, each.points, distances, limit):
            yield (
                run,
                f'outlier: its "{each.name}" lies {distances[run]:.3g} from the median run, where '
                f"others lie about {usual:.3g}; check its unit and its sensor",
            )
        if extent > usual:  # not noise around zero, whose size means nothing
            yield from _out_of_scale(projection, each.name, each.sizes)

    logs = np.log(projection.durations)[:, np.newaxis]
    distances = np.abs(logs - median(logs))[:, 0]
    limit = max(FAR * float(median(distances)), math.log(2))
    for run in _alone(projection, logs, distances, limit):
        usual = float(median(projection.durations))
        yield run, f"outlier: it lasts {projection.durations[run]:.4g}, and most about {usual:.4g}"


def _faulty(projection: Projection, shapes: list[Shapes]) -> Iterator[tuple[int, str]]:
    """By a spike, or by the measured rate."""
    for each in shapes:
        worst = projection.worst_misfit[:, each.index]
        yield from _spikes(f'its "{each.name}"', worst, _extent(each) / 5)
    if points := projection.rates.shape[1]:
        means = (projection.rates @ gauss(points)[1])[:, np.newaxis]
        usual, level = float(median(means)[0]), float(median(np.abs(projection.rates).mean(axis=1)))
        distances = np.abs(means[:, 0] - usual)
        limit = max(FAR * float(median(distances)), level / 2)
        for run in _alone(projection, means, distances, limit):
            yield run, f"outlier: its measured rate averages {means[run, 0]:.3g}, not {usual:.3g}"
        for run in np.flatnonzero(np.abs(projection.rates).max(axis=1) < 1e-6 * level).tolist():
            yield run, "outlier: its measured cost rate is zero throughout; check its sensor"
        yield from _spikes("its measured cost rate", projection.rate_misfit[:, 1], 2 * level)


def _out_of_scale(projection: Projection, name: str, sizes: Array) -> Iterator[tuple[int, str]]:
    """Where shapes differ widely, as in traffic, a wrong unit still shows in the overall size."""
    if not (usual := float(median(sizes))):
        return
    logs = np.log(np.maximum(sizes / usual, 1e-9))
    limit = max(FAR * float(median(np.abs(logs))), math.log(2))
    for run in _alone(projection, logs[:, np.newaxis], np.abs(logs), limit):
        ratio = sizes[run] / usual
        yield run, f'outlier: its "{name}" is {ratio:.3g} times the usual size; check its unit'


def _alone(projection: Projection, points: Array, distances: Array, limit: float) -> list[int]:
    """The points beyond `limit` that are too few to be a cluster, and that no context explains."""
    far = np.flatnonzero(distances > limit)
    for column in projection.context.values() if len(far) else ():
        least, most = column[distances <= limit].min(), column[distances <= limit].max()
        beyond = np.maximum(least - column[far], column[far] - most)
        far = far[beyond <= (most - least) / 2 + 1e-9 * abs(most)]
    company = max(2, _CLUSTER * len(points))
    if len(far) <= company:
        return far.tolist()
    # A sample of the others is enough to tell a tenth from less.
    others = far[np.argsort(distances[far])][:: 1 + len(far) // 256]
    share = len(far) / len(others)
    return [
        int(run)
        for run in far
        if share * (np.linalg.norm(points[others] - points[run], axis=1) < distances[run] / 2).sum()
        <= company
    ]


def _spikes(what: str, worst: Array, least: float) -> Iterator[tuple[int, str]]:
    usual = float(median(worst))
    for run in np.flatnonzero(worst > max(FAR * usual, least)).tolist():
        yield (
            run,
            f"outlier: {what} has a spike of {worst[run]:.3g}, where others have at most about "
            f"{usual:.3g}",
        )
