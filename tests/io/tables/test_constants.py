import numpy as np
import polars as pl
import pytest

from trajcore import read_runs
from trajcore.io.tables import find_files, read_constants
from trajcore.model.labels import label_code


def test_numbers_and_labels_are_read_by_run(write):
    table = read_constants(write("Lab results\nrun;load;who\n007;1,5;Ann\n010;;Bo\n"))
    assert (table.key, table.names, dict(table.labels)) == (
        "run",
        ("007", "010"),
        {"who": ("Ann", "Bo")},
    )
    who = [label_code("Ann"), label_code("Bo")]
    np.testing.assert_equal(dict(table.columns), {"load": [1.5, np.nan], "who": who})


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_table_may_hold_only_words(tmp_path, suffix):
    frame, path = pl.DataFrame({"log": [*"abc"], "who": [*"PQP"]}), tmp_path / f"table.{suffix}"
    getattr(frame, "write_" + suffix.replace("xlsx", "excel"))(path)
    table = read_constants(path)
    assert (table.names, dict(table.labels)) == (("a", "b", "c"), {"who": ("P", "Q")})


def test_two_rows_for_one_run_are_both_kept(write):
    assert read_constants(write("run,load\na,1\nb,2\na,3\n")).names == ("a", "b", "a")


def test_the_table_is_not_taken_for_a_run(write, tmp_path):
    run, table = write("", "a.csv"), write("", "table.csv")
    assert find_files(["."], tmp_path, besides=[table]) == (run,)


def test_files_agree_on_labels_though_some_hold_only_numerals(write, tmp_path):
    write("t,gear\n0,1\n1,2\n", "a.csv")
    write("t,Gear,z\n0, N,0\n1,2,0\n2,,0\n3,None,0\n", "b.csv")
    runs = read_runs(tmp_path, time="t", columns=[], labels=["gear"])
    expected = [1, 2, label_code("N"), 2, np.nan, label_code("None")]
    np.testing.assert_equal(runs.columns["gear"], expected)
    assert dict(runs.labels) == {"gear": ("N", "None")}


@pytest.mark.parametrize(("cell", "texts"), [("pending", ("pending",)), ("#DIV/0!", None)])
@pytest.mark.parametrize("units", ["", "(name),(kg),\n"])
def test_a_first_row_without_a_number_is_neither_the_header_nor_units(write, cell, texts, units):
    table = read_constants(write(f"run,load,who\n{units}a,{cell},Ann\nb,2,Bo\nc,3,Bo\nd,4,Bo\n"))
    assert (table.names, table.labels.get("load")) == (("a", "b", "c", "d"), texts)
    assert table.columns["load"][1:].tolist() == [2, 3, 4]
