"""Plugins that are right, and for each check one with a mistake that an author might make."""

import itertools
import threading
from typing import ClassVar

import attrs
import numpy as np
from numpy.polynomial import chebyshev

import trajcore as tc
from testing.sound_plugins import AdaptiveHats, Diagonal, Gaussians, Network, Tabulated

frozen = attrs.frozen(kw_only=True)
DAQP, SLSQP = tc.solver("daqp"), tc.solver("scipy")


@frozen
class Chebyshev(tc.Basis):
    size: int = 6

    def evaluate(self, s, derivative=0):
        series = chebyshev.chebder(np.eye(self.size), derivative, scl=2)
        return chebyshev.chebval(2 * s - 1, series).T


@frozen
class Hats(tc.Basis):
    size: int = 4
    highest_derivative = 1

    @property
    def breakpoints(self):
        return np.linspace(0, 1, self.size)

    def evaluate(self, s, derivative=0):
        pieces, corners = self.size - 1, np.eye(self.size)
        piece = np.minimum((s * pieces).astype(int), pieces - 1)
        rise = corners[piece + 1] - corners[piece]
        if derivative:
            return pieces * rise * (derivative == 1)
        return corners[piece] + (s * pieces - piece)[:, None] * rise


@frozen
class Drag(tc.CostModel):
    inputs = ("x", "d(x)")

    def rate(self, values):
        return np.exp(values["x"]) * values["d(x)"] ** 2


@frozen
class Plane(tc.CostModel):
    inputs: tuple[str, ...]
    parameters: tuple[float, ...]

    def rate(self, values):
        slopes = zip(self.inputs, self.parameters[1:], strict=True)
        return self.parameters[0] + sum(slope * values[name] for name, slope in slopes)


@frozen
class Regression(tc.CostLearner):
    measured: str = "fuel"

    def learn(self, training):
        ((values, rates, _),) = training.batches()
        columns = [np.ones(rates.size), *(values[name].ravel() for name in training.inputs)]
        return np.linalg.lstsq(np.column_stack(columns), rates.ravel())[0]

    def model(self, inputs, parameters):
        return Plane(inputs=inputs, parameters=tuple(parameters))


@frozen
class Borrowed(tc.Solver):
    def solve(self, program):
        return DAQP.solve(program)


@frozen
class General(Borrowed):
    nonconvex: ClassVar[bool] = True
    nonlinear: ClassVar[bool] = True

    def minimise(self, program):
        return SLSQP.minimise(program)


@frozen
class Adapting(AdaptiveHats):
    size: int = 6


RIGHT = (Chebyshev(), Hats(), Adapting(), Drag(), Regression(), Borrowed(), General(), Diagonal())


def mistaken(base, name, **members):
    """An instance of a subclass of `base` with these members replaced."""
    globals()[name] = frozen(type(name, (base,), {"__module__": __name__, **members}))
    return globals()[name]()


def right(s, derivative=0):
    return Chebyshev().evaluate(s, derivative)


def basis(name, evaluate):
    return mistaken(Chebyshev, name, evaluate=lambda _, s, derivative=0: evaluate(s, derivative))


def cost(name, rate, **members):
    return mistaken(Drag, name, rate=lambda _, values: rate(values["x"], values), **members)


def solver(name, solve):
    return mistaken(Borrowed, name, solve=lambda _, program: solve(program))


def covariance(name, of_rows):
    return mistaken(Diagonal, name, estimate=lambda _, deviations: of_rows(deviations.rows))


def adapting(name, adapted):
    return mistaken(Adapting, name, adapted=adapted)


def once_adapted(wrong):
    """A basis that is right until it adapts, and then wrong in the way that this one is."""
    return adapting(f"Becomes{type(wrong).__name__}", lambda *_: wrong)


def with_a_fixed_threshold(self, runs):
    return Adapting.adapted(self, [(s, np.minimum(values, 100 * s + 6)) for s, values in runs])


def differenced_within(s, order):
    """Central differences, cut off at the ends, where they come out at half the slope."""
    if order != 1:
        return right(s, order)
    return (right(np.minimum(s + 1e-6, 1)) - right(np.maximum(s - 1e-6, 0))) / 2e-6


def first_rows(program, count=100):
    return attrs.evolve(program, rows=program.rows[:count], bounds=program.bounds[:count])


def keeps_the_first_constraint(self, program):
    def first(x):
        return tuple(part[:1] for part in program.constraints(x))

    return SLSQP.minimise(attrs.evolve(program, constraints=first))


def quadratic(matrix):
    return lambda _: tc.Quadratic(matrix, [0, 0])


def doubles_in_place(s, order):
    values = right(s, order)
    s *= 2
    return values


def refuses_large_values(x, _):
    if np.abs(x).max() > 10:
        raise ValueError("outside the table")
    return x


def learns_from_all(self, training):
    everything = np.arange(len(training.projection))
    return Regression().learn(attrs.evolve(training, runs=everything))


def predicts_what_it_saw(self, training):
    ((values, _, _),) = training.batches()
    return self.model(training.inputs, self.learn(training)).rate(values)


def learner_of(model):
    """A learner whose model is wrong in the way that this cost is."""
    return mistaken(
        Regression,
        f"Learns{type(model).__name__}",
        __annotations__={"inputs": tuple},
        inputs=("x", "d(x)"),
        model=lambda *_: model,
    )


def gives_up_on_repeated_rows(program):
    repeats = len(np.unique(program.rows, axis=0)) < len(program.rows)
    return None if repeats else DAQP.solve(program)


def adds_bounds_of_its_own(program):
    box = np.vstack([np.eye(len(program.gradient)), -np.eye(len(program.gradient))])
    rows, bounds = np.vstack([program.rows, box]), np.append(program.bounds, [50] * len(box))
    return DAQP.solve(attrs.evolve(program, rows=rows, bounds=bounds))


def ignores_the_status(program):
    found = DAQP.solve(program)
    return np.zeros(len(program.gradient)) if found is None else found


def drops_the_constraints(self, program):
    def nothing(x):
        return np.empty(0), np.empty((0, len(x)))

    return SLSQP.minimise(attrs.evolve(program, constraints=nothing))


def raises(program):
    raise ArithmeticError("singular KKT matrix")


@attrs.define
class Mutable(tc.CostModel):
    drag: float = 1.0
    inputs = ("x",)

    def rate(self, values):
        return self.drag * values["x"]


def holding(name, value, **options):
    field = attrs.field(default=value, **options)
    return mistaken(Drag, name, __annotations__={"held": object}, held=field)


_calls, _buffer = itertools.count(), np.empty(20)


def reuses_its_buffer(x, _):
    if len(x) != len(_buffer):
        return x.copy()
    _buffer[:] = x
    return _buffer


def product(x, values):
    return x * values["d(x)"]


_TWINS = np.eye(6)
_TWINS[:, 5] = _TWINS[:, 4] + 1e-8 * _TWINS[:, 5]
NEARLY_DEPENDENT = basis("NearlyDependent", lambda s, order: right(s, order) @ _TWINS)
SORTING = basis("Sorting", lambda s, order: right(np.sort(s), order))
COUNTING = basis("Counting", lambda s, order: right(np.linspace(0, 1, len(s)), order))
TOO_FEW_NODES = mistaken(Chebyshev, "TooFewNodes", nodes_per_piece=2)
RAISING = solver("Raising", raises)

_COSTS = [
    ("inputs_are_distinct_names", mistaken(Drag, "Twice", inputs=("x", "d(x)", "x"))),
    ("rate_has_the_right_shape", cost("Column", lambda x, _: x[:, None])),
    ("rate_has_the_right_shape", cost("Undefined", lambda x, _: np.log(x))),
    ("rate_has_the_right_shape", cost("Undeclared", lambda _, values: values["wind"])),
    ("rate_is_pointwise", cost("Centred", lambda x, _: x - x.mean())),
    ("rate_accepts_any_point", cost("Table", refuses_large_values)),
    ("quadratic_matches_rate", cost("Doubled", product, quadratic=quadratic([[0, 1], [1, 0]]))),
    ("quadratic_matches_rate", cost("Lopsided", product, quadratic=quadratic([[0, 1], [0, 0]]))),
    *(
        (
            "derivatives_match_differences",
            mistaken(Drag, name, derivatives=lambda _, v, slip=slip: slip(*Drag().derivatives(v))),
        )
        for name, slip in [
            ("Swapped", lambda gradient, hessian: (gradient[:, ::-1], hessian)),
            ("NoCrossTerms", lambda gradient, hessian: (gradient, hessian * np.eye(2))),
        ]
    ),
]

_BASES = [
    ("values_have_the_right_shape", basis("Transposed", lambda s, order: right(s, order).T)),
    ("values_have_the_right_shape", basis("Single", lambda s, n: right(s, n).astype("float32"))),
    ("values_have_the_right_shape", basis("Pole", lambda s, order: right(s, order) / s[:, None])),
    ("values_are_pointwise", SORTING),
    ("functions_are_independent", NEARLY_DEPENDENT),
    ("breakpoints_bound_smooth_pieces", mistaken(Hats, "Unlisted", breakpoints=np.array([0.0, 1]))),
    ("breakpoints_bound_smooth_pieces", mistaken(Hats, "Inner", breakpoints=np.array([1, 2]) / 3)),
    ("functions_are_continuous", basis("HalfOpen", lambda s, n: right(s, n) * (s < 1)[:, None])),
    ("derivatives_match_differences", basis("NoChainRule", lambda s, n: right(s, n) / 2**n)),
    ("nodes_per_piece_are_enough", TOO_FEW_NODES),
    ("gram_matches_quadrature", mistaken(Chebyshev, "Identity", gram=lambda *_: np.eye(6))),
]

WRONG = [
    *_BASES,
    *((f"adapted_{check}", once_adapted(wrong)) for check, wrong in _BASES),
    ("values_have_the_right_shape", mistaken(Chebyshev, "Vague", highest_derivative=None)),
    ("functions_are_independent", Gaussians(size=14, width=4)),
    ("functions_are_continuous", mistaken(Hats, "TooSmooth", highest_derivative=2)),
    ("derivatives_match_differences", basis("Slightly", lambda s, n: right(s, n) * 1.001**n)),
    ("derivatives_match_differences", basis("Late", lambda s, n: right(s, n) * (n != 3))),
    ("derivatives_match_differences", basis("CutOff", differenced_within)),
    ("derivatives_match_differences", Tabulated(size=60)),
    (
        "gram_matches_quadrature",
        mistaken(Chebyshev, "Capped", gram=lambda _, order=0: Chebyshev().gram(min(order, 2))),
    ),
    ("adapting_fills_only_its_fields", adapting("Idling", lambda self, runs: self)),
    ("adapting_fills_only_its_fields", mistaken(Adapting, "Secretive", adapted_fields=())),
    (
        "adaptation_survives_saving",
        adapting("Arrays", lambda self, _: attrs.evolve(self, knots=np.linspace(0, 1, 6))),
    ),
    ("adaptation_ignores_units_and_order", adapting("Threshold", with_a_fixed_threshold)),
    (
        "adaptation_ignores_units_and_order",
        adapting("FirstRun", lambda self, runs: Adapting.adapted(self, runs[:1])),
    ),
    ("estimate_is_a_covariance", covariance("OfRuns", np.cov)),
    ("estimate_is_a_covariance", covariance("Triangle", lambda rows: np.triu(rows.T @ rows))),
    (
        "estimate_is_a_covariance",
        covariance("Lowered", lambda rows: rows.T @ rows / len(rows) - 1e-4 * np.eye(len(rows.T))),
    ),
    ("estimate_follows_the_runs", covariance("Summed", lambda rows: rows.T @ rows)),
    ("estimate_follows_the_runs", covariance("Deviation", lambda rows: np.diag(rows.std(axis=0)))),
    ("estimate_follows_the_runs", covariance("Correlation", lambda rows: np.corrcoef(rows.T))),
    ("estimate_follows_the_runs", covariance("Reversed", lambda rows: np.cov(rows.T[::-1]))),
    (
        "derivatives_match_differences",
        mistaken(
            Network, "Steep", derivatives=lambda _, v: [1.02 * d for d in Network().derivatives(v)]
        ),
    ),
    ("finds_known_optima", solver("Impatient", lambda p: DAQP.solve(first_rows(p)))),
    (
        "minimises_with_a_curved_constraint",
        mistaken(General, "Forgetful", minimise=keeps_the_first_constraint),
    ),
    ("projection_undoes_evaluation", NEARLY_DEPENDENT),
    ("projection_undoes_evaluation", COUNTING),
    ("endpoints_are_a_linear_system", basis("Stretching", lambda s, n: right(s - s.min(), n))),
    ("covariance_and_endpoints_share_axes", NEARLY_DEPENDENT),
    ("covariance_and_endpoints_share_axes", COUNTING),
    (
        "quadratic_form_matches_integration",
        mistaken(Hats, "Kinked", breakpoints=np.array([0.0, 1]), nodes_per_piece=5),
    ),
    ("reduced_problem_matches_pseudoinverse", TOO_FEW_NODES),
    *_COSTS,
    *((f"model_{check}", learner_of(model)) for check, model in _COSTS),
    ("parameters_are_a_flat_array", mistaken(Regression, "Listing", learn=lambda *_: [1.0, 0, 0])),
    ("model_follows_the_measurements", mistaken(Regression, "Deaf", learn=lambda *_: np.ones(3))),
    ("learns_only_from_the_given_runs", mistaken(Regression, "Peeking", learn=learns_from_all)),
    ("left_out_matches_refitting", mistaken(Regression, "Vain", left_out=predicts_what_it_saw)),
    (
        "finds_known_optima",
        solver("NoHalf", lambda p: DAQP.solve(attrs.evolve(p, hessian=2 * p.hessian))),
    ),
    ("finds_known_optima", solver("Useless", lambda program: None)),
    ("finds_known_optima", solver("Writing", lambda program: program.bounds.sort())),
    ("reports_infeasible_programs", solver("Hopeful", ignores_the_status)),
    ("solves_degenerate_programs", solver("Fussy", gives_up_on_repeated_rows)),
    ("solves_badly_scaled_programs", solver("Boxed", adds_bounds_of_its_own)),
    ("declares_what_it_minimises", mistaken(Borrowed, "Boastful", nonconvex=True)),
    ("declares_what_it_minimises", mistaken(General, "Shy", nonconvex=False, nonlinear=False)),
    (
        "minimises_with_a_curved_constraint",
        mistaken(General, "Unconstrained", minimise=drops_the_constraints),
    ),
    (
        "minimises_a_nonconvex_objective",
        mistaken(General, "Idle", minimise=lambda _, program: program.start.copy()),
    ),
    ("answers_in_any_units", RAISING),
    ("answers_a_nonconvex_problem", RAISING),
    ("lets_an_infeasible_problem_be_refused", RAISING),
    ("lets_an_unbounded_problem_be_refused", RAISING),
    ("is_immutable", Mutable()),
    ("is_immutable", holding("HoldsAList", [1.0])),
    ("survives_pickling", holding("HoldsALock", threading.Lock())),
    ("survives_pickling", holding("HoldsAnArray", np.ones(2))),
    ("is_deterministic", cost("Drifting", lambda x, _: x + 1e-6 * next(_calls))),
    ("is_deterministic", cost("Recycling", reuses_its_buffer)),
    ("leaves_arguments_unchanged", basis("InPlace", doubles_in_place)),
    ("prints_nothing", solver("Chatty", lambda p: print("iteration 1") or DAQP.solve(p))),
]
