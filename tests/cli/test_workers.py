"""Real processes and a real Dask cluster on loopback, with a plugin from another package."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import trajcore as tc
from cli.study import COMMAND, LEARNT, contents, write_problem, write_runs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder in which the stranger's package is installed, on the path of every process."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copy(Path(__file__).with_name("stranger.py"), folder)
    info = folder / "stranger-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[trajcore]\npowers = stranger\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        registry = tc.Registry.discover()
        patch.setattr("trajcore.registry.registry._installed", lambda: registry)
        yield folder


@pytest.fixture(scope="module")
def archive(site, tmp_path_factory):
    """Enough rows for several batches, and one file among them that cannot be read."""
    folder = tmp_path_factory.mktemp("archive")
    write_runs(folder / "runs", count=40, rows=7_000)
    (folder / "runs/run_17.csv").write_bytes(b"\x1f\x8b not really gzip")
    basis = {"basis": "powers", "size": 4, "folder": str(folder / "signs")}
    problem = write_problem(folder, {"components/x": basis, "cost": LEARNT, "context/load": 5})
    assert tc.load_problem(problem, lazy=True).references.batch_count() > 1
    return problem


@pytest.fixture
def signs(archive):
    """Where the plugin and the test leave files for each other."""
    folder = archive.with_name("signs")
    folder.mkdir()
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def serial(archive, signs, command):
    """The bytes of the fit that one process makes."""
    path = archive.with_name("serial.json")
    if not path.exists():
        assert '"run_17" is left out' in command("fit", archive, "--out", path).stderr
        assert len(tc.load_fit(path, tc.load_problem(archive, lazy=True)).projection) == 39
    return path.read_bytes()


@pytest.fixture(scope="module")
def cluster(site):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as made:
        yield made


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def alive(group):
    """The processes of a group that have not ended."""
    found = []
    for file in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, leader, *_ = file.read_text().rpartition(")")[2].split()
        except (OSError, ValueError):
            continue
        found += [file.parent.name] * (int(leader) == group and state != "Z")
    return found


def test_jobs_give_the_serial_fit(archive, signs, serial, command, tmp_path):
    command("fit", archive, "--out", tmp_path / "fit.json", "--jobs", 2)
    assert (tmp_path / "fit.json").read_bytes() == serial
    assert list(signs.glob("*.worked"))


def test_a_job_that_dies_is_explained(archive, signs, command, tmp_path):
    (signs / "die").touch()
    result = command("optimise", archive, "--out", tmp_path / "out", "--jobs", 2, code=2)
    assert "worker process died" in result.stderr
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("send", "number", "code"),
    [("killpg", "SIGINT", 130), ("kill", "SIGTERM", 130), ("kill", "SIGKILL", -9)],
)
def test_an_interruption_leaves_no_process_and_no_file(
    archive, signs, tmp_path, send, number, code
):
    (signs / "hang").touch()
    with subprocess.Popen(
        [*COMMAND, "optimise", archive, "--out", tmp_path / "out", "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            wait_until(lambda: list(signs.glob("*.worked")))
            getattr(os, send)(process.pid, getattr(signal, number))
            _, complaints = process.communicate(timeout=90)
            wait_until(lambda: not alive(process.pid))
        finally:
            for straggler in alive(process.pid):
                os.kill(int(straggler), signal.SIGKILL)
    assert process.returncode == code
    assert complaints == "error: Interrupted.\n" or number == "SIGKILL"
    assert not contents(tmp_path)


@pytest.mark.parametrize("killed", [False, True], ids=["calm", "a worker is killed"])
def test_a_cluster_gives_the_serial_fit(archive, signs, serial, cluster, command, tmp_path, killed):
    if killed:
        (signs / "die").touch()
    out = tmp_path / "fit.json"
    command("fit", archive, "--out", out, "--scheduler", cluster.scheduler_address)
    assert out.read_bytes() == serial
    assert list(signs.glob("*.worked"))
    assert (signs / "died").exists() == killed


def test_a_scheduler_that_is_not_there(study, command, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("trajcore.cli.workers._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "nonsense://127.0.0.1"):
            result = command("fit", "problem.toml", "--out", "f", "--scheduler", address, code=2)
            assert f"Cannot reach a Dask scheduler at {address}" in result.stderr


def test_without_dask(study, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = command("fit", "problem.toml", "--out", "f", "--scheduler", "inproc://none", code=2)
    assert "pip install" in result.stderr
