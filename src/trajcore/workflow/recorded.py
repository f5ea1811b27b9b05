"""Formulas on recorded rows, where a whole-run number is that of the row's own run."""

from collections.abc import Collection, Mapping

import numpy as np

from trajcore.formula import tree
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
    """

    def __init__(self, text: str, known: Collection[str], *, logical: bool = False) -> None:
        self.text = text
        self.is_column = not logical and find_name(text, known) is not None
        self._node = text if self.is_column else parse(text, logical=logical)
        self.inputs = tree.variables(self._node)
        self.is_logical = logical
        self.labels: Mapping[str, tuple[str, ...]] = {}

    def sign_of(self, name: str) -> int:
        """-1 if the value falls as this input rises, and otherwise 1."""
        probe = dict.fromkeys(self.inputs, np.ones(2)) | {name: np.array([0.0, 1.0])}
        with np.errstate(all="ignore"):
            low, high = tree.value(self._node, probe)
        return -1 if high < low else 1

    def __call__(self, runs: ReferenceSet, columns: Mapping[str, Array]) -> Array:
        """The value in each row; 1 or 0 for a comparison."""
        with np.errstate(all="ignore"):
            values = np.asarray(tree.value(self._node, columns), dtype=float)
        return values if values.ndim else np.full(len(runs.time), values)
