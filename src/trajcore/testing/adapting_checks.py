"""That a basis which adapts to the runs can be saved in a fit, and is blind to their units."""

import json
from collections.abc import Callable

import attrs
import numpy as np

from trajcore.model.basis import Basis, as_fitted
from trajcore.model.values import Array
from trajcore.testing import basis_checks
from trajcore.testing.expect import require, require_close
from trajcore.testing.runs import fine_rule
from trajcore.testing.value_checks import Calls


def adapts(basis: Basis) -> bool:
    """Whether these checks apply."""
    return bool(basis.adapted_fields) or type(basis).adapted is not Basis.adapted


def adapting_fills_only_its_fields(basis: Basis) -> None:
    adapted = basis.adapted(runs())
    require(type(adapted) is type(basis), "`adapted` must return attrs.evolve(self, ...).")
    for name, before in attrs.asdict(basis, recurse=False).items():
        after = getattr(adapted, name)
        if name in basis.adapted_fields and before is None:
            require(after is not None, f"`adapted` left `{name}` as None. Fill it in.")
        else:
            require(
                np.array_equal(before, after),
                f"`adapted` changed `{name}`. It may only fill in the `adapted_fields` that "
                "are None.",
            )
    require(
        adapted.adapted(runs()[:3]) == adapted,
        "`adapted` changes a basis whose fields are filled in already. Return `self` then.",
    )


def adaptation_survives_saving(basis: Basis) -> None:
    adapted = basis.adapted(runs())
    learnt = {name: getattr(adapted, name) for name in basis.adapted_fields}
    try:
        is_same = as_fitted(basis, json.loads(json.dumps(learnt, allow_nan=False))) == adapted
    except (TypeError, ValueError):
        is_same = False
    require(
        is_same,
        "A saved fit would not give this basis back. Keep all that is learnt in the "
        "`adapted_fields`, as finite floats or tuples of them.",
    )


def adaptation_ignores_units_and_order(basis: Basis) -> None:
    others = [(s, 1e4 * values) for s, values in reversed(runs())]
    first, second = basis.adapted(runs()), basis.adapted(others)
    nodes = fine_rule(first)[0]
    axes, others_axes = (np.linalg.qr(b.evaluate(nodes))[0] for b in (first, second))
    require_close(
        np.linalg.norm(axes - others_axes @ (others_axes.T @ axes), axis=0),
        np.zeros(basis.size),
        basis_checks.ACCURACY,
        "The same runs, in another unit and order, gave other functions. Compare sizes only "
        "with each other, never with a fixed number, and treat every run alike.",
    )


CHECKS = (
    adapting_fills_only_its_fields,
    adaptation_survives_saving,
    adaptation_ignores_units_and_order,
)


def on_adapted(check: Callable[[Basis], None], basis: Basis) -> None:
    """Run a check of bases on the one that `basis` becomes."""
    check(basis.adapted(runs()))


def calls(basis: Basis) -> Calls:
    """Typical uses of a basis that adapts."""
    return [*basis_checks.calls(basis), ("adapted", (runs(),))]


def runs() -> list[tuple[Array, Array]]:
    """Noisy runs, each at its own instants, with a sharp rise at about the same stage."""
    generator, made = np.random.default_rng(0), []
    for count in range(80, 104):
        s = np.concatenate([[0], np.sort(generator.uniform(size=count)), [1]])
        a, b, c = generator.normal(size=3)
        rise = (2 + 0.2 * a) * np.tanh(15 * (s - 0.3 - 0.02 * b)) + 0.3 * c * np.sin(4 * s)
        made.append((s, 5 + rise + 0.01 * generator.normal(size=len(s))))
    return made
