from datetime import datetime, timedelta

import polars as pl
import pytest

from trajcore import read_runs
from trajcore.model.errors import InputError

SECONDS = [0, 5, 15, 3600]
MOMENTS = [datetime(2024, 1, 31, 23, 59, 50) + timedelta(seconds=s) for s in SECONDS]


def table(times):
    return "t;x\n" + "".join(f"{time};{i}\n" for i, time in enumerate(times))


@pytest.mark.parametrize(
    "pattern",
    [
        "%H:%M:%S",
        "%I:%M:%S %p",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S+05:30",
        "%Y/%m/%d %H:%M:%S UTC",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M:%S,%f",
        "%d-%b-%Y %H:%M:%S",
        "%B %d, %Y, %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
    ],
)
def test_the_usual_spellings_give_seconds(read, pattern):
    runs = read(table(moment.strftime(pattern) for moment in MOMENTS), time="t")
    assert runs.time.tolist() == runs.column("t").tolist() == SECONDS


@pytest.mark.parametrize(
    ("times", "time_format", "seconds"),
    [
        (["23:59:59", "00:00:01", "23:59:58", "00:00:02"], None, [0, 1, 3, 4]),
        (["00:00:00", "13:00:00", "26:00:00"], None, [0, 46800, 93600]),
        (["59:59.5", "00:00.5"], None, [0, 1]),
        (["0 days 23:59:59", "1 days 00:00:01.25"], None, [0, 2.25]),
        (["2024-03-31 01:59:59+01:00", "2024-03-31 03:00:00+02:00"], None, [0, 1]),
        (["01/02/2024 10:00:00", "01/02/2024 10:00:07"], None, [0, 7]),
        (["01/02/2024 23:59", "02/02/2024 00:01"], "%d/%m/%Y %H:%M", [0, 120]),
        (["12:30", "12:45"], "%H:%M", [0, 900]),
        (["12:30", "12:45"], "%M:%S", [0, 15]),
        (["235959", "1", "100"], "%H%M%S", [0, 2, 61]),
        (["1700000000000", "1700000000250"], None, [0, 250]),
    ],
)
def test_awkward_clocks(read, times, time_format, seconds):
    assert read(table(times), time="t", time_format=time_format).time.tolist() == seconds


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024 23:59:00", "02/02/2024 00:01:00"], "row 3.*day and month.*time_format"),
        (["13/02/2024 10:00:00", "02/14/2024 10:00:00"], "day and month.*time_format"),
        (["12:30", "12:45"], "hours and minutes or minutes and seconds"),
        (["2024-03-31 01:59:59 CET", "2024-03-31 03:00:00 CEST"], "another time zone"),
        (["dawn", "dusk"], '"dawn" in row 2 of column "t", where a time'),
    ],
)
def test_an_ambiguous_clock_is_refused(read, times, message):
    with pytest.raises(InputError, match=message):
        read(table(times), time="t")


def test_spreadsheet_serial_dates_are_pointed_out(read):
    assert "days" in read(table([45000.5, 45000.51]), time="t").notes[0]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
@pytest.mark.parametrize("times", [MOMENTS, [moment.time() for moment in MOMENTS]])
def test_typed_times_give_seconds(tmp_path, times, suffix):
    frame, path = pl.DataFrame({"t": times, "x": SECONDS}), tmp_path / f"run.{suffix}"
    frame.write_parquet(path) if suffix == "parquet" else frame.write_excel(path)
    assert read_runs(path, time="t").time == pytest.approx(SECONDS, abs=1e-3)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("time", [["day", "clock"], ["clock", "day"]])
def test_a_date_and_a_clock_make_one_time(tmp_path, suffix, time):
    moments = [*MOMENTS, MOMENTS[0] + timedelta(days=3)]
    days, clocks = [at.date() for at in moments], [at.time() for at in moments]
    frame, path = pl.DataFrame({"day": days, "clock": clocks, "x": 1}), tmp_path / f"a.{suffix}"
    getattr(frame, "write_" + suffix.replace("xlsx", "excel"))(path)
    assert read_runs(path, time=time).time == pytest.approx([*SECONDS, 3 * 86400], abs=1e-3)
