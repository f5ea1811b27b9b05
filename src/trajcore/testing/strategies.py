"""Hypothesis strategies for bases, endpoints, runs, costs and whole problems.

    from hypothesis import given
    from trajcore.testing import strategies

    @given(strategies.problems(strategies.bases(MyBasis)))
    def test_the_answer_stays_in_its_ball(problem):
        assert trajcore.optimise(attrs.evolve(problem, radius=2)).radius <= 2.000001

Hypothesis draws the structure, and a seed for the arrays. So a failure shrinks to few components
and conditions, and never to a matrix so near to singular that any answer would be right.
"""

from collections.abc import Mapping

import numpy as np
from hypothesis import strategies as st

from trajcore.formula import Formula
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.endpoints import Endpoints
from trajcore.model.errors import InputError
from trajcore.model.problem import Problem
from trajcore.model.references import ReferenceSet
from trajcore.model.values import finite, whole
from trajcore.registry.registry import chosen
from trajcore.testing import adapting_checks, example_data
from trajcore.testing.runs import record

__all__ = ["bases", "components", "costs", "endpoints", "problems", "reference_sets"]

_SEEDS = st.integers(0, 2**32 - 1)
_NAMES = ("x", "y", "z")


def bases(
    *kinds: type[Basis] | UnsizedBasis, min_size: int = 3, max_size: int = 7
) -> st.SearchStrategy[Basis]:
    """Bases of these kinds, at every size in the range that they accept.

    One that adapts to runs has done so already, so that a problem uses it as it is drawn.

    Args:
        kinds: Subclasses of `Basis`, or such as `trajcore.basis("bspline", degree=2)`. By
            default, every installed basis with its default options.
        min_size: The least number of functions.
        max_size: The greatest.
    """
    installed = () if kinds else (e.cls for e in chosen(None).entries if e.kind == "basis")
    found, refusal, runs = [], "", adapting_checks.runs()
    for kind in (*kinds, *installed):
        if isinstance(kind, Basis):
            raise InputError(f"{kind!r:.60} has a size. Pass its class, or use st.just(basis).")
        unsized = kind if isinstance(kind, UnsizedBasis) else UnsizedBasis(kind)
        for size in range(min_size, max_size + 1):
            try:
                found.append(unsized.sized(size).adapted(runs))
            except (TypeError, ValueError) as error:
                refusal = f" The last refusal: {error}"
    if not found:
        raise InputError(f"No basis takes a size from {min_size} to {max_size}.{refusal}")
    return st.sampled_from(sorted(found, key=lambda basis: basis.size))


def components(
    basis: st.SearchStrategy[Basis] | None = None,
) -> st.SearchStrategy[dict[str, Basis]]:
    """One to three components, "x", "y" and "z", each with its own `basis`; by default any."""
    drawn = st.lists(bases() if basis is None else basis, min_size=1, max_size=len(_NAMES))
    return drawn.map(lambda found: dict(zip(_NAMES, found, strict=False)))


@st.composite
def endpoints(draw: st.DrawFn, bases: Mapping[str, Basis], *, duration: float = 1.0) -> Endpoints:
    """Exact starts, ends, slopes, waypoints and integrals, or none.

    They can all be met at any duration, and leave every component free to move.

    Args:
        bases: The basis of each component.
        duration: The duration at which they ask for values of about 1.
    """
    wanted = {name: draw(st.sets(st.sampled_from(example_data.PLACES))) for name in bases}
    at = draw(st.integers(2, 8)) / 10
    return example_data.conditions(bases, wanted, at, duration, _generator(draw, 1))


@st.composite
def reference_sets(
    draw: st.DrawFn,
    bases: Mapping[str, Basis],
    *,
    endpoints: Endpoints | None = None,
    count: int | None = None,
    duration: float = 1.0,
    stretch: float = 0.0,
    scatter: float = 0.0,
    noise: float = 0.0,
    relations: int = 0,
) -> ReferenceSet:
    """Simulated runs with values of about 1, each sampled at its own uneven times.

    By default they are as the paper takes them: in the bases, on the endpoints, and equally long.

    Args:
        bases: The basis of each component.
        endpoints: What the runs meet. For a band, they meet its middle.
        count: How many. By default, more than there are coefficients.
        duration: How long a typical run lasts.
        stretch: The standard deviation of the logarithm of the duration.
        scatter: How far the runs miss the endpoints: 0 not at all, 1 as far as they vary elsewhere.
        noise: The standard deviation of the error in each sample.
        relations: How many hidden linear relations all runs obey, as far as there is room.
    """
    size, generator = sum(basis.size for basis in bases.values()), _generator(draw, 2)
    count = size + draw(st.integers(4, 10)) if count is None else whole(count, "count", 1)
    durations = finite(duration, "duration", least=1e-100) * np.exp(
        stretch * generator.normal(size=count)
    )
    coefficients = example_data.coefficients(
        bases, endpoints or Endpoints(), durations, scatter, relations, generator
    )
    return record(bases, coefficients, durations, generator, noise)


@st.composite
def costs(
    draw: st.DrawFn, bases: Mapping[str, Basis], *, quadratic: bool = True, convex: bool = False
) -> Formula:
    """Formulas in every component, and perhaps their slopes and the time.

    Args:
        bases: The basis of each component.
        quadratic: Whether the rate is quadratic. If not, it is smooth and never quadratic.
        convex: Whether the rate must be strictly convex. If not, it may or may not be.
    """
    sloped = [name for name in bases if bases[name].highest_derivative and draw(st.booleans())]
    return example_data.formula(
        list(bases),
        sloped,
        _generator(draw, 3),
        timed=draw(st.booleans()),
        quadratic=quadratic,
        convex=convex or draw(st.booleans()),
    )


@st.composite
def problems(
    draw: st.DrawFn,
    basis: st.SearchStrategy[Basis] | None = None,
    *,
    ideal: bool = False,
    quadratic: bool = True,
    convex: bool = False,
) -> Problem:
    """Problems that have an answer. Change their settings with `attrs.evolve`.

    Args:
        basis: Where to draw each component's basis from. By default, `bases()`.
        ideal: The paper's setting: the runs are exact and all kept, the covariance is
            empirical, and there is no envelope. Otherwise every setting is the default, and the
            runs may be noisy, of different durations, and off the endpoints.
        quadratic: As for `costs`.
        convex: As for `costs`.
    """

    def flaw(amount: float) -> float:
        return 0.0 if ideal else draw(st.sampled_from([0.0, amount]))

    space, duration = draw(components(basis)), draw(st.integers(4, 32)) / 8
    ends = draw(endpoints(space, duration=duration))
    runs = reference_sets(
        space,
        endpoints=ends,
        count=draw(st.none() | st.integers(4, 8)),
        duration=duration,
        stretch=flaw(0.1),
        scatter=flaw(0.5),
        noise=flaw(0.01),
        relations=draw(st.integers(0, 2)),
    )
    return Problem(
        references=draw(runs),
        bases=space,
        endpoints=ends,
        cost=draw(costs(space, quadratic=quadratic, convex=convex)),
        covariance="empirical" if ideal else "auto",
        envelope=not ideal,
        keep=ideal,
    )


def _generator(draw: st.DrawFn, stream: int) -> np.random.Generator:
    """Hypothesis likes to repeat a seed, so each use has a stream of its own."""
    return np.random.default_rng([stream, draw(_SEEDS)])
