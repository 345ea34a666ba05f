"""Any way of saving a table gives its values or an InputError, and never other values."""

import contextlib
import csv
import datetime as dt
import io

from hypothesis import given, settings, strategies as st

from marmam.core import Column, InputError, InputTable, Settings, Source
from marmam.core._inputs.reader import read_table

TABLE = InputTable(
    "surveys",
    "",
    [
        Column("colony", "text", aliases=["colonie"]),
        Column("date", "date"),
        Column("count", "integer", aliases=["nombre"]),
        Column("size", "number", blanks=True),
    ],
)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
ROWS = st.lists(
    st.tuples(
        st.sampled_from(["Hay", "Île Brion", "Cape, North", 'The "Rock"', "A;B", "=1+1", "007"]),
        st.dates(dt.date(1955, 1, 1), dt.date(2040, 1, 1)),
        st.integers(0, 5_000_000),
        st.none() | st.tuples(st.integers(0, 10**7), st.integers(1, 4)),
    ),
    min_size=1,
    max_size=5,
)
NUMBERS = [("point", ""), ("point", ","), ("point", " "), ("comma", ""), ("comma", " "), ("comma", "\xa0")]
DATES = {
    "%Y-%m-%d": "ymd",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%d.%m.%y": "dmy",
    "%d %b %Y": "dmy",
    "%B %d, %Y": "mdy",
}


def read(content, **chosen):
    return read_table(TABLE, Source("t.csv", content), Settings(**chosen)).frame


@SEEDED
@given(
    ROWS,
    st.sampled_from(",;\t "),
    st.sampled_from(NUMBERS),
    st.sampled_from(list(DATES)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "NA", "-", "S. O."]),
    st.permutations(range(4)),
    st.booleans(),
)
def test_a_saved_table_reads_back_or_names_the_setting_that_settles_it(
    rows, delimiter, numbers, date, encoding, blank, order, french
):
    def number(value, decimals=0):
        marks = {",": numbers[1], ".": "." if numbers[0] == "point" else ","}
        return "".join(marks.get(character, character) for character in f"{value:,.{decimals}f}")

    blank = blank or "NA" * (delimiter == " ")
    lines = [["Colonie", "DATE", "Nombre", "Size"] if french else ["colony", "date", "count", "size"]]
    lines += [[n, f"{d:{date}}", number(c), number(s[0] / 10 ** s[1], s[1]) if s else blank] for n, d, c, s in rows]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([line[i] for i in order] for line in lines)
    content = ("Relevés\r\n\r\n" * french + text.getvalue()).encode(encoding)
    expected = [(n, d, c, s[0] / 10 ** s[1] if s else -1) for n, d, c, s in rows]

    def values(**chosen):
        frame = read(content, **chosen).fillna({"size": -1})
        return list(zip(frame.colony, frame.date.dt.date, frame["count"], frame["size"], strict=True))

    assert values(decimal_mark=numbers[0], date_order=DATES[date]) == expected
    try:
        assert values() == expected
    except InputError as error:
        assert "decimal_mark" in str(error) or "date_order" in str(error)


@SEEDED
@given(
    st.lists(
        st.tuples(
            st.integers(0, 90), st.integers(0, 3), st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b"e999"])
        ),
        max_size=4,
    )
)
def test_a_damaged_table_is_read_or_refused_but_never_crashes(edits):
    content = b"colony,date,count,size\nHay,2021-01-13,4987,0.25\nSable,13 Jan 2021,72209,\nBrion,2021-02-01,5,1\n"
    for place, cut, inserted in edits:
        content = content[:place] + inserted + content[place + cut :]
    with contextlib.suppress(InputError):
        frame = read(content)
        assert frame[["date", "count"]].notna().all().all() and (frame["size"].abs().fillna(0) < float("inf")).all()
