"""The commands."""

import enum
import gc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import trajcore as tc
from trajcore.cli.demo import fly_answer, write_demo
from trajcore.cli.exits import DOUBTFUL, exit_codes, prepare_process
from trajcore.cli.fits import learn, open_problem, reopen
from trajcore.cli.summary import show_check, show_solution
from trajcore.cli.terminal import (
    complain,
    progress_bar,
    say,
    say_toml,
    show_plugins,
)
from trajcore.cli.workers import check_workers
from trajcore.core.judging import about_runs, left_out_because, notes_on
from trajcore.io.stored.atomic import check_outputs
from trajcore.io.stored.outputs import CHECK_NAMES, NAMES, check_sizes
from trajcore.model.limits import MOST_POINTS, MOST_SAMPLES
from trajcore.model.values import whole

_POINTS = 201

app = typer.Typer(
    help="From recorded runs of a task, find a cheaper run that can really be performed.",
    epilog="To see it work: trajcore demo climb --out demo\n\n"
    "Exit codes: 0 an answer; 2 bad input; 3 no admissible trajectory; 4 doubtful, with --strict.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM.toml", help="The problem file.")]
Folder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Read the runs on N cores.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Read the runs on this Dask cluster.")
]
Fitted = Annotated[
    Path | None,
    typer.Option(metavar="FILE.json", help="Use a saved fit in place of the recorded runs."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 4 if a verdict is doubtful.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no page, which is quicker.")]


class Demo(enum.StrEnum):
    CLIMB = "climb"
    FORCE_FIELD = "force-field"


def main() -> None:
    """Run the command line."""
    prepare_process()
    try:
        app(prog_name="trajcore")
    finally:
        gc.freeze()  # or the interpreter would search every module for garbage as it exits


def _print_version(asked: bool) -> None:
    if asked:
        with exit_codes(prints_its_result=True):
            say(f"trajcore {tc.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command("optimize", hidden=True)
@app.command()
def optimise(
    problem_file: ProblemFile,
    out: Folder,
    points: Annotated[int, typer.Option(metavar="N", help="Rows of each trajectory.")] = _POINTS,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Also draw N from the posterior.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of those draws.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fitted: Fitted = None,
    strict: Strict = False,
    no_report: NoReport = False,
) -> None:
    """Find a cheaper run, and write it with a report.

    Writes trajectory.csv, result.json and report.html in DIR, and samples.csv with --samples.
    If it fails, an earlier result there is left whole. Also spelt optimize.
    """
    with exit_codes():
        count = 0 if samples is None else whole(samples, "--samples", 1, MOST_SAMPLES)
        check_sizes(whole(points, "--points", 2, MOST_POINTS), count)
        whole(seed, "--seed", 0)
        check_workers(jobs, scheduler)
        outputs = [out / name for name in NAMES]
        problem = open_problem(problem_file, fitted, outputs)
        fit = (
            reopen(fitted, problem, outputs) if fitted else learn(problem, outputs, jobs, scheduler)
        )
        draw = None if samples is None else partial(tc.sample, count=samples, seed=seed)
        solution = _answer(problem, fit, out, problem_file.stem, points, draw, not no_report)
    if strict and solution.verdict.performable == "doubtful":
        raise typer.Exit(DOUBTFUL)


@app.command()
def check(
    problem_file: ProblemFile,
    files: Annotated[list[str], typer.Argument(help="Recorded runs, or a trajectory.csv.")],
    out: Folder,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fitted: Fitted = None,
    strict: Strict = False,
    no_report: NoReport = False,
) -> None:
    """Judge other runs, or a plan, against the answer.

    Gives each one's cost, constraints and verdict, and where it lost. Writes check.json and
    check.html in DIR.
    """
    from trajcore.io.checked_files import to_check  # loads polars

    with exit_codes():
        check_workers(jobs, scheduler)
        outputs = [out / name for name in CHECK_NAMES]
        problem = open_problem(problem_file, fitted, outputs)
        archives = to_check(problem, files)
        check_outputs(outputs, (file for archive in archives for file in archive.files))
        fit = (
            reopen(fitted, problem, outputs) if fitted else learn(problem, outputs, jobs, scheduler)
        )
        with progress_bar("Checking"):
            found = tc.check(problem, archives, fitted=fit)
            tc.write_check(found, out, title=problem_file.stem, report=not no_report)
        complain("warning", [left_out_because(found.left_out)] if found.left_out else [])
        complain("note", found.notes)
        show_check(found)
        say(f"The details are in {outputs[0] if no_report else outputs[1]}")
    if strict and (
        found.left_out or any(r.broken or r.verdict.performable == "doubtful" for r in found.runs)
    ):
        raise typer.Exit(DOUBTFUL)


@app.command()
def fit(
    problem_file: ProblemFile,
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="The file to write.")],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Save all that is learnt from the runs.

    `trajcore optimise --fitted FILE.json` then answers for other endpoints, context, constraints,
    search settings or a cost formula, and reads no runs.
    """
    with exit_codes():
        check_workers(jobs, scheduler)
        learnt = learn(open_problem(problem_file, None, [out]), [out], jobs, scheduler)
        tc.save_fit(learnt, out)
        runs = learnt.projection
        _tell_of_runs(learnt)
        say(f"Saved {out}: {len(runs):,} runs used, {len(runs.left_out):,} left out")


@app.command()
def demo(
    name: Annotated[Demo, typer.Argument(help="Which of the paper's two applications.")],
    out: Folder,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the simulation.")] = 0,
) -> None:
    """Simulate runs and a problem file, and optimise.

    The climb's answer is then flown in the simulator, to test what was claimed.
    """
    with exit_codes():
        check_outputs(out / each for each in NAMES)
        problem_file = write_demo(name, whole(seed, "--seed", 0), out)
        say(f"These runs are simulated. Their problem file is {problem_file}")
        problem = open_problem(problem_file, None, [])
        solution = _answer(problem, learn(problem, [], None, None), out, name.value)
        if name is Demo.CLIMB:
            say("", *fly_answer(solution, seed, out))


@app.command()
def init(
    files: Annotated[list[str], typer.Argument(help="Files, folders or globs of runs.")],
) -> None:
    """Print a starter problem file for some runs.

    For example: trajcore init logs > problem.toml
    """
    from trajcore.io.problem.starter import starter_problem

    with exit_codes(prints_its_result=True):
        say_toml(starter_problem(files))


@app.command()
def plugins() -> None:
    """List the plugins, and any that failed to load."""
    with exit_codes(prints_its_result=True):
        show_plugins(tc.Registry.discover())


def _answer(
    problem: tc.Problem,
    fit: tc.Fit,
    out: Path,
    title: str,
    points: int = _POINTS,
    draw: Callable[[tc.Solution], tc.Samples] | None = None,
    report: bool = True,
) -> tc.Solution:
    """Optimise, write the outputs, and show the answer."""
    try:
        with progress_bar("Optimising"):
            solution = tc.optimise(problem, fitted=fit)
    except tc.TrajcoreError:  # the runs that are missing may be the cause
        _tell_of_runs(fit)
        raise
    draws = None
    if draw is not None:
        with progress_bar("Sampling"):
            draws = draw(solution)
    with progress_bar("Writing"):
        tc.write_results(solution, out, points=points, samples=draws, title=title, report=report)
    complain("warning", (*solution.warnings, *(draws.warnings if draws else ())))
    complain("note", solution.notes)
    show_solution(solution, draws)
    if report:
        say("", f"The report is {out / 'report.html'}")
    return solution


def _tell_of_runs(fit: tc.Fit) -> None:
    complain("warning", about_runs(fit, fit.ranking.whole))
    complain("note", notes_on(fit, fit.ranking.whole))
