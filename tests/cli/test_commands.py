import contextlib
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

from cli.study import COMMAND, contents, strict_json
from trajcore.cli.commands import app
from trajcore.demos import climb

STEERING = "[red]\x1b]0;title\x07\r\u202e\x9b:smile:"


def test_help_and_version(command):
    assert command("--version").stdout == f"trajcore {importlib.metadata.version('trajcore')}\n"
    text = command("--help").stdout
    assert "Exit codes: 0" in text
    listed = text.partition("Commands:\n")[2].partition("\n\n")[0].splitlines()
    assert [line.split()[0] for line in listed] == [
        "optimise",
        "check",
        "fit",
        "demo",
        "init",
        "plugins",
    ]
    assert not [line for line in listed if line.endswith("...")]
    flags = ["--out", "--points", "--samples", "--seed", "--jobs", "--scheduler", "--fitted"]
    assert [flag for flag in flags if flag not in command("optimize", "-h").stdout] == []


@pytest.mark.parametrize("line", ["", "optimse", "optimise", "fit p", "demo x --out y", "init"])
def test_a_wrong_command_line_shows_the_usage(command, line):
    assert "Usage: trajcore" in command(*line.split(), code=2).output


def test_plugins_are_listed_with_their_package_and_options(command):
    text = command("plugins").stdout
    for entry in ("basis legendre", "basis bspline", "cost polynomial", "solver daqp"):
        assert f"{entry} (trajcore " in text
    assert "periodic: true or false (default false)" in text


@pytest.mark.parametrize(("name", "runs"), [("climb", 48), ("force-field", 122)])
def test_a_demo_gives_a_saving_and_a_problem_to_run_again(command, tmp_path, name, runs):
    assert "simulated" in command("demo", name, "--out", tmp_path / "a").stdout
    result = strict_json(tmp_path / "a/result.json")
    assert len(result["references"]) == len(list((tmp_path / "a/runs").iterdir())) == runs
    assert result["savings"]["absolute"]["mean"] > 0
    assert all(constraint["margin"] > -1e-4 for constraint in result["constraints"])
    command("optimize", tmp_path / "a/problem.toml", "--out", tmp_path / "b")
    assert strict_json(tmp_path / "b/result.json") == result


def test_the_climb_can_be_flown_and_beats_the_best_flight(command, tmp_path):
    (tmp_path / "problem.toml").write_text(climb.PAPER_PROBLEM)  # as an earlier version left it
    shown = command("demo", "climb", "--out", tmp_path).stdout
    real, claimed, thrust = map(
        float,
        re.search(
            r"saves (\S+) kg on the best flight. The claim was (\S+) kg.*at most (\S+)%",
            shown,
            re.DOTALL,
        ).groups(),
    )
    assert real == pytest.approx(claimed, rel=0.25)
    assert real > 0
    assert thrust <= 102
    best = min(fuel_in(log) for log in (tmp_path / "runs").iterdir())
    assert best - fuel_in(tmp_path / "flown/flight_1.csv") == pytest.approx(real, abs=3)
    command("optimise", tmp_path / "paper.toml", "--out", tmp_path / "paper", "--no-report")
    sizes = [
        each["size"] for each in strict_json(tmp_path / "paper/result.json")["components"].values()
    ]
    assert sizes == [4, 10, 6]


def fuel_in(log):
    table = np.genfromtxt(log, delimiter=",", names=True)
    return np.trapezoid(table["fuel_flow_kg_s"], table["time_s"])


def test_a_demo_replaces_only_its_own_files(study, command):
    before = contents(study)
    assert "another problem.toml" in command("demo", "force-field", "--out", ".", code=2).stderr
    assert contents(study) == before
    first = command("demo", "force-field", "--out", "demo").stdout
    assert command("demo", "force-field", "--out", "demo", "--seed", 1).stdout != first


@pytest.mark.parametrize(
    "files",
    [
        "cessna_logs",
        "commute",
        "drone_climbs.csv",
        "ferry",
        "force_field",
        "jet_climbs",
        "jet_flights",
        "robot_arm",
    ],
)
def test_a_starter_problem_runs_as_it_stands(shared, command, tmp_path, files):
    text = command("init", shared / "data" / files).stdout
    (tmp_path / "problem.toml").write_text(text, encoding="utf-8")
    command("optimise", tmp_path / "problem.toml", "--out", tmp_path / "out")
    result = strict_json(tmp_path / "out/result.json")
    assert list(result["components"]) == list(tomllib.loads(text)["components"])
    assert result["savings"]["absolute"]["mean"] > 0


def test_a_starter_problem_is_utf_8_whatever_the_outputs_encoding(study, command):
    for file in (study / "runs").iterdir():
        file.write_text(file.read_text().replace(",x,", ",Höhe θ,"), encoding="utf-8")
    printed = CliRunner(charset="cp1252").invoke(app, ["init", "runs"]).stdout_bytes
    assert tomllib.loads(printed.decode())["components"]["hohe"] == {"source": "`Höhe θ`"}
    (study / "problem.toml").write_bytes(printed)
    command("optimise", "problem.toml", "--out", "out")


def test_init_without_runs(study, command):
    result = command("init", "rnus", code=2)
    assert ('"runs"' in result.stderr, result.stdout) == (True, "")


def test_like_notes_read_as_one_and_the_result_has_them_all(study, optimise):
    for file in (study / "runs").iterdir():
        file.write_text(file.read_text() + "11.0,1.0")
    assert optimise().stderr.count("cut short") == 1
    assert len(strict_json(study / "out/result.json")["notes"]) == 14


@pytest.mark.skipif(os.name != "posix", reason="such file names need POSIX")
def test_names_can_neither_style_nor_steer_the_terminal(study, optimise):
    (study / "runs" / f"{STEERING}\nerror: forged.csv").touch()
    name = f"{STEERING}\nCost 0"
    answer = optimise({"cost/unit": name, f"components/{name}": {"source": "fuel", "size": 2}})
    refusal = optimise({f"search/{name}": 1}, code=2)
    for text in (answer.stdout, answer.stderr, refusal.stderr):
        assert text.replace("\n", "").isprintable()
        assert r"[red]\x1b]0;title\x07\r\u202e\x9b:smile:" in text
        assert "\nCost 0" not in text
        assert "\nerror: forged" not in text


def test_a_huge_name_does_not_flood_the_terminal(optimise):
    message = optimise({"search/" + "k" * 50_000: 1}, code=2).stderr
    assert len(message) < 4_000
    assert '"radius"' in message


def test_a_whole_run_in_a_process_of_its_own(study):
    """With the real report, an output that is only ASCII, and rich told to expect a terminal."""
    (study / "problem.toml").rename(study / "höhe.toml")
    done = subprocess.run(
        [*COMMAND, "optimise", "höhe.toml", "--out", "größe"],
        env=os.environ | {"PYTHONIOENCODING": "ascii", "TTY_INTERACTIVE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Verdict ")
    assert all(line.startswith(("warning: ", "note: ")) for line in done.stderr.splitlines())
    assert "höhe" in (study / "größe/report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_only(study, command):
    assert "Reading" not in command("fit", "problem.toml", "--out", "fit.json").output
    ours, theirs = os.openpty()
    with subprocess.Popen(
        [*COMMAND, "fit", "problem.toml", "--out", "fit.json"],
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=theirs,
    ) as process:
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while piece := terminal.read(4096):
                screen += piece
        assert process.stdout.read().startswith(b"Saved fit.json")
    assert b"Reading the runs" in screen


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_reader_that_has_gone_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "plugins"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
