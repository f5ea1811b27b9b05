"""Files of named arrays, from NumPy and MATLAB. Nothing in them is ever unpickled."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from trajcore import InputError, Reader
from trajcore_readers.nesting import tables


@attrs.frozen
class NumpyReader(Reader):
    """What `numpy.savez` and `numpy.save` write."""

    extensions: ClassVar = (".npz", ".npy")
    priority: ClassVar[int] = -1

    def read(self, path: str) -> Mapping[str, Any]:
        pickled = InputError(
            "it holds Python objects, which are never unpickled since that could run any code. "
            "Save plain arrays, as in numpy.savez(file, time=time, x=x)"
        )
        with open(path, "rb") as stream:  # noqa: PTH123
            try:
                stored = np.load(stream, allow_pickle=False)
            except ValueError as error:
                raise pickled if "pickle" in str(error) else error from None
            if isinstance(stored, np.ndarray):
                return tables(stored if stored.dtype.names else {"data": stored})
            arrays, objects = {}, False
            for name in stored.files:
                try:
                    arrays[name] = stored[name]
                except ValueError as error:
                    if "pickle" not in str(error):
                        raise
                    objects = True
        found = tables(arrays)
        if objects and not found:
            raise pickled
        return found


@attrs.frozen
class MatlabReader(Reader):
    """MAT-files up to version 7: vectors, matrices, cell arrays of text, and structs of these."""

    extensions: ClassVar = (".mat",)
    priority: ClassVar[int] = -1

    def recognises(self, head: bytes) -> bool | None:
        # Version 4 has no mark of its own.
        return True if head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI") else None

    def read(self, path: str) -> Mapping[str, Any]:
        from scipy.io import loadmat

        with warnings.catch_warnings(action="ignore"):
            try:
                stored = loadmat(path, appendmat=False, simplify_cells=True)
            except NotImplementedError:
                raise InputError(
                    "it is a MAT-file of version 7.3. Save it again with save(file, '-v7')"
                ) from None
        variables = {name: each for name, each in stored.items() if not name.startswith("__")}
        found = tables(_without_objects(variables), lambda index: f"({index + 1})")
        if not found and "__function_workspace__" in stored:
            raise InputError(
                "it holds a MATLAB table, timetable or other object, which only MATLAB can open. "
                "Export it with writetable, or save table2struct(T, 'ToScalar', true)"
            )
        return found


def _without_objects(struct: Mapping[str, Any]) -> dict[str, Any]:
    """The variables that hold data. SciPy gives MATLAB's objects as subclasses of arrays."""
    return {
        name: _without_objects(value) if isinstance(value, dict) else value
        for name, value in struct.items()
        if not type(value).__module__.startswith("scipy")
    }
