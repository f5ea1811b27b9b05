from pathlib import Path

import pytest

from trajcore.io.tables import find_files
from trajcore.io.tables.finding import name_files
from trajcore.model.errors import InputError

STRAYS = "README.md notes.txt plot.png .hidden.csv ~$a.xlsx problem.toml result.json trajectory.csv"


@pytest.mark.parametrize(
    "patterns",
    [["logs [1]"], ["logs*/*"], ["**/*.CSV", "logs [1]/../logs [1]/b.tsv.gz", "logs [1]"]],
)
def test_tables_are_found_once_and_strays_passed_over(write, tmp_path, patterns):
    for name in ["b.tsv.gz", "a.CSV", *STRAYS.split()]:
        write("", f"logs [1]/{name}")
    assert sorted(path.name for path in find_files(patterns, tmp_path)) == ["a.CSV", "b.tsv.gz"]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("lgos", 'Did you mean "logs"'), (".", r"\*\*"), ("x/*.csv", "No table")],
)
def test_no_match_is_an_error(write, tmp_path, pattern, message):
    write("", "logs/a.csv")
    with pytest.raises(InputError, match=message):
        find_files([pattern], tmp_path)


def test_runs_get_the_shortest_names_that_differ():
    names = {
        "/d/v_1.5.csv.gz": "v_1.5",
        "/d/a.csv": "a.csv",
        "/d/a.parquet": "a.parquet",
        "/d/may/x/log.csv": "may/x/log",
        "/d/june/x/log.csv": "june/x/log",
        "/d/july/log.csv": "july/log",
    }
    assert [file.name for file in name_files([Path(p) for p in names])] == list(names.values())
