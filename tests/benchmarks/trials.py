"""Optimise simulated runs with no dynamics, then replay the answer through the true ones."""

import re
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import trajcore as tc
from benchmarks.systems import cached, system_named

POINTS = 401  # of the path that is replayed
REPEATS = 3  # runs that are added in each round


class Trial(NamedTuple):
    """What to try. `edits` are pairs of texts: the first is replaced in the problem file."""

    system: str
    seed: int
    runs: int = 48
    rounds: int = 0
    model: bool = True
    edits: tuple = ()
    cache: Path | None = None


class Answer(NamedTuple):
    """One answer, judged. Where there is none, the operator is left to repeat the best run."""

    claimed: float
    real: float  # replayed exactly, even past a limit
    performed: float  # tracked within the limits, where there are rounds
    limit: float  # the peak share that it needs, in percent
    performable: str = "-"
    against_best: str = "-"
    least_saving: float = -np.inf  # on the best run: the lower end of its interval
    seconds: float = 0.0  # of the processor
    sizes: str = ""
    warnings: int = 0
    failure: str = ""


class Outcome(NamedTuple):
    """The true costs of the first runs and of the optimum, and an answer for each round."""

    trial: Trial
    mean: float
    best: float
    optimum: float
    answers: list

    @property
    def first(self):
        return self.answers[0]

    def points(self, cost):
        """A difference of costs, in percent of the mean run."""
        return 100 * cost / self.mean

    @property
    def overclaim(self):
        return self.points(self.first.real - self.first.claimed)

    @property
    def dearer(self):
        """Than the best run, in percent."""
        return 100 * (self.first.real / self.best - 1)

    def share(self, cost):
        """Of the saving that the optimum makes on the mean run, in percent."""
        return 100 * (self.mean - cost) / (self.mean - self.optimum)


def problem_text(trial):
    text = system_named(trial.system).PROBLEM
    if not trial.model:
        text = re.sub(r'model = "polynomial"(, |\n)|degree = \d+\n', "", text)
    for old, new in trial.edits:
        if old not in text:
            raise ValueError(f"The problem of the {trial.system} has no {old!r} to replace.")
        text = text.replace(old, new)
    return text


def problem_of(text, runs):
    """Through files, as a user's runs would come."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "runs").mkdir()
        for number, run in enumerate(runs):
            seen = {column: values for column, values in run.items() if column != "true_rate"}
            rows, path = np.column_stack([*seen.values()]), folder / f"runs/run{number:03}.csv"
            np.savetxt(path, rows, "%.10g", ",", header=",".join(seen), comments="")
        (folder / "problem.toml").write_text(text)
        return tc.load_problem(folder / "problem.toml")


def path_of(solution):
    clock = np.linspace(0, solution.duration, POINTS)
    return {"time": clock, **solution.trajectory(clock)}


def run(trial):
    """Ask; then, for each round, perform the answer, add those runs, and ask again."""
    system, text = system_named(trial.system), problem_text(trial)
    runs = cached(trial.cache, trial.system, "record", trial.seed, trial.runs)
    costs = np.array([system.true_cost(one) for one in runs])
    rng, answers = np.random.default_rng([trial.seed, 2]), []
    for _ in range(trial.rounds + 1):
        started = time.process_time()
        try:
            solution = tc.optimise(problem_of(text, runs))
        except tc.TrajcoreError as error:
            failure = f"{type(error).__name__}: {error}"
            answers.append(Answer(*[costs.min()] * 3, limit=0.0, failure=failure))
            break
        verdict, path = solution.verdict, path_of(solution)
        seconds = time.process_time() - started
        real, limit = system.replay(path)
        again = [system.perform(path, rng) for _ in range(REPEATS if trial.rounds else 0)]
        bases = solution.fit.projection.space.bases
        answers.append(
            Answer(
                claimed=solution.cost,
                real=float(real),
                performed=float(np.mean([system.true_cost(one) for one in again] or np.nan)),
                limit=100 * float(limit),
                performable=verdict.performable,
                against_best=verdict.against_best,
                least_saving=solution.saving.low if solution.saving else -np.inf,
                seconds=seconds,
                sizes=",".join(str(basis.size) for basis in bases.values()),
                warnings=len(solution.warnings),
            )
        )
        runs = runs + again
    optimum = cached(trial.cache, trial.system, "optimum")
    return Outcome(trial, costs.mean(), costs.min(), optimum, answers)


def gain(outcomes, cost=lambda outcome: outcome.first.real):
    """The percentage of the way from the best run to the optimum that the answers cover.

    It is pooled over the seeds, so that one whose best run is nearly perfect cannot swamp it.
    """
    covered = sum(o.share(cost(o)) - o.share(o.best) for o in outcomes)
    return 100 * covered / sum(100 - o.share(o.best) for o in outcomes)
