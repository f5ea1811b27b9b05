"""Hold back the signals that stop a process while files are being replaced."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

STOPPING = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)
# The command sets this on a signal, since a finaliser or a library can swallow the exception.
stop_requested = threading.Event()


@contextlib.contextmanager
def held_signals() -> Iterator[Callable[[], None]]:
    """Give a function that acts on any signal so far. Call it wherever it is safe to stop.

    A signal whose default is to kill unwinds the block first, and kills afterwards.
    """
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in STOPPING if is_main}
    handlers = {n: old for n, old in handlers.items() if old not in (None, signal.SIG_IGN)}
    pending: list[int] = []

    def checkpoint() -> None:
        while pending:
            if not callable(handler := handlers[pending[0]]):
                raise KeyboardInterrupt
            handler(pending.pop(0), None)
        if stop_requested.is_set():
            raise KeyboardInterrupt

    try:
        for number in handlers:
            signal.signal(number, lambda caught, _: pending.append(caught))
        yield checkpoint
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in pending:
            signal.raise_signal(caught)
