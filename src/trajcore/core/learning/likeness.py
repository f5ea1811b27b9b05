"""How runs compare with the median run, and two innocent reasons for lying far from it."""

from functools import cached_property

import attrs
import numpy as np

from trajcore.core.numerics.statistics import median
from trajcore.model.projection import Projection
from trajcore.model.values import Array, Indices, Mask

_ROUNDING = 1e-12  # of the largest component, below which another is zero
_TIGHT = 0.7  # of the usual distance from the median, which is half that between two runs
_FEWEST_REPEATS = 3
_MOST_TESTED = 256  # among more runs than this, a few repeats are not what sets them apart
_OTHER_SIZE = 0.15  # in the logarithm of how far a component goes
_POINTS = 33


@attrs.frozen(slots=False)
class Shapes:
    """One component of every run, in orthonormal coefficients, beside the median run's."""

    projection: Projection
    name: str

    @cached_property
    def index(self) -> int:
        return self.projection.space.components.index(self.name)

    @cached_property
    def points(self) -> Array:
        space = self.projection.space
        block = space.blocks[self.name]
        return self.projection.coefficients[:, block] @ space.root[block, block].T

    @cached_property
    def middle(self) -> Array:
        return median(self.points)

    @cached_property
    def distances(self) -> Array:
        """Each run's root mean square distance from the median run."""
        return np.asarray(np.linalg.norm(self.points - self.middle, axis=1))

    @cached_property
    def usual(self) -> float:
        return float(median(self.distances))

    @cached_property
    def sizes(self) -> Array:
        """Each run's root mean square."""
        return np.asarray(np.linalg.norm(self.points, axis=1))

    @property
    def is_flat(self) -> bool:
        """Whether most runs are the same in it, and the others differ only in a last digit."""
        size = float(self.sizes.max())
        return self.usual < 1e-9 * size and float(self.distances.max()) < 1e-3 * size

    def courses(self, points: Array, s: Array) -> Array:
        """The values at `s` of some of the points."""
        space = self.projection.space
        block, matrix = space.matrix(self.name, s)
        return points @ space.inverse_root[block, block].T @ matrix.T


def shapes_of(projection: Projection) -> list[Shapes]:
    """The components that have a size: in the median run, more than zero or its rounding."""
    shapes = [Shapes(projection, name) for name in projection.space.components]
    sizes = [float(median(each.sizes)) for each in shapes]
    return [each for each, size in zip(shapes, sizes, strict=True) if size > _ROUNDING * max(sizes)]


def are_repeats(projection: Projection, runs: Indices) -> Mask:
    """Which of `runs` are one recipe performed several times, as an answer would be.

    Runs with the same fault also stand together, but they differ from each other as any runs do.
    """
    repeats = np.zeros(len(runs), dtype=bool)
    if not 0 < len(runs) <= _MOST_TESTED:
        return repeats
    shapes, logs = shapes_of(projection), np.log(projection.durations)
    usual_log = float(median(np.abs(logs - median(logs))))
    totals = projection.measured_costs
    for place, run in enumerate(runs.tolist()):
        ratios = [np.abs(logs - logs[run]) / max(_TIGHT * usual_log, 1e-9)] * (usual_log > 1e-6)
        alike = np.abs(logs - logs[run]) < max(4 * usual_log, 0.05)
        for each in shapes:
            # A smaller unit shrinks the differences too.
            shrink = min(1.0, each.sizes[run] / np.sqrt(each.middle @ each.middle + each.usual**2))
            allowed = _TIGHT * each.usual * shrink + 1e-9 * each.sizes[run]
            if allowed:
                ratios.append(np.linalg.norm(each.points - each.points[run], axis=1) / allowed)
            worst = projection.worst_misfit[:, each.index]
            alike &= worst[run] <= 3 * worst + allowed
        if totals is not None:
            alike &= np.abs(totals - totals[run]) < 0.05 * abs(totals[run])
        near = np.mean(np.square(ratios), axis=0) < 1 if ratios else False
        repeats[place] = np.count_nonzero(alike & near) >= _FEWEST_REPEATS
    return repeats


def are_other_sizes(projection: Projection, runs: Indices) -> Mask:
    """Which of `runs` did more or less of the same task, such as a higher or a lower climb.

    A wrong unit scales a component or the time. A larger task scales both together, and leaves
    the other components within their usual range.
    """
    s = np.linspace(0, 1, _POINTS)
    longer = np.log(projection.durations[runs] / median(projection.durations))
    any_scaled, explained = np.zeros(len(runs), dtype=bool), np.ones(len(runs), dtype=bool)
    for each in shapes_of(projection):
        typical, own = each.courses(each.middle, s), each.courses(each.points[runs], s)
        allowance = max(np.ptp(typical) / 2, np.abs(typical).max() / 5, 5 * each.usual)
        in_range = (own.min(axis=1) > typical.min() - allowance) & (
            own.max(axis=1) < typical.max() + allowance
        )
        shape, centred = typical - typical.mean(), own - own.mean(axis=1, keepdims=True)
        gains = np.maximum(centred @ shape / max(shape @ shape, 1e-300), 1e-9)
        left = np.linalg.norm(centred / gains[:, np.newaxis] - shape, axis=1)
        # The time goes as the way at a steady speed, and as its root at a steady acceleration.
        larger = np.log(gains)
        scaled = (np.abs(larger) > _OTHER_SIZE) & (
            np.abs(longer - 0.85 * larger) < 0.5 * abs(larger)
        )
        scaled &= left < 0.25 * np.linalg.norm(shape)
        any_scaled |= scaled
        explained &= scaled | in_range
    return any_scaled & explained
