"""How a command ends: with a message and an exit code, unless the fault is a bug."""

import contextlib
import io
import os
import signal
import sys
from collections.abc import Iterator

import typer

from trajcore.cli.terminal import complain
from trajcore.model.errors import InfeasibleError, TrajcoreError

BAD_INPUT, NO_TRAJECTORY, DOUBTFUL, INTERRUPTED = 2, 3, 4, 130


def prepare_process() -> None:
    """Take a polite kill as Ctrl-C, and let any text be printed."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP
            signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)


@contextlib.contextmanager
def exit_codes() -> Iterator[None]:
    """Turn each failure that is not a bug into its message and its exit code."""
    try:
        yield
    except InfeasibleError as error:
        raise _ending(str(error), NO_TRAJECTORY) from None
    except TrajcoreError as error:
        raise _ending(str(error), BAD_INPUT) from None
    except MemoryError:
        cure = "Lower the sizes, --points or --samples."
        raise _ending(f"There is not enough memory. {cure}", BAD_INPUT) from None
    except BrokenPipeError:  # whoever was reading, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        raise _ending("Interrupted.", INTERRUPTED) from None


def _ending(message: str, code: int) -> typer.Exit:
    complain("error", [message])
    return typer.Exit(code)
