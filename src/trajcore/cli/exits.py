"""How a command ends: with a message and an exit code, unless the fault is a bug."""

import _thread
import contextlib
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator

import typer

from trajcore.cli.streams import lost_output, tolerate_streams
from trajcore.cli.terminal import complain
from trajcore.io.stored.signals import STOPPING, stop_requested
from trajcore.model.errors import InfeasibleError, TrajcoreError

BAD_INPUT, NO_TRAJECTORY, DOUBTFUL, INTERRUPTED = 2, 3, 4, 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # imports make about so many, and none is garbage
_SECONDS_TO_LEAVE_A_FINALISER = 0.05


def prepare_process() -> None:
    """Settle what belongs to the whole process, which the library itself never touches."""
    tolerate_streams()
    for number in STOPPING:
        if signal.getsignal(number) != signal.SIG_IGN:  # as nohup ignores SIGHUP
            signal.signal(number, _stop)
    sys.unraisablehook = _stop_again
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The report needs no backend and none of the user's settings, so neither may get in its way.
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").addHandler(logging.NullHandler())


def _stop(*_: object) -> None:
    stop_requested.set()
    raise KeyboardInterrupt


def _stop_again(unraisable: "sys.UnraisableHookArgs") -> None:
    """An interrupt that lands in a finaliser raises nothing outside it, so repeat it."""
    if unraisable.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(unraisable)
        return
    timer = threading.Timer(_SECONDS_TO_LEAVE_A_FINALISER, _thread.interrupt_main)
    timer.daemon = True
    timer.start()


@contextlib.contextmanager
def exit_codes(*, prints_its_result: bool = False) -> Iterator[None]:
    """Turn each failure that is not a bug into its message and its exit code."""
    try:
        try:
            yield
        finally:
            if stop_requested.is_set():  # whatever a library made of the interrupt
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        if stop_requested.is_set():
            for number in STOPPING:
                signal.signal(number, signal.SIG_IGN)
        raise _ending("Interrupted.", INTERRUPTED) from None
    except InfeasibleError as error:
        raise _ending(str(error), NO_TRAJECTORY) from None
    except TrajcoreError as error:
        raise _ending(str(error), BAD_INPUT) from None
    except MemoryError:
        cure = "Lower the sizes, --points or --samples."
        raise _ending(f"There is not enough memory. {cure}", BAD_INPUT) from None
    if prints_its_result and (cause := lost_output()):
        raise _ending(f"Cannot write to standard output: {cause}. Send it elsewhere.", BAD_INPUT)


def _ending(message: str, code: int) -> typer.Exit:
    complain("error", [message])
    return typer.Exit(code)
