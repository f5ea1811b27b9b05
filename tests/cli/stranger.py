"""A third party's basis, which can also hold up or kill the process that evaluates it."""

import multiprocessing
import os
import time
from pathlib import Path

import attrs
import numpy as np
from numpy.polynomial import polynomial

import trajcore as tc


@attrs.frozen(kw_only=True)
class Powers(tc.Basis):
    """Powers of s. In a worker it leaves a file in `folder`, and obeys those that it finds."""

    folder: str

    def evaluate(self, s, derivative=0):
        if multiprocessing.parent_process():
            _obey(Path(self.folder))
        return polynomial.polyval(s, polynomial.polyder(np.eye(self.size), derivative)).T


def _obey(folder):
    (folder / f"{os.getpid()}.worked").touch()
    if (folder / "hang").exists():
        time.sleep(120)
    try:
        (folder / "die").rename(folder / "died")  # which only one worker can do
    except FileNotFoundError:
        return
    os._exit(1)


@tc.hookimpl
def trajcore_plugin():
    return tc.Plugin(api=1, provides={"powers": Powers})
