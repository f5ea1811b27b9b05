"""Formulas on recorded rows, where a whole-run number is that of the row's own run."""

from collections.abc import Collection, Mapping

import numpy as np

from trajcore.formula import on_rows, tree
from trajcore.formula.operations import WHOLE_RUN
from trajcore.formula.parser import parse
from trajcore.model.frames import find_name
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array


class RowFormula:
    """A column's name, a formula of columns or, if `logical`, a comparison of them.

    Attributes:
        text: As the user wrote it.
        inputs: The columns that it uses, and their rates such as "d(kwh)".
        labels: The texts that each column is compared with.
        is_column: Whether it is just a column's name, which may hold any character.
        is_logical: Whether it is a comparison.
        is_of_whole_run: Whether it uses a whole-run number.
    """

    def __init__(self, text: str, known: Collection[str], *, logical: bool = False) -> None:
        self.text = text
        self.is_column = not logical and find_name(text, known) is not None
        self._node = text if self.is_column else parse(text, known, logical=logical)
        self.inputs = tree.variables(self._node)
        self.labels = tree.labels(self._node)
        self.is_logical = logical
        self.is_of_whole_run = tree.has(self._node, WHOLE_RUN)

    def __call__(self, runs: ReferenceSet, columns: Mapping[str, Array]) -> Array:
        """The value in each row. A comparison is 1 or 0, or NaN where that cannot be told."""
        return on_rows(self._node, columns, runs.time, runs.offsets)

    def sign_of(self, name: str) -> int:
        """-1 if the value falls as this input rises, and otherwise 1."""
        two_runs = dict.fromkeys(self.inputs, np.ones(4)) | {name: np.array([0.0, 0, 1, 1])}
        values = on_rows(self._node, two_runs, np.arange(4.0), np.array([0, 2, 4]))
        return -1 if values[-1] < values[0] else 1
