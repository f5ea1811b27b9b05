"""How fit.json was made. A fit of a released format is kept as it is, never made again."""

import shutil
import sys
import tempfile
from pathlib import Path

import trajcore as tc

if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    sys.path.insert(0, str(here.parents[1]))
    from cli.study import write_runs

    with tempfile.TemporaryDirectory() as folder:
        write_runs(Path(folder, "runs"), count=12)
        problem = tc.load_problem(shutil.copy(here / "problem.toml", folder), lazy=True)
        tc.save_fit(tc.fit(problem), here / "fit.json")
