"""What is asked of the files: which columns, and the options that settle an ambiguous file."""

import attrs

from trajcore.io.tables.readers import readers_in
from trajcore.model.errors import InputError
from trajcore.model.reader import Reader
from trajcore.model.values import Value, whole


@attrs.frozen(kw_only=True)
class Format(Value):
    """How the files are written. Whatever is None is worked out from each file.

    Attributes:
        decimal: The decimal mark of numbers written as text, "." or ",".
        encoding: The encoding of text files without a byte-order mark, such as "cp1251".
        time_format: How the time column is spelt, such as "%d/%m/%Y %H:%M:%S".
        sheet: The name of a workbook's sheet, or its number counting from 1.
    """

    decimal: str | None = None
    encoding: str | None = None
    time_format: str | None = None
    sheet: str | int | None = None

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", but is {self.decimal!r:.60}.')
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding {self.encoding!r:.60} is not known. "
                    'Use a name such as "utf-8", "cp1252" or "shift_jis".'
                ) from None
        if self.time_format is not None and (
            not isinstance(self.time_format, str) or "%" not in self.time_format
        ):
            raise InputError(
                'time_format must be a pattern such as "%d/%m/%Y %H:%M:%S", '
                f"but is {self.time_format!r:.60}."
            )
        if self.sheet is not None and not isinstance(self.sheet, str):
            whole(self.sheet, "sheet, unless it is a name,", 1)


def _time_columns(time: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return time if isinstance(time, tuple) else () if time is None else (time,)


@attrs.frozen(kw_only=True)
class Request:
    """The columns to read from every file, spelt as the user spelt them.

    Attributes:
        columns: The columns of numbers, or None for all of them.
        labels: The columns that may hold text.
        time: No column, one, or a date and a clock.
        long: The column of tags and the column of values, in a table of tags and values.
        wordy: Whether the table may hold no number at all, as one of constants may.
        readers: The readers to choose from.
    """

    columns: tuple[str, ...] | None = None
    labels: tuple[str, ...] = ()
    time: tuple[str, ...] = attrs.field(default=None, converter=_time_columns)
    run: str | None = None
    long: tuple[str, ...] = ()
    format: Format = attrs.field(factory=Format)
    wordy: bool = False
    readers: tuple[Reader, ...] = attrs.field(factory=lambda: readers_in(None))

    @property
    def values(self) -> tuple[str, ...]:
        """The columns, or tags, that are asked for by name."""
        return tuple(dict.fromkeys((*(self.columns or ()), *self.labels)))

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that a file's header must have."""
        names = (*self.time, self.run, *(self.long or self.values))
        return tuple(dict.fromkeys(name for name in names if name is not None))
