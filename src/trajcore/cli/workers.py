"""Executors for the per-run step: this machine's cores, or a Dask cluster."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from trajcore.model.errors import InputError, TrajcoreError
from trajcore.model.values import whole

T = TypeVar("T")

_MOST_JOBS = 512
_GRACE = 2.0  # seconds for a batch in hand to finish, before its process is killed
_SECONDS_TO_CONNECT, _SECONDS_FOR_A_WORKER = 10, 60


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Refuse flags that could give no executor."""
    if jobs is not None and scheduler is not None:
        raise InputError("Give one of --jobs and --scheduler, not both.")
    if jobs is not None:
        whole(jobs, "--jobs", 1, _MOST_JOBS)
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty. Give an address such as tcp://host:8786.")


def workers(
    jobs: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Executor | None]:
    """The executor that the flags ask for; None to work here."""
    if scheduler is not None:
        return _cluster(scheduler)
    return _pool(jobs) if jobs and jobs > 1 else contextlib.nullcontext()


class _Pool(ProcessPoolExecutor):
    """A pool whose processes never hear Ctrl-C, even as they start: that is for this one."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(fn, *args, **kwargs)  # starts a process, which inherits the mask
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("POLARS_MAX_THREADS", str(threads))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextlib.contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    threads = max(1, (os.cpu_count() or 1) // jobs)
    # Spawned, since polars' threads do not survive a fork. Windows can wait on only 61.
    size = min(jobs, 61) if os.name == "nt" else jobs
    pool = _Pool(size, multiprocessing.get_context("spawn"), _start_worker, (threads,))
    try:
        yield pool
    finally:
        ours = set(multiprocessing.active_children()) - others
        pool.shutdown(wait=False, cancel_futures=True)
        # Killing one while it sends its result would leave the pool waiting for the rest.
        deadline = time.monotonic() + _GRACE
        try:
            for child in ours:
                child.join(max(0, deadline - time.monotonic()))
        finally:
            for child in ours:
                child.kill()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. Run `pip install "trajcore[dask]"`.') from None
    # Dask logs a traceback for each failure that is explained below.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it is running."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except OSError:
            raise InputError(f"The cluster at {address} has no workers. Start some.") from None
        try:
            yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
        except (KilledWorker, ImportError, CancelledError, OSError, RuntimeError) as error:
            cause = " ".join(str(error).split()).rstrip(".") or "its scheduler went away"
            raise TrajcoreError(
                f"The cluster could not do the work: {cause:.300}. The scheduler and each worker "
                "need trajcore and its plugins; a worker also needs the files at the same paths."
            ) from None
