import pytest
import xlsxwriter

from trajcore import read_runs
from trajcore.model.errors import InputError

TABLE = [["t", "x"], [0, 1 / 3], [1, 1.234]]


def workbook(folder, **sheets):
    with xlsxwriter.Workbook(folder / "run.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    return folder / "run.xlsx"


def test_the_table_is_found_among_notes_titles_and_text(tmp_path):
    rows = [
        ["Trial"],
        [],
        TABLE[0],
        ["s", "m"],
        *TABLE[1:],
        [],
        [2, "2,5"],
        [3, "oops"],
        ["Sum", 4],
    ]
    runs = read_runs(workbook(tmp_path, notes=[["Hello"]], empty=[], data=rows), time="t")
    assert runs.time.tolist() == [0, 1, 2, 3]
    assert runs.column("x")[:3].tolist() == [1 / 3, 1.234, 2.5]
    assert "totals" in runs.notes[0]
    assert '"oops" in row 10' in runs.notes[1]


def test_two_tables_need_a_choice(tmp_path):
    path = workbook(tmp_path, first=TABLE, second=[["t", "x"], [0, 5], [1, 6]])
    with pytest.raises(InputError, match='sheet = "first"'):
        read_runs(path)
    with pytest.raises(InputError, match='Did you mean "second"'):
        read_runs(path, sheet="secnod")
    for sheet in ("Second", 2):
        assert read_runs(path, sheet=sheet).column("x").tolist() == [5, 6]
