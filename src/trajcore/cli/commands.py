"""The commands, and their exit codes."""

import contextlib
import enum
import io
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import trajcore as tc
from trajcore.analysis.cautions import about_runs
from trajcore.cli.demo import write_demo
from trajcore.cli.terminal import complain, progress_bar, say, show_plugins, show_solution
from trajcore.cli.workers import workers
from trajcore.io.atomic import refuse_overwriting
from trajcore.io.outputs import NAMES, check_sizes
from trajcore.model.limits import MOST_SAMPLES
from trajcore.model.values import whole

BAD_INPUT, NO_TRAJECTORY, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    help="From recorded runs of a task, find a cheaper run that can really be performed.",
    epilog="Exit codes: 0 an answer; 2 bad input; 3 no admissible trajectory.",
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


class Demo(enum.StrEnum):
    CLIMB = "climb"
    FORCE_FIELD = "force-field"


def main() -> None:
    """Run the command line."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="trajcore")


@contextlib.contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        yield
    except tc.TrajcoreError as error:
        complain("error", [str(error)])
        raise typer.Exit(
            NO_TRAJECTORY if isinstance(error, tc.InfeasibleError) else BAD_INPUT
        ) from None
    except KeyboardInterrupt:
        complain("error", ["Interrupted."])
        raise typer.Exit(INTERRUPTED) from None


def _print_version(asked: bool) -> None:
    if asked:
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


def _fit(
    problem: tc.Problem, outputs: list[Path], jobs: int | None, scheduler: str | None
) -> tc.Fit:
    from trajcore.io.recordings import Recordings

    recordings = problem.references
    assert isinstance(recordings, Recordings)
    refuse_overwriting(outputs, recordings.files)
    folders = {(recordings.base / pattern).resolve() for pattern in recordings.patterns}
    if any(out.suffix == ".csv" and out.parent.resolve() in folders for out in outputs):
        raise tc.InputError(
            f"{outputs[0].parent} holds the runs, and the answer would be read as one of them "
            "next time. Choose another --out."
        )
    with workers(jobs, scheduler) as executor, progress_bar("Reading the runs") as progress:
        return tc.fit(problem, executor=executor, progress=progress)


@app.command("optimize", hidden=True)
@app.command()
def optimise(
    problem_file: ProblemFile,
    out: Folder,
    points: Annotated[int, typer.Option(metavar="N", help="Rows of each trajectory.")] = 201,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Also draw N from the posterior.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of those draws.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fitted: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Use a saved fit, and read no runs.")
    ] = None,
) -> None:
    """Find the answer, and write trajectory.csv, result.json and report.html."""
    with _exit_codes():
        check_sizes(points, 0 if samples is None else whole(samples, "--samples", 1, MOST_SAMPLES))
        whole(seed, "--seed", 0)
        outputs = [out / name for name in NAMES if samples or name != "samples.csv"]
        refuse_overwriting(outputs, [problem_file, *([fitted] if fitted else [])])
        problem = tc.load_problem(problem_file, lazy=True)
        fit = tc.load_fit(fitted, problem) if fitted else _fit(problem, outputs, jobs, scheduler)
        with progress_bar("Optimising"):
            solution = tc.optimise(problem, fitted=fit)
        draws = None
        if samples is not None:
            with progress_bar("Sampling"):
                draws = tc.sample(solution, samples, seed=seed)
        with progress_bar("Writing the report"):
            tc.write_results(solution, out, points=points, samples=draws, title=problem_file.stem)
        complain("warning", (*solution.warnings, *(draws.warnings if draws else ())))
        show_solution(solution, draws)
        say(f"The report is {out / 'report.html'}")


@app.command()
def fit(
    problem_file: ProblemFile,
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="The file to write.")],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Save all that is learnt from the runs, for optimise --fitted."""
    with _exit_codes():
        refuse_overwriting([out], [problem_file])
        learnt = _fit(tc.load_problem(problem_file, lazy=True), [out], jobs, scheduler)
        tc.save_fit(learnt, out)
        complain("warning", about_runs(learnt, learnt.ranking.whole))
        runs = learnt.projection
        say(f"Saved {out}: {len(runs):,} runs used, {len(runs.left_out):,} left out")


@app.command()
def demo(
    name: Annotated[Demo, typer.Argument(help="Which of the paper's two applications.")],
    out: Folder,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the simulation.")] = 0,
) -> None:
    """Simulate runs, write them with a problem file, and optimise."""
    with _exit_codes():
        problem_file = write_demo(name, whole(seed, "--seed", 0), out)
        say(f"These runs are simulated. Their problem file is {problem_file}")
    optimise(problem_file, out)


@app.command()
def init(
    files: Annotated[list[str], typer.Argument(help="Files, folders or globs of runs.")],
) -> None:
    """Print a starter problem file, from the columns found."""
    from trajcore.io.starter import starter_problem

    with _exit_codes():
        say(starter_problem(files).rstrip("\n"))


@app.command()
def plugins() -> None:
    """List the installed plugins with their options, and any that failed to load."""
    show_plugins(tc.Registry.discover())
