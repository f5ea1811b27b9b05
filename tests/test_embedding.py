"""trajcore as a guest in someone else's program."""

import ast
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest

import trajcore as tc

ROOT = Path(__file__).resolve().parent.parent
HEAVY = {"polars", "matplotlib", "typer", "rich", "jinja2", "cvxopt", "casadi", "sklearn"}

PROBLEM = """
import attrs
import numpy as np
import trajcore as tc

rng, s = np.random.default_rng(0), np.linspace(0, 1, 40)
bends = np.array([s * (1 - s), s * (1 - s) * (2 * s - 1)])
tables = []
for duration in rng.uniform(1.8, 2.2, 16):
    x = s + rng.normal(0, 0.3, 2) @ bends
    tables.append({"time": s * duration, "x": x, "rate": 1 + x**2 + rng.normal(0, 0.01, 40)})
problem = tc.Problem(
    references=tc.ReferenceSet.from_tables(tables, time="time"),
    bases={"x": tc.basis("legendre", size=4)},
    endpoints=tc.Endpoints(start={"x": 0}, end={"x": 1}),
    cost=tc.cost("polynomial", measured="rate"),
    constraints={"climbing": "d(x) >= 0.3"},
)
"""

# Everything that touches a file, a figure or a solver.
WHOLE_JOB = """
import pathlib
import trajcore.plots

pathlib.Path("runs").mkdir()
for number, table in enumerate(tables):
    rows = np.column_stack(list(table.values()))
    np.savetxt(f"runs/{number}.csv", rows, delimiter=",", header="time,x,rate", comments="")
pathlib.Path("problem.toml").write_text('''
references = { files = "runs", time = "time" }
components = { x = { basis = "bspline" } }
cost = { model = "polynomial", measured = "rate" }
constraints = { climbing = "d(x) >= 0.3" }
''')
from_file = tc.load_problem("problem.toml")
tc.save_fit(tc.fit(from_file), "fit.json")
solution = tc.optimise(from_file, fitted=tc.load_fit("fit.json", from_file))
tc.write_results(solution, "out", samples=tc.sample(solution, 5, seed=0))
trajcore.plots.plot_components(solution).savefig("figure.png")
solvers = [entry.name for entry in tc.Registry.discover().entries if entry.kind == "solver"]
costs = [tc.optimise(attrs.evolve(problem, solver=name)).cost for name in solvers]
assert len(costs) > 1 and np.ptp(costs) < 1e-6, costs
"""

# The dependencies come first: what they do on being imported is not ours to prevent.
SNAPSHOT = """
import contextlib, decimal, locale, logging, os, random, signal, sys, warnings
import cvxopt.solvers, matplotlib, matplotlib.figure, numpy as np, polars
import charset_normalizer, scipy.interpolate, scipy.optimize, scipy.special, scipy.stats
with contextlib.suppress(ImportError):
    import casadi

matplotlib.use("pdf")
np.seterr(all="warn", under="ignore")
cvxopt.solvers.options["maxiters"] = 1

def snapshot():
    return {
        "warning filters": [*warnings.filters, warnings.showwarning],
        "numpy errors": np.geterr(),
        "numpy printing": np.get_printoptions(),
        "numpy seed": repr([np.asarray(part).tolist() for part in np.random.get_state()]),
        "random seed": random.getstate(),
        "cvxopt": dict(cvxopt.solvers.options),
        "logging": (logging.root.level, [*logging.root.handlers], logging.root.manager.disable),
        "matplotlib": (matplotlib.get_backend(), dict(matplotlib.rcParams)),
        "pyplot": "matplotlib.pyplot" in sys.modules,
        "polars": polars.Config.state(),
        "process": (os.getcwd(), dict(os.environ), locale.setlocale(locale.LC_ALL)),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "sys": ([*sys.path], sys.getrecursionlimit(), sys.excepthook, sys.stdout, sys.stderr),
    }

before = snapshot()
"""

COMPARISON = """
changed = {key: (before[key], now) for key, now in snapshot().items() if now != before[key]}
assert not changed, changed
"""


def printed_by(code, folder):
    """Standard output and error of a program in an interpreter of its own."""
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


def test_importing_and_calling_change_no_global_state_and_print_nothing(tmp_path):
    pytest.importorskip("cvxopt")
    pytest.importorskip("matplotlib.font_manager")  # which says so when it first builds its cache
    assert printed_by(SNAPSHOT + PROBLEM + WHOLE_JOB + COMPARISON, tmp_path) == ("", "")


def test_neither_importing_nor_optimising_loads_a_heavy_library(tmp_path):
    report = "import sys; print(*{name.partition('.')[0] for name in sys.modules})\n"
    code = f"import trajcore\n{report}{PROBLEM}tc.optimise(problem)\n{report}"
    imported, optimised = (set(line.split()) for line in printed_by(code, tmp_path)[0].splitlines())
    assert "trajcore" in imported
    assert not HEAVY & imported
    assert not HEAVY & optimised


def test_everything_works_without_cvxopt(tmp_path):
    hidden = "import sys; sys.modules['cvxopt'] = None\n"
    asking = "try: tc.solver('cvxopt')\nexcept tc.PluginError as error: print(error)"
    out, err = printed_by(hidden + PROBLEM + WHOLE_JOB + asking, tmp_path)
    assert re.search("not installed.*pip install .*cvxopt", out)
    assert err == ""


def test_four_threads_give_the_serial_results():
    exec(PROBLEM, names := {})
    solvers = [entry.name for entry in tc.Registry.discover().entries if entry.kind == "solver"]
    settings = [
        {"radius": 1},
        {"radius": 3, "bases": {"x": tc.basis("bspline", size=6)}, "duration": 2.0},
        {"nu": 50, "cost": "exp(x) + d(x)**2", "envelope": False},
        {"best": 8, "cost": lambda y: np.cosh(y["x"]), "weights": "rank"},
    ]
    problems = [
        attrs.evolve(names["problem"], solver=solvers[number % len(solvers)], **changes)
        for number, changes in enumerate(settings)
    ]
    together = threading.Barrier(4, timeout=60)

    def answer(problem):
        solution = tc.optimise(problem)
        return [solution.cost, solution.duration, *solution.table(9)["x"]]

    def in_step(problem):
        together.wait()
        return answer(problem)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)  # so that the threads really interleave
    try:
        with ThreadPoolExecutor(4) as pool:
            threaded = list(pool.map(in_step, problems * 2))
    finally:
        sys.setswitchinterval(interval)
    serial = [answer(problem) for problem in problems]
    assert len({cost for cost, *_ in serial}) == 4
    np.testing.assert_allclose(threaded, serial * 2, rtol=1e-9, atol=1e-12)


def names_used(source):
    """What a module takes from trajcore, each as a dotted name."""
    nodes, aliases = list(ast.walk(ast.parse(source))), set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
            aliases |= {a.asname or a.name for a in node.names if a.name == "trajcore"}
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in aliases:
            yield f"trajcore.{node.attr}"


def private_names(source):
    public = {f"trajcore.{name}" for name in tc.__all__}
    return {name for name in names_used(source) if name.startswith("trajcore.")} - public


@pytest.mark.parametrize("folder", ["plugins", "docs/example_plugin/trajcore_example"])
def test_plugins_use_only_public_names(folder):
    found = {f: private_names(f.read_text(encoding="utf-8")) for f in (ROOT / folder).rglob("*.py")}
    assert len(found) > 3
    assert {file: names for file, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "import trajcore.core",
        "from trajcore import core",
        "def f():\n    from trajcore.model.values import Array",
        "import trajcore as tc\ntc.model.values",
    ],
)
def test_a_private_name_would_be_noticed(source):
    assert private_names(source)
