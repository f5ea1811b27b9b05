import gzip
import pickle

import numpy as np
import polars as pl
import pytest

from trajcore import read_runs
from trajcore.io.tables import Archive, decoding, find_files
from trajcore.model.errors import InputError

RUNS, ROWS = 30, 10
LONG = pl.DataFrame(
    {
        "id": np.repeat(np.arange(RUNS), ROWS),
        "t": np.tile(np.arange(ROWS) / 2, RUNS),
        "x": np.arange(RUNS * ROWS) + 0.25,
    }
)
EXPECTED = {str(run): part["x"].to_list() for (run,), part in LONG.group_by("id")}


def save(frame, path):
    if path.suffix == ".parquet":
        frame.write_parquet(path, row_group_size=37)
    else:
        text = frame.write_csv().encode("utf-16" if path.suffix == ".txt" else "utf-8")
        path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


def by_name(*batches):
    pairs = [
        (name, values.tolist())
        for runs in batches
        for name, values in zip(
            runs.names, np.split(runs.column("x"), runs.offsets[1:]), strict=False
        )
    ]
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


def load(archive):
    return [pickle.loads(pickle.dumps(batch))() for batch in archive.batches()]


def test_constructing_reads_nothing(tmp_path):
    archive = Archive(files=(tmp_path / "gone.csv",), columns=("x",))
    assert pickle.loads(pickle.dumps(archive)) == archive
    with pytest.raises(InputError, match=r"gone\.csv could not be read"):
        archive.read()


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet"])
def test_a_fleet_comes_in_batches_and_a_bad_file_is_left_out(tmp_path, suffix):
    for (run,), part in LONG.group_by("id"):
        odd = {
            7: part.select("x", "id", "t"),
            8: part.rename({"x": "X "}),
            9: part.with_columns(z=1),
        }
        save(odd.get(run, part), tmp_path / f"{run}.{suffix}")
    save(LONG.head(5).rename({"x": "xx"}), tmp_path / f"lacking.{suffix}")
    (tmp_path / f"20_broken.{suffix}").write_bytes(b"\x89PNG")
    archive = Archive(
        files=find_files(["."], tmp_path), time="T", columns=("x", "T"), batch_rows=150
    )
    batches = load(archive)
    assert len(batches) == archive.batch_count() > 1
    assert by_name(*batches) == by_name(archive.read()) == EXPECTED
    assert all(list(runs.columns) == ["x", "T"] for runs in batches)
    broken, lacking = archive.read().left_out
    assert broken.name == "20_broken"
    assert lacking.reason == f'lacking.{suffix} has no column "x". Did you mean "xx"?'


def test_a_flaw_is_blamed_on_its_own_file(write, tmp_path):
    for name, ending in {"a": "", "b": "2,inf\n", "c": "", "d": "Total,3\n", "e": "2\n"}.items():
        write("t,x\n0,1\n1,2\n" + ending, f"{name}.csv")
    assert [note[:5] for note in read_runs(tmp_path).notes] == ["b.csv", "d.csv", "e.csv"]


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "txt", "parquet"])
@pytest.mark.parametrize("order", [["id", "t"], ["t", "id"], [pl.col("id") // 2, "t"]])
def test_a_long_table_comes_in_batches_of_whole_runs(tmp_path, monkeypatch, suffix, order):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 500)
    path = save(LONG.sort(order), tmp_path / f"long.{suffix}")
    batches = load(Archive(files=(path,), time="t", run="id", columns=("x",), batch_rows=50))
    assert by_name(*batches) == EXPECTED
    assert max(len(runs.time) for runs in batches) <= 60
    assert not any(runs.notes or runs.left_out for runs in batches)


@pytest.mark.parametrize("order", ["id", "t"])
def test_a_dirty_long_table_reads_alike_whole_and_in_batches(write, monkeypatch, order):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 500)
    lines = LONG.sort(order, maintain_order=True).write_csv().splitlines()
    lines[200:200] = ["", "# pause", ",1,1", "19,1,2,3"]
    path = write("Title\r\n" + "\r\n".join(lines) + "\r\n29,5")
    whole, pieces = (
        Archive(files=(path,), time="t", run="id", batch_rows=n).read() for n in (999, 50)
    )
    assert by_name(whole) == by_name(pieces) == EXPECTED
    assert sorted(whole.notes) == sorted(pieces.notes)
    assert sorted(note[-4:-1] for note in whole.notes) == ["204", "205", "307"]


def test_one_label_in_two_files_makes_two_runs(write, tmp_path):
    write("id,x\n1,1\n1,2\n", "a.csv")
    write("id,x\n1,3\n2,5\n1.0,4\n2,6\n", "b.csv")
    assert by_name(read_runs(tmp_path, run="id")) == {"a/1": [1, 2], "b/1": [3, 4], "b/2": [5, 6]}


def test_a_column_that_some_files_lack_is_not_sampled_there(write, tmp_path):
    write("x,y,note\n1,5,a\n2,6,b\n", "a.csv")
    write("X\n3\n4\n", "b.csv")
    expected = {"x": [1, 2, 3, 4], "y": [5, 6, np.nan, np.nan]}
    np.testing.assert_equal(dict(read_runs(tmp_path).columns), expected)


@pytest.mark.parametrize(
    ("files", "time", "run", "column", "count", "first"),
    [
        ("cessna_logs", "Lcl Time", None, "AltMSL", 17, 855.2),
        ("commute", "t_s", None, "maf_g_s", 18, 10.49),
        ("drone_climbs.csv", "time_s", "flight", "height_m", 45, 2.065),
        ("ferry", "t_s", None, "lon", 108, -74.07109),
        ("force_field", None, None, "x1", 122, 0.11160196340919276),
        ("jet_climbs", "time_s", None, "cas_kt", 5, 251.4375),
        ("jet_flights", "time", None, "time", 6, 0),
        ("robot_arm", None, None, "px", 9, 40.55177083788177),
    ],
)
def test_recorded_data(shared, files, time, run, column, count, first):
    runs = read_runs(shared / "data" / files, time=time, run=run, columns=[column])
    assert (len(runs), runs.left_out, runs.column(column)[0]) == (count, (), first)


@pytest.mark.parametrize("batch_rows", [999, 50])
@pytest.mark.parametrize("order", ["id", "t"])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_spellings_of_one_label_make_one_run(tmp_path, suffix, order, batch_rows):
    table = LONG.sort(order, maintain_order=True)
    spellings = ["{}", "{} ", "{}.0", " {}"]
    labels = [spellings[row % 7 % 4].format(run) for row, run in enumerate(table["id"])]
    nameless = pl.DataFrame({"id": [None, " ", "NaN"], "t": 1.0, "x": -1.0})
    table = table.with_columns(id=pl.Series(labels))
    path = save(pl.concat([table[:150], nameless, table[150:]]), tmp_path / f"long.{suffix}")
    runs = Archive(files=(path,), time="t", run="id", columns=("x",), batch_rows=batch_rows).read()
    assert by_name(runs) == EXPECTED
    assert runs.names == tuple(map(str, range(RUNS)))
    (note,) = runs.notes
    assert "3 row(s) had no value" in note
    assert note.endswith(f"row {152 if suffix == 'csv' else 151}.")


@pytest.mark.parametrize("batch_rows", [999, 50])
def test_an_empty_run_column_is_named_as_the_cause(tmp_path, batch_rows):
    path = save(LONG.with_columns(id=pl.lit(None, pl.String)), tmp_path / "long.csv")
    with pytest.raises(InputError, match='no value in column "id"'):
        Archive(files=(path,), time="t", run="id", batch_rows=batch_rows).read()
