"""Executors for the per-run step: this machine's cores, or a Dask cluster."""

import contextlib
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from trajcore.model.errors import InputError, TrajcoreError
from trajcore.model.values import whole

_MOST_JOBS = 512


@contextlib.contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """The executor that the flags ask for; None to work here."""
    if jobs is not None and scheduler is not None:
        raise InputError("Give one of --jobs and --scheduler, not both.")
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs is not None and whole(jobs, "--jobs", 1, _MOST_JOBS) > 1:
        with _pool(jobs) as executor:
            yield executor
    else:
        yield None


@contextlib.contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    # Spawned, since polars' threads do not survive a fork. Ctrl-C is this process's to handle.
    pool = ProcessPoolExecutor(
        jobs,
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
    except BaseException:
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask. Run `pip install distributed`.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it is running."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
            yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
        except TimeoutError:
            raise InputError(f"The cluster at {address} has no workers. Start some.") from None
        except (KilledWorker, ImportError) as error:
            raise TrajcoreError(
                f"The cluster could not do the work: {error}. Each worker needs trajcore, its "
                "plugins, the files at the same paths, and about 500 MB."
            ) from None
