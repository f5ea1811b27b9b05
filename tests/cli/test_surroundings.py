"""The command with streams that are closed or full, and under signals."""

import signal
import subprocess
import sys

import pytest

from cli.study import COMMAND, contents, write_problem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")

OPTIMISE = ("optimise", "problem.toml", "--out", "out", "--no-report")


def shell(arguments, redirection):
    words = ["sh", "-c", f'exec "$@" {redirection}', "sh", *COMMAND, *arguments]
    return subprocess.run(words, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("redirection", [">/dev/full 2>/dev/full", ">&- 2>&-"])
def test_files_are_written_though_nothing_can_be_printed(study, redirection):
    assert shell(OPTIMISE, redirection).returncode == 0
    assert list(contents(study / "out")) == ["result.json", "trajectory.csv"]


def test_a_refusal_keeps_its_code_though_it_cannot_be_printed(study):
    write_problem(study, {"constraints/short": "x <= 0.5"})
    assert shell(OPTIMISE, "2>/dev/full").returncode == 3
    assert shell(["optimse"], "2>/dev/full").returncode == 2


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
def test_a_result_that_is_printed_and_lost_is_an_error(redirection):
    done = shell(["--version"], redirection)
    assert done.returncode == 2
    assert done.stderr.startswith("error: Cannot write to standard output")
    assert len(done.stderr.splitlines()) == 1


SWALLOWED = """
import signal, sys
from trajcore.cli import main

def swallow(event, arguments, left=[1]):
    if left and event == {event!r} and {name!r} in str(arguments):
        left.pop()
        try:
            signal.raise_signal(signal.SIGTERM)
        except BaseException:
            pass

sys.addaudithook(swallow)
main()
"""


@pytest.mark.parametrize(("event", "name"), [("open", "run_03"), ("os.rename", "result.json")])
def test_a_signal_that_a_library_swallows_still_leaves_the_earlier_result(study, event, name):
    (study / "out").mkdir()
    for file in ("trajectory.csv", "result.json", "report.html"):
        (study / "out" / file).write_text("earlier")
    before = contents(study / "out")
    program = SWALLOWED.format(event=event, name=name)
    done = subprocess.run([sys.executable, "-c", program, *OPTIMISE], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"error: Interrupted.\n")
    assert contents(study / "out") == before


KILLED = """
import pathlib, signal
from trajcore.io.stored.atomic import write_together

def pieces():
    signal.raise_signal(signal.SIGTERM)
    yield "new"

write_together(pathlib.Path(), {"a": ["new"], "b": pieces()})
"""


def test_a_program_that_is_killed_while_writing_leaves_nothing_behind(tmp_path):
    done = subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path)
    assert (done.returncode, contents(tmp_path)) == (-signal.SIGTERM, {})


def test_without_a_report_matplotlib_is_never_imported(study):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "trajcore", *OPTIMISE], capture_output=True
    )
    assert (done.returncode, b"numpy" in done.stderr) == (0, True)
    assert b"matplotlib" not in done.stderr
