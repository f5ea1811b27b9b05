"""Lay out a demonstration's simulated runs and problem file, and fly its answer."""

from pathlib import Path

import numpy as np

from trajcore.demos import climb, flying, force_field
from trajcore.io.stored.atomic import check_outputs, write_together
from trajcore.model.errors import InputError
from trajcore.model.solution import Solution
from trajcore.model.values import Array

DEMOS = {"climb": climb, "force-field": force_field}
_FLIGHTS = 3  # of the answer


def write_demo(name: str, seed: int, folder: Path) -> Path:
    """Write the problem files and `runs/` in `folder`, unless that would replace someone's own."""
    demo, problem = DEMOS[name], folder / "problem.toml"
    variants = {"paper.toml": climb.PAPER_PROBLEM} if demo is climb else {}
    check_outputs([problem])
    # An earlier version wrote the paper's setting as problem.toml.
    texts = [text.encode() for text in (demo.PROBLEM, *variants.values())]
    ours = problem.is_file() and problem.read_bytes() in texts
    taken = ("problem.toml", "runs", *(("flown", *variants) if variants else ()))
    if not ours and (found := [each for each in taken if (folder / each).exists()]):
        raise InputError(f"{folder} already has another {found[0]}. Choose another --out.")
    # A variant that is there already may have been edited.
    files = {file: [text] for file, text in variants.items() if not (folder / file).exists()}
    files |= {f"runs/{run}.csv": _csv(table) for run, table in demo.generate(seed).items()}
    write_together(folder, {problem.name: [demo.PROBLEM], **files})
    return problem


def fly_answer(solution: Solution, seed: int, folder: Path) -> list[str]:
    """Fly the climb's answer, log it in `flown/`, and say how the claim stood up."""
    plan, rng = solution.table(2001), np.random.default_rng([seed, 2])
    flight, demand = flying.perform(plan), flying.replay(plan)
    logs = {
        f"flown/flight_{n + 1}.csv": _csv(flying.recorded(flight, rng)) for n in range(_FLIGHTS)
    }
    write_together(folder, logs)
    fuel, best = flying.fuel_of(flight), min(map(flying.fuel_of, climb.simulate(seed).values()))
    claim = f" The claim was {solution.saving.amount:.1f} kg." if solution.saving else ""
    return [
        f"In the simulator the answer burns {fuel:,.1f} kg, and so saves {best - fuel:.1f} kg on "
        f"the best flight.{claim}",
        f"Following it exactly takes at most {demand.peak_thrust_share:.1%} of the available "
        f"thrust. The logs of {_FLIGHTS} such flights are in {folder / 'flown'}",
    ]


def _csv(table: dict[str, Array]) -> list[str]:
    rows = np.column_stack(list(table.values())).tolist()
    return [",".join(map(str, row)) + "\n" for row in (list(table), *rows)]
