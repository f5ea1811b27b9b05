"""Theorem A.2: below the bound from Weyl's inequality, the problem is convex."""

import numpy as np
import pytest
from hypothesis import assume, given

import trajcore as tc
from properties.textbook import settings

CONCAVE = settings().filter(lambda setting: setting.convex_limit < 1e4)


def least_curvature(setting, nu):
    """Of ν F and the penalty together, along V1, beside that of the penalty."""
    shapes = setting.V1 * np.sqrt(setting.variances)
    hessian = nu * setting.form[0] + setting.pseudoinverse
    return np.linalg.eigvalsh(shapes.T @ hessian @ shapes)[0]


@given(CONCAVE)
def test_the_bound_is_the_papers_and_the_problem_is_convex_up_to_it(setting):
    back = np.linalg.inv(setting.root)  # the theorem is stated in orthonormal bases
    V1 = np.linalg.qr(setting.root @ setting.V1)[0]
    rho = np.linalg.eigvalsh(V1.T @ back.T @ setting.form[0] @ back @ V1)[0]
    largest = np.linalg.eigvalsh(setting.root @ setting.sigma @ setting.root.T)[-1]
    bound = setting.program().sufficient_limit
    assert bound == pytest.approx(-1 / (rho * largest), rel=1e-5)
    assert least_curvature(setting, bound) > -1e-6


@given(CONCAVE)
def test_convexity_ends_exactly_at_the_limit(setting):
    program = setting.program()
    limit = program.convex_limit
    assert program.sufficient_limit <= limit
    assert least_curvature(setting, 0.999 * limit) > 0 > least_curvature(setting, 1.001 * limit)


@given(CONCAVE)
def test_past_the_limit_it_is_refused_with_the_nu_at_which_it_turns(setting):
    with pytest.raises(tc.InputError, match="no minimum") as refusal:
        tc.solve(setting.program(), tc.solver(), nu=1.5 * setting.convex_limit)
    stated = str(refusal.value).partition("convex at nu = ")[2].partition(". ")[0]
    assert float(stated) == pytest.approx(setting.convex_limit, rel=1e-4)


@given(settings())
def test_a_cost_that_is_convex_along_v1_has_no_limit(setting):
    assume(setting.convex_limit == np.inf)
    program = setting.program()
    assert program.convex_limit == program.sufficient_limit == np.inf
