import subprocess
import sys

import pytest

from cli.study import write_problem, write_runs

PROGRAM = """
import multiprocessing, signal
from concurrent.futures import ProcessPoolExecutor
import trajcore as tc

problem = tc.load_problem("problem.toml", lazy=True)
here = tc.fit(problem)
with ProcessPoolExecutor(2, multiprocessing.get_context("fork"), signal.alarm, (60,)) as pool:
    assert tc.fit(problem, executor=pool) == here
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_pool_that_forks_after_polars_has_run_gives_the_same_fit(tmp_path):
    write_runs(tmp_path / "runs")
    write_problem(tmp_path)
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, check=True)
