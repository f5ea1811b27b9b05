"""Standard streams that may be closed or full. Neither then changes what a command does."""

import errno
import io
import os
import sys
from typing import TextIO


class _Tolerant(io.TextIOWrapper):
    """A stream that notes its first failure, and discards what is written from then on."""

    failure: OSError | None = None

    def write(self, text: str) -> int:
        try:
            return super().write(text)
        except OSError as error:
            self._give_up(error)
            return len(text)

    def flush(self) -> None:
        try:
            super().flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self.failure = self.failure or error
        _discard(self.fileno())


def tolerate_streams() -> None:
    """Let any text be printed to standard output and error, wherever they lead."""
    sys.stdout, sys.stderr = _tolerant(sys.stdout, 1), _tolerant(sys.stderr, 2)


def lost_output() -> str | None:
    """Why standard output was lost. A reader that has seen enough, such as `head`, loses none."""
    failure = getattr(sys.stdout, "failure", None)
    return failure.strerror if failure and not isinstance(failure, BrokenPipeError) else None


def _tolerant(stream: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:  # closed: the next file to be opened would take its number
        _discard(descriptor)
        closed = _Tolerant(io.FileIO(descriptor, "w", closefd=False), "utf-8", "backslashreplace")
        closed.failure = OSError(errno.EBADF, "it is closed")
        return closed
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    return _Tolerant(stream.buffer, stream.encoding, "backslashreplace", line_buffering=True)


def _discard(descriptor: int) -> None:
    if (nowhere := os.open(os.devnull, os.O_WRONLY)) != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
    os.set_inheritable(descriptor, True)
