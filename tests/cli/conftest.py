import pytest
from typer.testing import CliRunner

from cli.study import write_problem, write_runs
from trajcore.cli.commands import app


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The working folder, which has `runs` and `problem.toml`."""
    write_runs(tmp_path / "runs")
    write_problem(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(monkeypatch):
    """Run the command in this process, where a traceback fails the test.

    Drawing takes far longer than all the rest, so the report is a blank page. The tests that
    start a process get the real one.
    """
    monkeypatch.setattr("trajcore.report.render_report", lambda *_, **__: "<html></html>")

    def run(*arguments, code=0):
        words = list(map(str, arguments))
        result = CliRunner().invoke(app, words, catch_exceptions=False, prog_name="trajcore")
        assert code is None or result.exit_code == code, result.stderr
        return result

    return run


@pytest.fixture
def optimise(study, command):
    """Optimise the study's problem, with some changes, into `out`."""

    def run(changes=None, *flags, code=0):
        write_problem(study, changes)
        return command("optimise", "problem.toml", "--out", "out", *flags, code=code)

    return run
