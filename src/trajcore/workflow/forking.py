"""Whether an executor's workers can read files: polars hangs in a fork of a process using it."""

import os
import sys
from concurrent.futures import Executor

_forks_with_polars: list[bool] = []  # has an entry for each fork that led to this process

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _forks_with_polars.append("polars" in sys.modules))


def can_read(executor: Executor) -> bool:
    """Ask a worker, since an executor does not say how it starts them."""
    return "polars" not in sys.modules or not executor.submit(_inherited_polars).result()


def _inherited_polars() -> bool:
    return any(_forks_with_polars)
