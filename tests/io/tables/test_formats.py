import bz2
import io
import json
import lzma
import pickle
import re
import zipfile

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from scipy.io import savemat

from trajcore import Registry, read_runs
from trajcore.io.tables import find_files
from trajcore.io.tables.readers import reader_for, readers_in
from trajcore.io.tables.table import File
from trajcore.model.errors import InputError
from trajcore.testing import reader_checks

T = np.arange(20) / 2
X = np.sqrt(T)
COLUMNS = {"t": T.tolist(), "x": X.tolist()}
RECORDS = [{"t": t, "x": x} for t, x in zip(*COLUMNS.values(), strict=True)]
CSV = pl.DataFrame(COLUMNS).write_csv().encode()


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def labview(x_columns, segments=1, restart=False):
    text = "LabVIEW Measurement\t\nDecimal_Separator\t,\n***End_of_Header***\t\n"
    for rows in np.split(np.column_stack([T, X]), segments):
        start = rows[0, 0] * restart
        text += (
            f"\t\nChannels\t1\nDate\t2023/04/06\nTime\t10:00:{start:09.6f}\nDelta_X\t0.5\n"
            f"X0\t{rows[0, 0] - start}\n***End_of_Header***\t\nX_Value\tx\tComment\n"
        )
        text += "".join(f"{t - start if x_columns else ''}\t{x}\n" for t, x in rows.tolist())
    return text.replace(".", ",")


FILES = {
    "records.json": json.dumps(RECORDS),
    "marked.json": json.dumps(COLUMNS).encode("utf-16"),
    "wrapped.json": json.dumps({"unit": {"id": 7, "gains": [1, 2]}, "log": {"rows": RECORDS}}),
    "by_index.json": json.dumps({name: dict(enumerate(each)) for name, each in COLUMNS.items()}),
    "by_row.json": json.dumps(dict(enumerate(RECORDS))),
    "split.json": json.dumps({"columns": [*"tx"], "data": np.c_[T, X].tolist()}),
    "channels.json": json.dumps({k: {"unit": "m", "data": v} for k, v in COLUMNS.items()}),
    "rows.json": json.dumps([[*"tx"], *np.c_[T, X].tolist()]),
    "text.json": json.dumps([{name: str(cell) for name, cell in each.items()} for each in RECORDS]),
    "cut.jsonl": lines([{"event": "start"}, *RECORDS]) + '{"t": 10, "x',
    "lines.log": lines(RECORDS),
    "preamble.csv": b'{"unit": 7}\n' + CSV,
    "a.csv.bz2": bz2.compress(CSV),
    "a.jsonl.xz": lzma.compress(lines(RECORDS).encode()),
    "a.feather": saved(pl.DataFrame(COLUMNS).write_ipc),
    "plain.npz": saved(np.savez_compressed, t=T.astype(">f8"), x=X[:, None], gains=[1, 2], k=3),
    "named.npz": saved(np.savez, data=np.array([T, X]), names=[*"tx"]),
    "dated.npz": saved(np.savez, t=np.datetime64("2023-01-01") + (1000 * T).astype("m8[ms]"), x=X),
    "records.npy": saved(np.save, np.rec.fromarrays([T, X], names="t,x")),
    "rows.mat": saved(savemat, {"t": T, "x": X, "who": "Ann", "gain": np.eye(3)}),
    "struct.mat": saved(savemat, {"log": {"t": T, "x": X, "unit": {"id": 7}}}),
    "old.mat": saved(savemat, {"t": T, "x": X}, format="4"),
    "one.lvm": labview(True),
    "none.txt": labview(False, segments=4),
    "restarts.lvm": labview(True, segments=4, restart=True),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_run(write, tmp_path, name):
    write(FILES[name], name)
    runs = read_runs(tmp_path, time="X_Value" if name.endswith(("lvm", "txt")) else "t")
    assert runs.names == (name.partition(".")[0],)
    np.testing.assert_allclose([runs.time, runs.column("x")], [T, X], rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "content", "column"),
    [
        ("a.json", json.dumps([{"t": r["t"], "gps": {"x": r["x"]}} for r in RECORDS]), "gps.x"),
        ("a.json", json.dumps([{"t": r["t"], "pos": [0, r["x"]]} for r in RECORDS]), "pos[1]"),
        ("a.npz", saved(np.savez, t=T, pos=np.c_[T, X]), "pos[1]"),
        ("a.mat", saved(savemat, {"t": T, "pos": np.c_[T, X].T}), "pos(2)"),
        ("a.mat", saved(savemat, {"t": T, "gps": {"x": X}}), "gps.x"),
    ],
    ids=lambda value: value if len(value) < 9 else "",
)
def test_nested_values_are_named_as_their_language_would(write, name, content, column):
    assert read_runs(write(content, name), time="t").column(column).tolist() == X.tolist()


@pytest.mark.parametrize("samples", [{"samples": RECORDS}, COLUMNS])
def test_records_may_each_hold_a_run(write, samples):
    path = write(json.dumps([{"id": run, "load": run / 2, **samples} for run in (4, 5)]), "a.json")
    runs = read_runs(path, time="t", run="id")
    assert (runs.names, runs.column("load").tolist()) == (("4", "5"), [2] * 20 + [2.5] * 20)


def test_two_structs_with_the_wanted_columns_need_a_choice(write):
    path = write(saved(savemat, {"fast": COLUMNS, "slow": {"t": T[::2], "x": X[::2]}}), "a.mat")
    with pytest.raises(InputError, match='sheet = "fast"'):
        read_runs(path, time="t")
    assert len(read_runs(path, time="t", sheet="slow").time) == 10


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (self.path, "w")


def test_nothing_is_unpickled(write, tmp_path):
    trap = np.array([Trap(str(tmp_path / "sprung"))] * 20)
    assert len(read_runs(write(saved(np.savez, t=T, x=X, trap=trap), "a.npz"))) == 1
    for content in (saved(np.savez, x=trap), saved(np.save, trap), pickle.dumps(trap)):
        with pytest.raises(InputError, match="never unpickled"):
            read_runs(write(content, "b.npz"))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "'-v7'"),
        ("a.json", '{"t": [1, 2,\n', "not valid JSON .* line 2"),
        ("a.json", '{"gain": 2}', "no sheet or table"),
        ("a.h5", b"\x89HDF\r\n\x1a\n\0\1\2", "no installed reader"),
        ("a.lvm", labview(True) + labview(True), "segments overlap"),
    ],
    ids=lambda value: value if len(value) < 9 else "",
)
def test_what_cannot_be_read_is_refused_with_a_cure(write, name, content, message):
    with pytest.raises(InputError, match=message):
        read_runs(write(content, name))


def test_odd_cells_do_not_lose_a_workbook(write, capfd):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for column, (name, cells) in enumerate({**COLUMNS, "spare": []}.items()):
            sheet.write_column(0, column, [name, *cells])
        sheet.write_formula("B3", "=C1:C9", None, "#NUM!")
        sheet.write_number("C4", -1e15, book.add_format({"num_format": "yyyy-mm-dd"}))
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(odd := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(b"#NUM!", b"#CALC!", old.read(name)))
    runs = read_runs(write(odd.getvalue(), "a.xlsx"), time="t")
    np.testing.assert_allclose(runs.column("x"), np.where(T == 0.5, np.nan, X))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("zone", ["-03:30", "+0545", "UTC+05:30", "+02:00", "Asia/Tehran"])
def test_parquet_and_arrow_times_may_be_in_any_zone(tmp_path, capfd, zone):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    times = arrow.array((1000 * T).astype(int), arrow.timestamp("ms", tz=zone))
    parquet.write_table(arrow.table({"t": times, "x": X}), tmp_path / "a.parquet")
    assert read_runs(tmp_path, time="t").time.tolist() == T.tolist()
    pytest.importorskip("pyarrow.feather").write_feather(
        arrow.table({"t": times, "x": X}), tmp_path / "a.feather"
    )
    assert read_runs(tmp_path / "a.feather", time="t").time.tolist() == T.tolist()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("runs", "beside"), [("txt", "json"), ("mat", "txt"), ("csv", "json")])
def test_notes_and_settings_beside_the_runs_are_passed_over(write, tmp_path, runs, beside):
    paths = tuple(write(CSV, f"{name}.{runs}") for name in "ab")
    for name in "abc":
        write("{}", f"{name}.{beside}")
    assert find_files(["."], tmp_path) == paths


def test_every_built_in_reader_passes_the_kit(write):
    frame = pl.DataFrame(COLUMNS)
    files = {name: FILES[name] for name in ("records.json", "plain.npz", "struct.mat", "one.lvm")}
    files |= {"a.csv": CSV, "a.feather": FILES["a.feather"]}
    files |= {"a.parquet": saved(frame.write_parquet), "a.xlsx": saved(frame.write_excel)}
    readers, checked = readers_in(Registry()), set()
    for name, content in files.items():
        path = write(content, name)
        checked.add(reader := reader_for(File(str(path), name), readers))
        for check in reader_checks.CHECKS:
            check(reader, {path: {"x": X}})
    assert checked == set(readers)
