import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trajcore import read_runs
from trajcore.io.tables import Archive, Format
from trajcore.model.errors import InputError

CLEAN = "t,höhe,v\n0,1000.25,-2.5\n1.5,1206.5,0.125\n3,1412.75,4\n"
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SPELLINGS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "cp850": CLEAN.encode("cp850"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "nul padding": CLEAN + "\0" * 9,
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace(";1", ";1."),
    "thousands spaces": GERMAN.replace(";1", ";1\u202f"),
    "thousands commas": 't,höhe,v\n0,"1,000.25",−2.5\n1.5,"1,206.5",0.125\n3,"1,412.75",4\n',
    "bars": CLEAN.replace(",", "|"),
    "savetxt": "# " + CLEAN.replace(",", "  "),
    "padded and cased": CLEAN.replace(",", " ,  ").replace("höhe", "HÖHE"),
    "titles": "Trial 7, morning\nrate,10\n\n" + CLEAN,
    "comments": f"# a,b,c\n{HEADER}\n# 9,9,9\n" + BODY.replace("\n3", "\n#2,2,2\n3"),
    "units below": f"{HEADER}\ns,ft,1\n{BODY}",
    "units above": f"s,ft,m/s\n{CLEAN}",
    "groups above": f"clock,motion,\n{CLEAN}",
    "index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "totals": CLEAN + "Total,3619.5,1.625\n",
    "cut short": CLEAN + "4.5,16",
    "text": "".join(f'{line},"a,\nb"\n' for line in CLEAN.splitlines()),
    "open quote": f"{HEADER},note\n"
    + BODY.replace("\n", ',"5 in\n', 1).replace("5\n", "5,\n").replace("4\n", "4,\n"),
}


@pytest.mark.parametrize("columns", [["höhe", "v"], None])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_ordinary_file_gives_the_numbers_of_a_clean_one(read, spelling, columns):
    if (spelling, columns) == ("cp850", None):
        columns = ["v", "höhe"]  # only a wanted name can reveal a rare code page
    runs = read(SPELLINGS[spelling], time="t", columns=columns)
    assert runs.time.tolist() == [0, 1.5, 3]
    assert runs.column("höhe").tolist() == [1000.25, 1206.5, 1412.75]
    assert runs.column("v").tolist() == [-2.5, 0.125, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "run.csv is empty"),
        ("t,x\n", "starts with 't,x'"),
        ("0,1\n1,2\n2,3\n3,4\n", "a row of column names"),
        ("t,x2\n0,1\n1,2\n", 'no column "x". Did you mean "x2"'),
        ("t,x,x\n0,1,1\n1,2,2\n", 'several columns named "x"'),
        ("t,x\n0,up\n1,down\n", '"up" in row 2 of column "x", where a number'),
        ("t;x\n0;1,234\n1;2,500\n", "could be 1234 or 1.234. Set decimal"),
        ("t;x\n0;1.234\n1;2.500\n", "could be 1.234 or 1234. Set decimal"),
        ("t;x\n0;1.5\n1;2,5\n", "decimal mark is unclear"),
        ("t,x\n0,1,5\n1,2,5\n2,3,5\n", "more cells"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "could not be read"),
        (b"PAR1 and no more", "could not be read"),
        (b"PK\x03\x04 and no more", "could not be read"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, time="t", columns=["x"])


@pytest.mark.parametrize(("decimal", "expected"), [(".", [1234, 2500]), (",", [1.234, 2.5])])
def test_the_decimal_option_settles_it(read, decimal, expected):
    assert read("t;x\n0;1,234\n1;2,500\n", decimal=decimal).column("x").tolist() == expected


def test_another_column_settles_the_decimal_mark(read):
    assert read("t;x\n0;1,234\n0,5;2,500\n").column("x").tolist() == [1.234, 2.5]


def test_the_encoding_option_names_the_columns(read):
    assert list(read("путь\n1\n2\n".encode("koi8_r"), encoding="koi8_r").columns) == ["путь"]


@pytest.mark.parametrize("option", ["decimal", "encoding", "time_format"])
def test_a_bad_option_is_refused(option):
    with pytest.raises(InputError, match=option):
        Format(**{option: "nonsense"})


def test_dropped_rows_and_cells_are_counted(read):
    runs = read("t,x\n0,1\n1,oops\n2,\n3,inf\n4,5,6\n5\n6,n/a\n7,8\n8,9\n", time="t")
    np.testing.assert_equal(runs.column("x"), [1, np.nan, np.nan, np.nan, np.nan, 8, 9])
    assert [note.rpartition("the first is ")[2] for note in runs.notes] == [
        "row 6.",
        "row 7.",
        '"oops" in row 3.',
        '"inf" in row 5.',
    ]


@pytest.mark.parametrize(
    ("cells", "kept"),
    [
        ("10.25 10.50 10.75 11.00 11.2", False),
        ("2100 2150 2210 2260 23", False),
        ("13 12 11 10 9", True),
    ],
)
def test_a_last_number_cut_short_is_dropped(read, cells, kept):
    runs = read("t,x" + "".join(f"\n{i},{x}" for i, x in enumerate(cells.split())), time="t")
    assert len(runs.time) == 4 + kept
    assert "row 6" in runs.notes[0]


@settings(max_examples=100)
@given(
    names=st.lists(
        st.from_regex(r"[a-z]{2}_[a-z]{1,4}", fullmatch=True), min_size=2, max_size=5, unique=True
    ),
    preamble=st.lists(
        st.sampled_from(["", "Log of 3 May", "# a, b; c", "rate{}10", "by{}Ann"]), max_size=4
    ),
    separator=st.sampled_from(",;\t|"),
    units=st.booleans(),
    padding=st.sampled_from(["", " "]),
    named=st.booleans(),
    rows=st.integers(3, 20),
)
def test_the_header_is_found_whatever_surrounds_it(
    tmp_path_factory, names, preamble, separator, units, padding, named, rows
):
    values = np.random.default_rng(rows).normal(0, 500, (rows, len(names))).round(2)
    table = [names, *[["m/s"] * len(names)] * units, *values.astype(str).tolist()]
    lines = [line.format(separator) for line in preamble]
    lines += [(separator + padding).join(row) for row in table]
    path = tmp_path_factory.getbasetemp() / "surrounded.csv"
    path.write_text("\n".join(lines) + "\n")
    runs = read_runs(path, columns=names if named else None)
    assert list(runs.columns) == names
    np.testing.assert_equal(np.column_stack(list(runs.columns.values())), values)


PIECES = [*'tx019,,;\t\n\n\n\r"#.:- é\0', "t,x\n", "1,2\n", "12:30:00", "1/2/2024 ", "Total"]


@settings(max_examples=200)
@given(
    content=st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode)
    | st.binary(),
    header=st.sampled_from([b"", b"t,x\n"]),
    time=st.sampled_from([None, "t"]),
    run=st.sampled_from([None, "x"]),
    batch_rows=st.sampled_from([2, 1000]),
)
def test_no_content_makes_a_batch_raise(tmp_path_factory, content, header, time, run, batch_rows):
    paths = [tmp_path_factory.getbasetemp() / name for name in ("a.csv", "b.csv")]
    for path in paths:
        path.write_bytes(header + content)
    for batch in Archive(files=paths, time=time, run=run, batch_rows=batch_rows).batches():
        runs = batch()
        assert len(runs) or runs.left_out


@pytest.mark.parametrize("columns", [["höhe", "v"], None])
@pytest.mark.parametrize(
    "preamble",
    ["# gain = 2.5\n" * 495, "gain,2.5\n" * 20_000, "Gain 7: on\n" * 900, f"# {'a, ' * 70_000}\n"],
    ids=["comments", "pairs", "words", "one line"],
)
def test_the_header_is_found_below_a_long_preamble(read, preamble, columns):
    runs = read(preamble + HEADER + "\n" + BODY * 9 + "5,oops,1\n", columns=columns)
    assert runs.column("v").tolist() == [-2.5, 0.125, 4] * 9 + [1]
    assert runs.notes[-1].endswith(f"row {preamble.count(chr(10)) + 29}.")


def test_the_wanted_table_is_found_below_another_like_it(read):
    runs = read("a,b,c\n" + "1,2,3\n" * 900 + "\n" + CLEAN, time="t", columns=["v"])
    assert runs.column("v").tolist() == [-2.5, 0.125, 4]
