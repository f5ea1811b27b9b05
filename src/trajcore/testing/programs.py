"""Programs with known answers. The quadratic ones all keep to the contract of `Solver.solve`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trajcore.model.solver import QuadraticProgram, SmoothProgram
from trajcore.model.values import Array


class Case(NamedTuple):
    """A program, in words too, and its minimiser; None if no point meets its constraints."""

    about: str
    program: QuadraticProgram
    answer: Array | None


def ordinary() -> Iterator[Case]:
    """Programs with nothing awkward about them."""
    yield _nearest("one variable and one row", [[-1]], [-1], [1])
    yield _nearest("a corner of two rows", [[-1, 0], [0, -1], [1, 1]], [-1, -0.5, 4], [1, 0.5])
    yield _around("no row that binds", size=3, binding=0, slack=4)
    yield _around("a full Hessian and a gradient", size=5, binding=2, slack=6)
    yield _around("as many binding rows as variables", size=6, binding=6, slack=3)
    yield _around("20 variables and 300 rows", size=20, binding=8, slack=292)


def infeasible() -> Iterator[Case]:
    """Programs without a point."""
    yield _nearest("x ≥ 1 and x ≤ -1", [[-1], [1]], [-1, -1], None)
    yield _nearest("x ≥ 1 and x ≤ 0.99", [[-1, 0], [1, 0]], [-1, 0.99], None)
    rows = [[-1, 0, 0], [0, -1, 0], [1, 1, 0]]
    yield _nearest("three rows of which any two can be met", rows, [-1, -1, 1], None)


def degenerate() -> Iterator[Case]:
    """Programs whose multipliers are not unique, or zero on a row that is touched."""
    yield _nearest("one row three times", [[-1, 0]] * 3, [-1] * 3, [1, 0])
    yield _nearest("a row that is touched but idle", [[-1, 0], [0, 1]], [-1, 0], [1, 0])
    yield _nearest("two rows that make an equality", [[-1, 0], [1, 0]], [-1, 1], [1, 0])
    fan = np.linspace(-1, 1, 9)
    rows = -np.column_stack([np.ones(9), fan])
    yield _nearest("nine rows through one point of a plane", rows, -np.ones(9), [1, 0])
    rows = -np.column_stack([np.cos(1e-4 * fan), np.sin(1e-4 * fan)])
    yield _nearest("nine rows that nearly repeat", rows, -np.ones(9), [1, 0])


def badly_scaled() -> Iterator[Case]:
    """What the core's own scaling cannot remove."""
    rows: ArrayLike = [[-1, 0], [0, -1], [0, 1], [1, 0]]
    yield _nearest("bounds from 0.001 to 9,000", rows, [-1, -1e-3, 9e3, 9e3], [1, 1e-3])
    rows = [[-0.01, 1], [-0.01, -1]]
    yield _nearest("an answer at the far tip of a narrow wedge", rows, [-1, -1], [100, 0])


def in_a_disc() -> tuple[SmoothProgram, Array]:
    """A convex objective on the unit disc, started from outside it."""
    target = np.array([3.0, 4.0])
    program = SmoothProgram(
        lambda x: (float((x - target) @ (x - target)), 2 * (x - target)),
        lambda x: (np.array([x @ x - 1]), 2 * x[np.newaxis]),
        np.array([-1.0, 1.0]),
    )
    return program, target / 5


def in_a_lens() -> tuple[SmoothProgram, Array]:
    """The top corner of where two discs overlap, with a third constraint that is idle."""
    centres, squares = np.array([[0.0, 0.0], [-3.0, 0.0], [3.0, 0.0]]), np.array([100, 25, 25])
    target = np.array([0.5, 8.0])
    program = SmoothProgram(
        lambda x: (float((x - target) @ (x - target)), 2 * (x - target)),
        lambda x: (((x - centres) ** 2).sum(axis=1) - squares, 2 * (x - centres)),
        np.array([0.5, 0.5]),
    )
    return program, np.array([0.0, 4.0])


def double_well(rows: int) -> tuple[SmoothProgram, Array]:
    """Minima at x = ±1, started where it is concave. With one row, y ≥ 1; with none, y is free."""
    program = SmoothProgram(
        lambda x: (
            float((x[0] ** 2 - 1) ** 2 + x[1] ** 2),
            np.array([4 * x[0] * (x[0] ** 2 - 1), 2 * x[1]]),
        ),
        lambda x: (np.array([1 - x[1]])[:rows], np.array([[0.0, -1.0]])[:rows]),
        np.array([0.3, 0.5]),
    )
    return program, np.array([1.0, rows])


def _nearest(about: str, rows: ArrayLike, bounds: ArrayLike, answer: ArrayLike | None) -> Case:
    """The point of a polyhedron that is nearest to the origin."""
    matrix = np.array(rows, dtype=float)
    lengths, size = np.linalg.norm(matrix, axis=1), matrix.shape[1]
    program = QuadraticProgram(
        np.eye(size), np.zeros(size), matrix / lengths[:, np.newaxis], np.divide(bounds, lengths)
    )
    return Case(about, program, None if answer is None else np.array(answer, dtype=float))


def _around(about: str, size: int, binding: int, slack: int) -> Case:
    """A program built backwards from its answer, by the conditions of optimality."""
    generator = np.random.default_rng(size)
    axes = np.linalg.qr(generator.normal(size=(size, size)))[0]
    hessian = axes * generator.uniform(0.5, 3, size) @ axes.T
    hessian = (hessian + hessian.T) / 2
    answer, rows = generator.normal(size=size), generator.normal(size=(binding + slack, size))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    slacks = np.append(np.zeros(binding), generator.uniform(0.1, 2, slack))
    gradient = -hessian @ answer - generator.uniform(0.5, 2, binding) @ rows[:binding]
    # The rows that bind are spread from the first to the last, so that none can be skipped.
    order = np.argsort(np.append(np.linspace(0, 1, binding), generator.uniform(size=slack)))
    program = QuadraticProgram(hessian, gradient, rows[order], (rows @ answer + slacks)[order])
    return Case(about, program, answer)
