"""A commented problem file to start from, guessed from the user's files.

Each choice goes by how the columns behave. Their names only settle what behaviour leaves open,
such as whether 0, 1, 2 counts seconds or rows.
"""

from collections.abc import Sequence
from pathlib import Path

import attrs

from trajcore.io.problem.starter.files import choose_files
from trajcore.io.problem.starter.hints import find_hints
from trajcore.io.problem.starter.layout import guess_layout
from trajcore.io.problem.starter.signals import sort_signals
from trajcore.io.problem.starter.text import problem_text
from trajcore.model.errors import InputError


def starter_problem(files: Sequence[str]) -> str:
    """The text of a problem file for these folders, globs or files, which runs as it stands.

    Only a sample of the files is read.
    """
    chosen = choose_files([str(each) for each in files], Path.cwd())
    layout = guess_layout(chosen)
    try:
        runs = layout.read(chosen)
    except InputError as error:
        if "time_format" not in str(error):
            raise
        layout = attrs.evolve(layout, time=(), trouble=str(error).splitlines()[1])
        runs = layout.read(chosen)
    signals = sort_signals(runs, layout)
    return problem_text(chosen, layout, runs, signals, find_hints(runs, signals, chosen.table))
