"""From recorded runs of a task, find a cheaper run that can really be performed.

The names below are the public interface, with `trajcore.plots`, `trajcore.testing` and
`trajcore.compat.pyrotor`. Every other module may change.
"""

from trajcore.core.judging import trade_off
from trajcore.core.learning import estimate_prior, learn_cost, project
from trajcore.core.numerics.integration import quadratic_form
from trajcore.core.posing import build_qp, decompose_V, endpoint_system
from trajcore.core.sampling import sample
from trajcore.core.solving import solve, tune_nu
from trajcore.formula import Formula
from trajcore.io.problem.loading import load_problem
from trajcore.io.runs import read_runs
from trajcore.io.stored.outputs import write_check, write_results
from trajcore.io.stored.saved_fit import load_fit, save_fit
from trajcore.model.basis import Basis, UnsizedBasis
from trajcore.model.check import Check
from trajcore.model.constraint import Constraint
from trajcore.model.cost import CostModel, Quadratic
from trajcore.model.covariance import CovarianceEstimator, Deviations
from trajcore.model.endpoints import Endpoints, Waypoint
from trajcore.model.errors import (
    InfeasibleError,
    InputError,
    PluginError,
    SolverError,
    TrajcoreError,
)
from trajcore.model.fit import Fit
from trajcore.model.learner import CostLearner, Training
from trajcore.model.prior import Prior
from trajcore.model.problem import Problem
from trajcore.model.program import Decomposition, Optimum, Program
from trajcore.model.projection import Projection
from trajcore.model.reader import Reader
from trajcore.model.references import ReferenceSet
from trajcore.model.samples import Samples
from trajcore.model.solution import Solution
from trajcore.model.solver import QuadraticProgram, SmoothProgram, Solver
from trajcore.model.trajectory import Trajectory
from trajcore.model.values import Array
from trajcore.registry import Plugin, Registry, basis, cost, covariance, hookimpl, solver
from trajcore.workflow.checking import check
from trajcore.workflow.fitting import fit
from trajcore.workflow.optimising import optimise

__version__ = "0.1.0"

__all__ = [
    "Array",
    "Basis",
    "Check",
    "Constraint",
    "CostLearner",
    "CostModel",
    "CovarianceEstimator",
    "Decomposition",
    "Deviations",
    "Endpoints",
    "Fit",
    "Formula",
    "InfeasibleError",
    "InputError",
    "Optimum",
    "Plugin",
    "PluginError",
    "Prior",
    "Problem",
    "Program",
    "Projection",
    "Quadratic",
    "QuadraticProgram",
    "Reader",
    "ReferenceSet",
    "Registry",
    "Samples",
    "SmoothProgram",
    "Solution",
    "Solver",
    "SolverError",
    "Training",
    "TrajcoreError",
    "Trajectory",
    "UnsizedBasis",
    "Waypoint",
    "basis",
    "build_qp",
    "check",
    "cost",
    "covariance",
    "decompose_V",
    "endpoint_system",
    "estimate_prior",
    "fit",
    "hookimpl",
    "learn_cost",
    "load_fit",
    "load_problem",
    "optimise",
    "project",
    "quadratic_form",
    "read_runs",
    "sample",
    "save_fit",
    "solve",
    "solver",
    "trade_off",
    "tune_nu",
    "write_check",
    "write_results",
]
