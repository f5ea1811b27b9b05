"""Which checks apply to which plugin, and the two ways to run them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import attrs

from trajcore.model.basis import Basis
from trajcore.model.cost import CostModel
from trajcore.model.covariance import CovarianceEstimator, as_covariance
from trajcore.model.errors import InputError, TrajcoreError
from trajcore.model.learner import CostLearner
from trajcore.model.reader import Reader
from trajcore.model.solver import Solver
from trajcore.testing import (
    adapting_checks,
    basis_checks,
    core_checks,
    cost_checks,
    covariance_checks,
    learner_checks,
    paper_checks,
    reader_checks,
    solver_checks,
    value_checks,
)
from trajcore.testing.cost_checks import Domain
from trajcore.testing.reader_checks import Samples

Checkable = Basis | CostModel | CostLearner | Solver | CovarianceEstimator | Reader
_Named = Iterator[tuple[str, Callable[[], None]]]


@attrs.frozen
class Check:
    """One named check of one plugin. Call it: it raises `AssertionError` if the plugin fails.

    Attributes:
        name: What it claims, such as "derivatives_match_differences".
        plugin: What it checks.
    """

    name: str
    plugin: Checkable
    _run: Callable[[], None] = attrs.field(repr=False, eq=False)

    def __call__(self) -> None:
        """Run the check. An error that the plugin raises is a failure too."""
        __tracebackhide__ = True
        try:
            self._run()
        except AssertionError as failure:
            raise AssertionError(f"{self}: {failure}") from None
        except TrajcoreError as refusal:
            raise AssertionError(f"{self}: trajcore refuses it: {refusal}") from refusal
        except Exception as error:
            raise AssertionError(
                f"{self}: stopped by {type(error).__name__}: {error}\n"
                "The traceback above shows where. If an earlier check fails too, mend that first."
            ) from error

    def __str__(self) -> str:
        return f"{type(self.plugin).__name__}-{self.name}"


def checks(
    *plugins: Checkable,
    domain: Mapping[str, tuple[float, float]] | None = None,
    samples: Samples | None = None,
) -> tuple[Check, ...]:
    """Every check that applies to these plugins, most basic first. None is run until it is called.

    Args:
        plugins: Instances of any kind of plugin, or scikit-learn's covariance estimators.
        domain: The least and greatest value at which to try an input of a cost, such as
            `{"x": (1, 2)}`. By default it is -2 to 2, and 0 to 2 for "t".
        samples: For a reader: files, each with the numbers of some of its columns in row order.

    Raises:
        InputError: Something is not a plugin, a range is empty, or a reader has no samples.
    """
    if not plugins:
        raise InputError("There is nothing to check. Pass a plugin, such as a basis.")
    ranges = cost_checks.checked_domain(domain or {})
    return tuple(
        Check(name, plugin, run)
        for plugin in plugins
        for name, run in _applicable(plugin, ranges, samples)
    )


def conformance(
    *plugins: Checkable,
    domain: Mapping[str, tuple[float, float]] | None = None,
    samples: Samples | None = None,
) -> Callable[[Check], None]:
    """A pytest test with one case for each of the `checks`. Name it `test_something`.

    Args:
        plugins: As for `checks`.
        domain: Where to try the inputs of a cost, as for `checks`.
        samples: The files to try a reader on, as for `checks`.
    """
    import pytest  # `checks` works without it

    @pytest.mark.parametrize("check", checks(*plugins, domain=domain, samples=samples), ids=str)
    def test_conformance(check: Check) -> None:
        check()

    return test_conformance


def _applicable(plugin: Checkable, domain: Domain, samples: Samples | None) -> _Named:
    def named(functions: tuple[Callable[..., None], ...], *arguments: object) -> _Named:
        return ((check.__name__, partial(check, plugin, *arguments)) for check in functions)

    calls: Callable[[], value_checks.Calls]
    if isinstance(plugin, Basis):
        yield from named(basis_checks.CHECKS + paper_checks.CHECKS)
        calls = partial(basis_checks.calls, plugin)
        if adapting_checks.adapts(plugin):
            yield from named(adapting_checks.CHECKS)
            for test in basis_checks.CHECKS:
                yield f"adapted_{test.__name__}", partial(adapting_checks.on_adapted, test, plugin)
            calls = partial(adapting_checks.calls, plugin)
    elif isinstance(plugin, CostModel):
        yield from named(cost_checks.CHECKS, domain)
        calls = partial(cost_checks.calls, plugin, domain)
    elif isinstance(plugin, CostLearner):
        yield from named(learner_checks.CHECKS, domain)
        for check in cost_checks.CHECKS:
            yield f"model_{check.__name__}", partial(learner_checks.on_model, check, plugin, domain)
        calls = partial(learner_checks.calls, plugin, domain)
    elif isinstance(plugin, Solver):
        yield from named(solver_checks.applicable(plugin) + core_checks.CHECKS)
        calls = partial(solver_checks.calls, plugin)
    elif isinstance(plugin, CovarianceEstimator):
        yield from named(covariance_checks.CHECKS)
        calls = partial(covariance_checks.calls, plugin)
    elif isinstance(plugin, Reader):
        yield from named(reader_checks.CHECKS, reader_checks.checked_samples(samples))
        yield from named((value_checks.is_immutable,))
        return
    elif hasattr(plugin, "fit") and not isinstance(plugin, type):
        yield from _applicable(as_covariance(plugin), domain, samples)
        return
    else:
        raise InputError(
            f"{plugin!r:.60} is not an instance of any kind of plugin, such as Basis or Solver. "
            "Pass an object with all its options, such as MyBasis(size=6)."
        )
    yield from named((value_checks.is_immutable,))
    yield from named(value_checks.CHECKS, calls)
