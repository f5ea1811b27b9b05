"""The rows of the side table that a fit keeps, so that it needs neither the runs nor the table."""

import numpy as np

from trajcore.model.errors import InputError
from trajcore.model.frames import find_name
from trajcore.model.problem import Problem
from trajcore.model.projection import Projection
from trajcore.model.run_table import RunTable
from trajcore.workflow.columns import recipe_for


def table_for(problem: Problem, runs: Projection, held: RunTable | None) -> RunTable | None:
    """The rows of the runs: afresh if the table is here, as lab results may have come in since.

    Raises:
        InputError: A column that shaped the fit, which `held` comes from, has changed.
    """
    if problem.table is None or (held is not None and not problem.table.is_here()):
        return held
    names = (*runs.names, *(run.name for run in runs.left_out))
    fresh = problem.table.read().only(names)
    for used in recipe_for(problem).names(tuple(held.columns)) if held else ():
        if held is None or (column := find_name(used, held.columns)) is None:
            continue
        then = held.values_for(column, names)
        now = fresh.values_for(column, names) if column in fresh.columns else then + np.nan
        if (changed := (then != now) & ~(np.isnan(then) & np.isnan(now))).any():
            raise InputError(
                f'The table has changed since the fit was made: "{column}" of the run '
                f'"{names[changed.argmax()]}" differs. Change it back, or fit again.'
            )
    return fresh
