"""The manual's examples run, and its lists are true."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if "```python" in page.read_text(encoding="utf-8")
]


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *arguments],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_from_top_to_bottom(page, tmp_path):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if page.name == "index.md":
        follow_the_tutorial(blocks, tmp_path)
    script = "\n".join(text for language, _, text in blocks if language == "python")
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    run(tmp_path, "example.py")


def follow_the_tutorial(blocks, folder):
    for language, title, text in blocks:
        if title:
            (folder / title).write_text(text, encoding="utf-8")
        for line in text.splitlines() if language == "sh" else ():
            run(folder, "-m", *shlex.split(line.partition(">")[0]))
    first, again = (folder / out / "trajectory.csv" for out in ("out", "again"))
    assert first.read_bytes() == again.read_bytes()


def test_the_map_of_the_paper_names_every_property_and_no_other():
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    modules = {path.stem for path in (ROOT / "tests" / "properties").glob("test_*.py")}
    assert set(re.findall(r"`(test_\w+)`", page)) == modules


def test_the_readme_tests_with_the_command_that_ci_runs():
    command = (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()[-1]
    assert command in (ROOT / "README.md").read_text(encoding="utf-8")
