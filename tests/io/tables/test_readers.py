"""Readers as plugins: a stranger's format, in each shape that the contract allows."""

import io
import json
import pickle
import subprocess
import sys
import zlib
from datetime import datetime, timedelta
from pathlib import Path

import attrs
import numpy as np
import polars as pl
import pytest

import trajcore as tc
from trajcore.io.tables import Archive
from trajcore.testing import reader_checks

COLUMNS = {"id": [1, 1, 1, 2, 2, 2], "t": [0, 1, 2, 0, 2, 4], "x": [0.5, 1.5, 4.5, 2.5, 3.5, 7.25]}


def pack(path, columns=COLUMNS):
    path.write_bytes(b"PACK" + zlib.compress(json.dumps(columns).encode()))
    return path


def unpack(path):
    return json.loads(zlib.decompress(Path(path).read_bytes()[4:]))


@attrs.frozen
class Packed(tc.Reader):
    extensions = (".pack",)

    def recognises(self, head):
        return head.startswith(b"PACK")

    def read(self, path):
        return {"": unpack(path)}


def variant(**changes):
    return attrs.frozen(type("Variant", (Packed,), changes))


def giving(shape):
    return variant(read=lambda self, path: {"": shape(unpack(path))})


def registry(*classes):
    provides = {f"reader {number}": cls for number, cls in enumerate(classes)}
    return tc.Registry().with_plugin(tc.Plugin(api=1, provides=provides))


def stamps(columns):
    return [datetime(2024, 1, 1) + timedelta(seconds=t) for t in columns["t"]]


SHAPES = {
    "lists": dict,
    "text": lambda c: {name: [str(v).replace(".", ",") for v in c[name]] for name in c},
    "datetimes": lambda c: {**c, "t": stamps(c), "unit": "m"},
    "masked": lambda c: {name: np.ma.array(cells) for name, cells in c.items()},
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "pandas": lambda c: (
        pytest.importorskip("pandas").DataFrame({**c, "t": stamps(c)}).set_index("t")
    ),
    "arrow": lambda c: pytest.importorskip("pyarrow").table(c),
    "rows": lambda c: [["Trial 7"], [], list(c), *zip(*c.values(), strict=True)],
    "stream": lambda c: io.BytesIO(pl.DataFrame(c).write_csv().encode()),
}


@pytest.mark.parametrize(("files", "batch_rows"), [(1, 2), (3, 999)])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_table_gives_the_same_runs(tmp_path, shape, files, batch_rows):
    SHAPES[shape](COLUMNS)  # a skip must not be raised within a reader
    paths = [pack(tmp_path / f"{number}.pack") for number in range(files)]
    options = {"time": "t", "run": "id", "registry": registry(giving(SHAPES[shape]))}
    runs = Archive(files=paths, batch_rows=batch_rows, **options).read()
    assert runs.time.tolist() == COLUMNS["t"] * files
    assert (runs.column("x").tolist(), len(runs)) == (COLUMNS["x"] * files, 2 * files)


def test_a_problem_file_uses_the_readers_of_its_registry(tmp_path):
    (tmp_path / "runs").mkdir()
    pack(tmp_path / "runs/a.pack")
    (tmp_path / "problem.toml").write_text(
        'references = { files = "runs", time = "t", run = "id" }\n'
        'components.x = {}\ncost.formula = "x**2"\n'
    )
    plugins = tc.Registry.discover().with_plugin(tc.Plugin(api=1, provides={"packed": Packed}))
    (batch,) = tc.load_problem(tmp_path / "problem.toml", registry=plugins).references.batches()
    assert pickle.loads(pickle.dumps(batch))().column("x").tolist() == COLUMNS["x"]
    with pytest.raises(tc.InputError, match="no file of a known format"):
        tc.read_runs(tmp_path / "runs")


def test_a_registry_without_readers_still_reads_csv(write):
    assert len(tc.read_runs(write("t,x\n0,1\n1,2\n"), registry=tc.Registry())) == 1


def test_a_reader_that_fails_loses_only_its_own_file(write, tmp_path):
    paths = [pack(tmp_path / "a.dat"), write(b"PACK?", "b.pack"), write("x\n1\n2\n", "c.pack")]
    fragile = variant(recognises=lambda self, head: head[9999] == 0)
    runs = tc.read_runs(paths, registry=registry(Packed, fragile))
    assert runs.names == ("a", "c")
    assert runs.left_out[0].reason.startswith("b.pack could not be read: Error -5")


def test_equal_claims_are_refused_unless_one_has_priority(tmp_path):
    path = pack(tmp_path / "a.pack")
    with pytest.raises(tc.InputError, match=r"claimed by the readers Packed .* and Variant"):
        tc.read_runs(path, registry=registry(Packed, variant()))
    first = variant(priority=1, read=lambda self, path: {"": {"y": [1, 2]}})
    assert list(tc.read_runs(path, registry=registry(Packed, first)).columns) == ["y"]


def test_finding_the_readers_loads_no_table_library():
    code = "import sys, trajcore; trajcore.Registry.discover(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "trajcore_readers" in loaded
    assert not {"polars", "fastexcel", "scipy.io"} & set(loaded)


def failures(reader, samples):
    failed = []
    for check in reader_checks.CHECKS:
        try:
            check(reader, samples)
        except (AssertionError, tc.InputError):
            failed.append(check.__name__)
    return failed


def forgiving(self, path):
    with_zeros = {"x": [0.0] * 6}
    try:
        return {"": unpack(path)}
    except zlib.error:
        return {"": with_zeros}


def caching(self, path):
    Path(f"{path}.cache").touch()
    return {"": unpack(path)}


@pytest.mark.parametrize(
    ("reader", "check"),
    [
        (variant(extensions=("PACK",)), "declares_its_extensions"),
        (variant(recognises=lambda self, head: True), "leaves_other_files_alone"),
        (variant(recognises=lambda self, head: False), "claims_its_samples"),
        (giving(lambda c: {"x": c["x"][:-1]}), "reads_its_samples"),
        (giving(lambda c: {"x": np.float16(c["x"]) / 3 * 3.01}), "reads_its_samples"),
        (giving(lambda c: print("reading") or c), "reads_any_path_and_changes_nothing"),
        (variant(read=caching), "reads_any_path_and_changes_nothing"),
        (variant(read=forgiving), "invents_nothing_in_a_damaged_file"),
        (variant(), "survives_pickling"),
    ],
)
def test_the_kit_catches_a_faulty_reader(tmp_path, reader, check):
    samples = {pack(tmp_path / "a.pack"): {"x": COLUMNS["x"]}}
    assert failures(Packed(), samples) == []
    assert check in failures(reader(), samples)
