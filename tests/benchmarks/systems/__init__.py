"""Simulated systems with known dynamics, against which an answer can be checked."""

import hashlib
import os
import pickle
from functools import cache
from pathlib import Path

import trajcore.demos
from benchmarks.systems import borrowed, centrifuge, jet, preheat, railway, towboat, train

OWN = {"jet": jet, "train": train, "preheat": preheat, "centrifuge": centrifuge, "towboat": towboat}
NAMES = (*borrowed.BORROWED, *OWN)
HELD_OUT = "towboat"  # no default of trajcore was chosen on it


def why_absent(name):
    """What keeps this system from running, or None."""
    return None if name in OWN else borrowed.why_absent(name)


@cache
def system_named(name):
    """The `System`."""
    return OWN[name] if name in OWN else borrowed.Borrowed(name)


def cached(folder, name, function, *arguments):
    """The result of one of a system's functions, kept in `folder` until its source changes."""
    if folder is None:
        return getattr(system_named(name), function)(*arguments)
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in _sources(name))).hexdigest()
    path = Path(folder, "-".join(map(str, (name, function, *arguments, digest[:12]))) + ".pickle")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(cached(None, name, function, *arguments)))
        partial.replace(path)
    return pickle.loads(path.read_bytes())


def _sources(name):
    if name not in OWN:
        return [borrowed.source_of(name)]
    demos = Path(trajcore.demos.__file__).parent
    beneath = {
        "jet": [demos / "jet.py", demos / "pilots.py", demos / "climb.py"],
        "train": [Path(railway.__file__), demos / "pilots.py"],
    }
    return [Path(OWN[name].__file__), *beneath.get(name, [])]
