"""Lay out a demonstration's simulated runs and problem file."""

from pathlib import Path

import numpy as np

from trajcore.demos import climb, force_field
from trajcore.io.stored.atomic import check_outputs, write_together
from trajcore.model.errors import InputError
from trajcore.model.values import Array

DEMOS = {"climb": climb, "force-field": force_field}


def write_demo(name: str, seed: int, folder: Path) -> Path:
    """Write `problem.toml` and `runs/` in `folder`, unless that would replace someone's own."""
    demo, problem, runs = DEMOS[name], folder / "problem.toml", folder / "runs"
    check_outputs([problem])
    ours = problem.is_file() and problem.read_bytes() == demo.PROBLEM.encode()
    if not ours and (problem.exists() or runs.exists()):
        raise InputError(
            f"{folder} already has another problem.toml or runs. Choose another --out."
        )
    tables = {f"runs/{run}.csv": _csv(table) for run, table in demo.generate(seed).items()}
    write_together(folder, {problem.name: [demo.PROBLEM], **tables})
    return problem


def _csv(table: dict[str, Array]) -> list[str]:
    rows = np.column_stack(list(table.values())).tolist()
    return [",".join(map(str, row)) + "\n" for row in (list(table), *rows)]
