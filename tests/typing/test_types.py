import importlib.util
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """What strict mypy finds, as a user runs it: elsewhere, with none of our configuration."""
    if importlib.util.find_spec("mypy") is None:
        pytest.skip("mypy is not installed; it is in the dependency group `lint`")
    cache = os.environ.get("MYPY_CACHE_DIR", HERE.parent.parent / ".mypy_cache" / "as_a_user")
    files = [HERE / "program.py", HERE / "mistakes.py"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--config-file=", "--cache-dir", cache, *files],
        cwd=tmp_path_factory.mktemp("user"),
        capture_output=True,
        text=True,
    )
    assert "checked 2 source files" in done.stdout, done.stdout + done.stderr
    return re.findall(r"(\w+\.py):(\d+): error: (.*) \[([\w-]+)\]$", done.stdout, re.MULTILINE)


def test_a_users_program_passes_strict_mypy(errors):
    assert [error for error in errors if error[0] != "mistakes.py"] == []


def test_each_mistake_is_caught(errors):
    lines = enumerate((HERE / "mistakes.py").read_text(encoding="utf-8").splitlines(), 1)
    marked = {(str(n), line.split("# error: ")[1]) for n, line in lines if "# error: " in line}
    assert {(line, code) for file, line, _, code in errors if file == "mistakes.py"} == marked


def test_the_program_also_runs():
    solution = runpy.run_path(str(HERE / "program.py"))["solution"]
    assert solution.savings.absolute.mean > 0
