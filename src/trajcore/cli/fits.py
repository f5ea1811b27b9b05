"""A command's fit: learnt from the runs, or opened from a file."""

import contextlib
import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING, cast

import attrs

import trajcore as tc
from trajcore.cli.terminal import complain, progress_bar
from trajcore.cli.workers import workers
from trajcore.io.stored.atomic import check_outputs

if TYPE_CHECKING:
    from trajcore.io.recordings import Recordings

_FILES = "reading files"  # in a fit's origin, where no problem has it and so none is refused by it


def open_problem(file: Path, fitted: Path | None, outputs: list[Path]) -> tc.Problem:
    """Load a problem without its runs, unless an output cannot be written or is an input."""
    check_outputs(outputs, [file, *([fitted] if fitted else [])])
    problem = tc.load_problem(file, lazy=True)
    if table := cast("Recordings", problem.references).table:
        check_outputs(outputs, [table.path])
    return problem


def learn(
    problem: tc.Problem, outputs: list[Path], jobs: int | None, scheduler: str | None
) -> tc.Fit:
    """Read the runs of a problem that was loaded lazily, unless one is among the outputs."""
    recordings = cast("Recordings", problem.references)
    check_outputs(outputs, recordings.files)
    fingerprint = recordings.fingerprint() or ""
    if hasattr(signal, "siginterrupt") and threading.current_thread() is threading.main_thread():
        # Importing polars made waits, such as for a worker, resume after Ctrl-C.
        signal.siginterrupt(signal.SIGINT, True)
    with workers(jobs, scheduler) as executor, progress_bar("Reading the runs") as progress:
        fit = tc.fit(problem, executor=executor, progress=progress)
    return attrs.evolve(fit, origin={**fit.origin, _FILES: fingerprint})


def reopen(path: Path, problem: tc.Problem, outputs: list[Path]) -> tc.Fit:
    """Open a saved fit. The runs need not be here; if they are, they are listed but not read."""
    recordings, files = cast("Recordings", problem.references), cast("tuple[Path, ...]", ())
    with contextlib.suppress(tc.InputError):
        files = recordings.files
    check_outputs(outputs, files)
    fit = tc.load_fit(path, problem)
    then, now = fit.origin.get(_FILES), recordings.fingerprint()
    if then and now and then != now:
        changed = f"The files of runs have changed since {path} was saved, and are not read."
        complain("warning", [f"{changed} To use them, run `trajcore fit` again."])
    return fit
