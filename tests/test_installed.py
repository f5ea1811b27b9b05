"""The built wheel and a stranger's plugins, in a fresh environment and away from the checkout."""

import ast
import csv
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent

# pip's settings, and the variables by which uv takes them.
UV_VARIABLES = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "ALL_PROXY",
    "trusted-host": "UV_INSECURE_HOST",
}


def run(*command, cwd, **variables):
    inherited = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(
        command, cwd=cwd, env=variables | inherited, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def index_of_pip():
    """The variables that send uv where pip would go."""
    has_pip = importlib.util.find_spec("pip") is not None
    pip = [sys.executable, "-m", "pip"] if has_pip else [shutil.which("pip")]
    listing = run(*pip, "config", "list", cwd=ROOT) if pip[0] else ""
    settings = dict(line.split("=", 1) for line in listing.splitlines())
    variables = {"UV_INDEX_STRATEGY": "unsafe-best-match"}  # as pip does, weigh all its indexes
    for section in ("global", "install", ":env:"):
        for key, variable in UV_VARIABLES.items():
            if value := ast.literal_eval(settings.get(f"{section}.{key}", "''")):
                separator = "," if key == "find-links" else " "
                variables[variable] = separator.join(value.split())
    return variables


@attrs.frozen
class Environment:
    """A virtual environment, and a copy of the example package to work in."""

    scripts: Path
    example: Path

    def run(self, program, *arguments):
        return run(self.scripts / program, *arguments, cwd=self.example, PYTHONUTF8="1")

    def install(self, *requirements):
        python = shutil.which("python", path=self.scripts)
        uv("pip", "install", "--python", python, *requirements, cwd=self.example)

    def optimise(self, problem, out, *flags):
        self.run("trajcore", "optimise", problem, "--out", out, *flags)
        return json.loads((self.example / out / "result.json").read_text(encoding="utf-8"))

    def variant(self, name, *replacements):
        text = (self.example / "problem.toml").read_text(encoding="utf-8")
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (self.example / name).write_text(text, encoding="utf-8")
        return name


def uv(*arguments, cwd):
    program = pytest.importorskip("uv", reason="uv makes the fresh environment").find_uv_bin()
    run(program, *arguments, cwd=cwd, **index_of_pip())


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    if built := os.environ.get("TOX_PACKAGE"):
        return Path(built)
    folder = tmp_path_factory.mktemp("dist")
    uv("build", "--wheel", "--python", sys.executable, "--out-dir", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def fresh(wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh")
    uv("venv", "--python", sys.executable, "venv", cwd=folder)
    environment = Environment(
        scripts=folder / "venv" / ("Scripts" if os.name == "nt" else "bin"),
        example=shutil.copytree(ROOT / "docs" / "example_plugin", folder / "example"),
    )
    environment.install("--compile-bytecode", wheel, ".")
    environment.run("python", "simulate.py")
    return environment


@pytest.fixture(scope="module")
def result(fresh):
    return fresh.optimise("problem.toml", "out")


def test_the_wheel_stands_alone_and_ships_its_types(fresh):
    code = """
from importlib import resources, util
print(util.find_spec("cvxopt"), util.find_spec("pandas"))
for package in ("trajcore", "trajcore_bases", "trajcore_costs", "trajcore_solvers"):
    print(resources.files(package) / "py.typed")
"""
    extras, *markers = fresh.run("python", "-c", code).splitlines()
    assert extras == "None None"
    assert len(markers) == 4
    for marker in map(Path, markers):
        assert marker.is_file()
        assert marker.resolve().is_relative_to(fresh.scripts.parent.resolve())


def test_the_plugins_are_listed_by_package(fresh):
    listing = fresh.run("trajcore", "plugins")
    for plugin in ("basis chebyshev", "cost wind", "cost learnt-wind", "solver clarabel"):
        assert f"{plugin} (trajcore-example 1.0.0)" in listing
    assert "covariance weakened (trajcore-example 1.0.0)" in listing
    assert "reader sqlite (trajcore-example 1.0.0)" in listing
    assert "failed" not in listing
    assert re.search(r"not installed: solver cvxopt .*pip install .*cvxopt", listing)


def test_the_cost_is_the_energy_of_the_written_trajectory(fresh, result):
    with (fresh.example / "out" / "trajectory.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    time, x, y = (np.array([float(row[name]) for row in rows]) for name in ("time", "x", "y"))
    east, north = (np.gradient(values, time, edge_order=2) for values in (x, y))
    power = 200 + 0.05 * np.hypot(east + 6 * np.exp(-((y / 150) ** 2)), north) ** 3
    assert result["cost"] == pytest.approx(np.trapezoid(power, time), rel=1e-4)
    assert result["savings"]["percent"]["mean"] > 0
    assert y.max() == pytest.approx(200, abs=0.1)  # a constraint binds, so the solver was needed
    assert {component["basis"] for component in result["components"].values()} == {"chebyshev"}


def test_the_built_in_basis_and_solver_agree(fresh, result):
    solver = '{ name = "clarabel", tolerance = 1e-9 }', '"daqp"'
    problem = fresh.variant("built_in.toml", ("chebyshev", "legendre"), solver)
    assert fresh.optimise(problem, "built_in")["cost"] == pytest.approx(result["cost"], rel=1e-6)


def test_the_plugins_reach_other_processes(fresh, result):
    parallel = fresh.optimise("problem.toml", "parallel", "--jobs", "2")
    assert parallel["cost"] == pytest.approx(result["cost"], rel=1e-9)


def test_the_learnt_cost_recovers_the_simulated_one_through_a_saved_fit(fresh):
    radius = "[search]", "[search]\nradius = 2"  # or each cost would get a reach of its own
    result = fresh.optimise(fresh.variant("stated.toml", radius), "stated")
    problem = fresh.variant("learnt.toml", radius, ('"wind"', '"learnt-wind"\nmeasured = "power"'))
    fresh.run("trajcore", "fit", problem, "--out", "fit.json")
    learnt = fresh.optimise(problem, "learnt", "--fitted", "fit.json")
    assert learnt["cost"] == pytest.approx(result["cost"], rel=2e-3)
    assert learnt["interval"]["low"] < result["cost"] < learnt["interval"]["high"]


@pytest.mark.parametrize("name", ["climb", "force-field"])
def test_a_demo_runs(fresh, name):
    fresh.run("trajcore", "demo", name, "--out", name)
    folder = fresh.example / name
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    assert result["savings"]["absolute"]["mean"] > 0
    assert "</html>" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_example_passes_its_own_tests(fresh, wheel):
    fresh.install(wheel, ".[test]")
    report = fresh.run("python", "-m", "pytest", "-v")
    for plugin in ("Chebyshev", "Wind", "LearntWind", "Clarabel", "Weakened"):
        assert f"[{plugin}-is_immutable] PASSED" in report
    assert "test_the_reader PASSED" in report
