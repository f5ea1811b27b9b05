"""The contract of a plugin that reads a file format."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from trajcore.model.values import Value


class Reader(Value, ABC):
    """Gets the cells out of one kind of file. What they mean is left to trajcore.

    Headers, numbers written as text, clocks, labels and the splitting into runs are worked out in
    the same way for every format. A reader is chosen by the file, so it needs no options.

    Attributes:
        extensions: The endings of such files' names, in lower case, such as `(".h5", ".hdf5")`.
        priority: Of several readers that claim a file equally, the highest is used.
    """

    __slots__ = ()

    extensions: ClassVar[tuple[str, ...]] = ()
    priority: ClassVar[int] = 0

    def recognises(self, head: bytes) -> bool | None:
        """Whether a file that starts with these bytes, up to 512, is of this format.

        True claims it whatever its name, False declines it, and None goes by `extensions`.
        """
        return None

    @abstractmethod
    def read(self, path: str) -> Mapping[str, Any]:
        """The tables in a file, by name. Most formats hold one, whose name may be empty.

        Of several, the one with the wanted columns is used, or the one that `sheet` names.
        Any exception leaves the file out, with its message as the reason. A table is one of:

        - Columns: a pandas, polars or Arrow frame, or a mapping from names to sequences of
          numbers, text or times. A single value is a constant. A polars `LazyFrame` is read a
          piece at a time.
        - Rows: a sequence of rows of such cells, among which the header is to be found.
        - Delimited text: a binary file, newly opened and seekable, which trajcore closes.
        """
