from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trajcore import read_runs
from trajcore.io.tables.iso import parse_iso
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


def spelt(start, pattern, halves=("AM", "PM"), step=420, rows=30):
    """Times a few minutes apart, with the word for the half of the day in place of {}."""
    moments = (start + timedelta(seconds=step * row) for row in range(rows))
    return [at.strftime(pattern).format(halves[at.hour >= 12]) for at in moments]


EVEN = [420 * row for row in range(30)]
NOON, MIDNIGHT = datetime(2023, 4, 6, 10, 50), datetime(2023, 4, 6, 22, 50)


@pytest.mark.parametrize("start", [NOON, MIDNIGHT])
@pytest.mark.parametrize(
    ("pattern", "halves"),
    [
        ("%Y/%m/%d {} %I:%M:%S", ("上午", "下午")),
        ("%Y年%m月%d日 {}%I時%M分%S秒", ("午前", "午後")),
        ("%Y. %m. %d. {} %I:%M:%S", ("오전", "오후")),
        ("{} %I:%M:%S", ("ÖÖ", "ÖS")),
        ("{} %I:%M:%S", ("AM", "PM")),
        ("%d/%m/%Y, %I:%M:%S {}", ("a.\u00a0m.", "p.\u00a0m.")),
        ("%d/%m/%Y %I:%M:%S {}", ("π.μ.", "μ.μ.")),
        ("%d\u200f/%m\u200f/%Y %I:%M:%S {}", ("ص", "م")),
        ("%d/%m/%Y %I:%M:%S {}", ("SA", "CH")),
        ("%m/%d/%Y %I:%M:%S\u202f{}", ("AM", "PM")),
        ("%d-%b-%y %I.%M.%S.%f {}", ("AM", "PM")),
        ("%Y-%m-%d {} %I:%M:%S", ("asubuhi", "jioni")),  # words that are not known
        ("%Y-%m-%d %I:%M:%S {}", ("rano", "popołudniu")),
        ("%I:%M:%S {} %d/%m/%Y", ("SA", "CH")),
        ("%Y-%m-%d %I:%M:%S", ("", "")),
        ("%I:%M:%S", ("", "")),
    ],
)
def test_a_twelve_hour_clock_runs_on(read, start, pattern, halves):
    assert read(table(spelt(start, pattern, halves)), time="t").time.tolist() == EVEN


def test_time_format_takes_local_words_for_the_half_of_the_day(read):
    times = spelt(NOON, "{}%I|%M", ("上午", "下午"))
    assert read(table(times), time="t", time_format="%p%I|%M").time.tolist() == EVEN


@pytest.mark.parametrize("day", [(4, 6), (4, 30), (12, 31), (1, 12)])
@pytest.mark.parametrize(
    "pattern",
    [
        "%d.%m.%Y %H.%M.%S",
        "%d.%m.%Y klo %H.%M",
        "%m.%d.%Y %H:%M:%S",
        "%y.%m.%d %H:%M:%S",
        "%d.%m.%y %H:%M:%S:000",
        "%m/%d/%y %H:%M",
        "%Y-%m-%d_%H-%M-%S",
        "%d/%b/%Y:%H:%M:%S +0100",
        "%Y.%m.%d.%H.%M.%S",
        "%Hh%Mm%Ss",
        "%H.%M.%S",
    ],
)
def test_the_order_of_a_date_is_the_one_that_runs_on_past_midnight(read, day, pattern):
    start = MIDNIGHT.replace(month=day[0], day=day[1])
    assert read(table(spelt(start, pattern)), time="t").time.tolist() == EVEN


def test_months_may_be_named_in_other_languages(read):
    times = ["28 févr. 2023 23:59:59", "1 März 2023 00:00:01", "mar. 1 ago 2023 00:00:01"]
    assert read(table(times), time="t").time.tolist() == [0, 2, 2 + 153 * 86400]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["03.01.2024", "03.02.2024", "03.03.2024"], "day and month"),
        (["23.03.05", "23.03.06", "23.03.07"], "a date or a time of day"),
    ],
)
def test_dots_that_can_mean_two_things_are_refused(read, times, message):
    with pytest.raises(InputError, match=message):
        read(table(times), time="t")


@pytest.mark.parametrize(
    ("unset", "times"),
    [
        (["1980-01-06 00:00:00"] * 20, spelt(NOON, "%F %T")),
        (
            ["1970-01-01 00:00:01", "1970-01-01 00:00:08", "2000-01-01 00:00:00"],
            spelt(NOON, "%F %T"),
        ),
        (["01/01/00 00:00:00", "01/01/00 00:00:07"], spelt(MIDNIGHT, "%d/%m/%y %T")),
        (["2106-02-07 06:28:15"], spelt(NOON, "%F %T")),
        (["00:00:00", "00:00:07"], spelt(NOON, "%T")),
        (["00:00:00"], spelt(MIDNIGHT, "%T")),
        ([3, 10, 946684800], [1_680_000_000 + t for t in EVEN]),
        ([0], [400_000 + t for t in EVEN]),
        ([f"{NOON - timedelta(days=4):%F %T}"], spelt(NOON, "%F %T")),
    ],
)
def test_rows_from_before_the_clock_was_set_are_dropped(read, unset, times):
    runs = read(table([*unset, *times]), time="t")
    assert (runs.time.tolist(), runs.column("x")[0]) == (EVEN, len(unset))
    (note,) = runs.notes
    assert note.startswith(f"run: {len(unset)} row(s)")


def test_a_run_whose_clock_is_set_halfway_is_left_out_alone(read):
    late = [*range(10), *range(1_700_000_000, 1_700_000_012)]
    rows = [f"a,{t}" for t in late] + ["b,1700000000", "b,1700000005"]
    runs = read("id,t\n" + "\n".join(rows) + "\n", time="t", run="id")
    assert (runs.names, runs.left_out[0].name) == (("b",), "a")


@pytest.mark.parametrize(
    "times", [[0, *range(600, 700, 5)], [10.0**power for power in range(-3, 9)], [*range(20), 900]]
)
def test_a_real_pause_is_kept(read, times):
    runs = read(table(times), time="t")
    assert (len(runs.time), runs.notes) == (len(times), ())


@pytest.mark.parametrize("period", [86_400, 604_800, 2**32])
def test_a_count_that_starts_again_runs_on(read, period):
    assert read(table((t - 5000) % period for t in EVEN), time="t").time.tolist() == EVEN


def dated(days, clocks):
    return "day;t;x\n" + "".join(f"{day};{at};1\n" for day, at in zip(days, clocks, strict=True))


@pytest.mark.parametrize("pattern", ["%F", "%d/%m/%Y", "%Y%m%d"])
def test_a_clock_alone_is_refused_where_its_dates_show_a_lost_day(read, pattern):
    days = spelt(NOON, pattern, rows=15) + spelt(NOON + timedelta(days=1), pattern, rows=15)
    with pytest.raises(InputError, match=r'time = \["day", "t"\]'):
        read(dated(days, spelt(NOON, "%T")), time="t")
    with pytest.raises(InputError, match=r'time = \["day", "t"\]'):
        read(dated(days, spelt(NOON, "%T")), time="day")


@pytest.mark.parametrize(
    ("days", "start"),
    [
        (spelt(MIDNIGHT, "%d/%m/%Y"), MIDNIGHT),
        (spelt(NOON, "%F"), MIDNIGHT),  # the day on which logging began
        (spelt(MIDNIGHT, "%F"), datetime(2023, 1, 1)),  # a stopwatch
    ],
)
def test_a_clock_alone_is_enough_where_no_day_is_lost(read, days, start):
    assert read(dated(days, spelt(start, "%T")), time="t").time.tolist() == EVEN


@given(
    moments=st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)), min_size=1),
    digits=st.sampled_from(["auto", "seconds", "milliseconds", "microseconds"]),
    zone=st.sampled_from(["", "Z"]),
)
def test_iso_timestamps_agree_with_the_standard_library(moments, digits, zone):
    cells = [at.isoformat(timespec=digits) for at in moments]
    expected = [datetime.fromisoformat(cell) - datetime(1970, 1, 1) for cell in cells]
    found = parse_iso(pl.Series([cell + zone for cell in cells]))
    assert found.tolist() == [each // timedelta(microseconds=1) for each in expected]
    for spoilt in (cells[0][:17] + "7" + cells[0][18:], cells[0][:5] + "13" + cells[0][7:]):
        assert parse_iso(pl.Series([cells[0], spoilt])) is None


def test_a_clock_of_digits_beside_a_date_is_read_only_where_it_is_plain(read):
    days, time = spelt(MIDNIGHT, "%F"), ["day", "t"]
    with_seconds, without = (map(int, spelt(MIDNIGHT, each)) for each in ("%H%M%S", "%H%M"))
    assert read(dated(days, with_seconds), time=time).time.tolist() == EVEN
    text = dated(days, without)
    assert read(text, time=time, time_format="%Y-%m-%d %H%M").time.tolist() == EVEN
    for unclear in (text, dated(days, EVEN)):
        with pytest.raises(InputError, match="a time of day was expected"):
            read(unclear, time=time)


@pytest.mark.parametrize("placeholder", [-999, 65535])
@pytest.mark.parametrize("rows", [[3], [2, 5, 6, 9, 20, 31]])
def test_a_placeholder_for_the_time_costs_its_rows(read, placeholder, rows):
    times = np.arange(40.0)
    times[rows] = placeholder
    runs = read(table(times.tolist()), time="t")
    assert runs.time.tolist() == np.delete(np.arange(40), rows).tolist()
    assert f"{len(rows)} row(s)" in runs.notes[0]


@pytest.mark.parametrize("start", [NOON, MIDNIGHT])
def test_a_clock_without_its_colons_is_not_taken_for_a_count(read, start):
    assert read(table(spelt(start, "%H%M%S.00")), time="t").time.tolist() == EVEN
    with pytest.raises(InputError, match="time_format"):
        read(table(spelt(NOON, "%y%m%d%H%M%S")), time="t")


@pytest.mark.parametrize("times", [range(0, 5000, 100), range(50), [*range(50), *range(100, 150)]])
def test_a_count_that_could_spell_a_clock_stays_a_count(read, times):
    assert read(table(times), time="t").time.tolist() == list(times)


@pytest.mark.parametrize("pattern", ["%F %T", "%d.%m.%Y %T %Z"])
@pytest.mark.parametrize(("month", "day", "hours"), [(3, 31, (1, 2)), (10, 27, (2, 1))])
def test_a_change_of_summer_time_is_taken_out(read, pattern, month, day, hours):
    change = datetime(2024, month, day, 1, tzinfo=UTC)
    zones = [timezone(timedelta(hours=each), ["CET", "CEST"][each - 1]) for each in hours]
    instants = (change + timedelta(seconds=time - 3000) for time in EVEN)
    runs = read(
        table([f"{at.astimezone(zones[at >= change]):{pattern}}" for at in instants]), time="t"
    )
    assert (runs.time.tolist(), runs.column("x").tolist()) == (EVEN, list(range(len(EVEN))))
    assert "summer time" in runs.notes[0]


def test_a_pause_of_an_hour_on_another_night_is_kept(read):
    times = [time + 3600 * (time > 3000) for time in EVEN]
    start = datetime(2024, 3, 30, 1, 10)
    cells = [str(start + timedelta(seconds=time)) for time in times]
    assert read(table(cells), time="t").time.tolist() == times


def test_seconds_may_carry_their_unit(read):
    assert read(table([f"{time} sec" for time in EVEN]), time="t").time.tolist() == EVEN
