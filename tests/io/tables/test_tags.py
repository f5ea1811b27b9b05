import numpy as np
import pytest

from trajcore.io.tables import Archive
from trajcore.model.errors import InputError
from trajcore.model.labels import label_code

LONG = {"name": "tag", "value": "value"}
READINGS = ["0,x,1", "0,y,10", "0,mode,up", "1,x,2", "2,x,3", "2,y,30", "2,mode,down"]


def table(rows):
    return "t,tag,value\n" + "\n".join(rows) + "\n"


@pytest.mark.parametrize("order", [list, lambda rows: sorted(rows, key=lambda row: row[2:])])
def test_each_tag_is_a_column_and_readings_of_one_instant_share_a_row(read, order):
    runs = read(table(order(READINGS)), time="t", long=LONG, labels=["mode"])
    assert runs.time.tolist() == [0, 1, 2]
    modes = [label_code("up"), np.nan, label_code("down")]
    np.testing.assert_equal(
        dict(runs.columns), {"mode": modes, "x": [1, 2, 3], "y": [10, np.nan, 30]}
    )
    assert (dict(runs.labels), runs.notes) == ({"mode": ("down", "up")}, ())


def test_repeated_readings_of_one_instant_are_all_kept(read):
    rows = ["0,x,1", "0,y,5", "0,x,2", "0,y,6", "1,x,3", "1,y,7"]
    for time in ("t", None):
        runs = read(table(rows), time=time, long=LONG)
        assert (runs.column("x").tolist(), runs.column("y").tolist()) == ([1, 2, 3], [5, 6, 7])


@pytest.mark.parametrize("batch_rows", [999, 10])
def test_tags_mix_with_runs_and_ordinary_columns(write, batch_rows):
    rows = [f"{run},{5 * run},{row}" for run in range(6) for row in READINGS]
    path = write("id,load,t,tag,value\n" + "\n".join(rows) + "\n")
    options = {"time": "t", "run": "id", "long": LONG, "batch_rows": batch_rows}
    runs = Archive(files=path, columns=["Y", "load"], **options).read()
    assert runs.column("Y").tolist() == [10, 30] * 6
    assert runs.column("load").tolist() == np.repeat(5 * np.arange(6), 2).tolist()


def test_a_missing_tag_is_named(write):
    archive = Archive(files=write(table(READINGS)), time="t", long=LONG, columns=["x", "mod"])
    assert archive.header() == ("t", "tag", "value", "x", "y", "mode")
    assert list(archive.absent()) == ["mod"]
    with pytest.raises(InputError, match=r'no tag "mod"\. Did you mean "mode"'):
        archive.read()


@pytest.mark.parametrize("long", ["tag", {"name": "tag"}, {"name": "tag", "value": 3}])
def test_a_bad_long_is_refused(read, long):
    with pytest.raises(InputError, match=r"long must|must be text"):
        read(table(READINGS), long=long)


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad_CommFailure"), (192, 0)])
def test_readings_of_bad_quality_are_dropped(read, good, bad):
    text = f"t,tag,value,Quality\n0,x,1,{good}\n1,x,0,{bad}\n2,x,3,{good}\n"
    runs = read(text, time="t", long=LONG)
    assert runs.column("x").tolist() == [1, 3]
    assert "row 3" in runs.notes[0]


def two_sensors(names, lag=0.0, gap=50):
    return [(t + lag * i, name, t + gap * i) for t in range(80) for i, name in enumerate(names)]


def written(column, rows):
    return f"t,{column},value\n" + "".join(f"{t},{name},{value}\n" for t, name, value in rows)


@pytest.mark.parametrize("columns", [["value"], None])
@pytest.mark.parametrize(
    ("column", "rows"),
    [
        ("Messstelle", two_sensors("ab")),
        ("Messstelle", two_sensors([11, 12, 13], gap=3)),
        ("Messstelle", sorted(two_sensors("ab", lag=0.4), key=lambda row: row[1])),
        ("CAN id", two_sensors(["0x1F", "0x2A"], lag=0.4)),
    ],
)
def test_sensors_that_share_a_column_are_refused(read, column, rows, columns):
    with pytest.raises(InputError, match=f'long = {{ name = "{column}", value = "value" }}'):
        read(written(column, rows), time="t", columns=columns)


def test_a_switch_that_may_or_may_not_name_sensors_gives_a_note(read):
    runs = read(written("valve", two_sensors(["open", "shut"], lag=0.4)), time="t")
    assert '"valve"' in runs.notes[0]


def test_one_signal_is_no_blend_whatever_lies_beside_it(read):
    rows = [(t // 2, "ab"[t % 2], np.sin(t / 9)) for t in range(80)]
    assert read(written("sensor", rows), time="t").notes == ()
