import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest
import xlwt

from marmam.core import Column, InputError, InputTable, Settings, Source
from marmam.core._inputs.reader import read_table
from marmam.core._runs.sources import table_source
from support import rscript

TABLE = InputTable(
    "surveys",
    "Surveys.",
    [
        Column("colony", "text", aliases=["colonie"]),
        Column("date", "date"),
        Column("count", "integer", minimum=0),
        Column("cv", "number", required=False, blanks=True, maximum=5),
    ],
    unique=["colony", "date"],
)
CLEAN = "colony,date,count,cv\nÎle Brion,2021-01-13,4987,0.25\nHay,2021-01-02,1591,\n"
EXPECTED = [["Île Brion", pd.Timestamp("2021-01-13"), 4987, 0.25], ["Hay", pd.Timestamp("2021-01-02"), 1591, -1]]


def read(content, **settings):
    content = content.encode() if isinstance(content, str) else content
    return read_table(TABLE, Source("my.csv", content), Settings(**settings))


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    sheet.append(["colony", "date", "count", "cv"])
    sheet.append(["Île Brion", dt.date(2021, 1, 13), 4987, 0.25])
    sheet.append(["Hay", dt.datetime(2021, 1, 2, 9), 1591.0, None])
    book.save(content := io.BytesIO())
    return content.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    "byte order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "French Excel": "Colonie;Date;Count;CV\nÎle Brion;13/01/2021;4 987;0,25\nHay;02/01/2021;1 591;S. O.\n".encode(
        "cp1252"
    ),
    "month first": 'colony,date,count,cv\nÎle Brion,1/13/2021,"4,987",0.25\nHay,1/2/2021,"1,591",NA\n',
    "named months": "colony,date,count,cv\nÎle Brion,13 janv. 2021,4987,.25\nHay,Jan 2 2021,1591,-\n",
    "title, gaps and totals": "Pup counts\n\n" + CLEAN + ",,,\nTotal,,6578,\n",
    "R's write.csv": '"","colony","date","count","cv"\n"1","Île Brion",2021-01-13,4987,0.25\n'
    '"2","Hay",2021-01-02,1591,NA\n',
    "workbook": workbook(),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_of_a_table_reads_the_same(form):
    assert read(SAME_TABLE[form]).frame.fillna({"cv": -1}).to_numpy().tolist() == EXPECTED


def test_rows_keep_the_numbers_of_the_file():
    assert list(read("# A comment\n\n" + CLEAN).frame.index) == [4, 5]


def test_whatever_is_skipped_is_reported():
    reading = read("colony,date,count,observer\nHay,2021-01-02,5,AB\nTotal,,5,\n")
    assert "row 3 was taken for a totals row" in reading.warnings[0]
    assert "columns not used: observer" in reading.warnings[1]


@pytest.mark.parametrize(
    ("row", "setting", "choice", "expected"),
    [
        ("Hay,03/01/2021,5,1", "date_order", "dmy", ["Hay", pd.Timestamp("2021-01-03"), 5, 1]),
        ("Hay,03/01/2021,5,1", "date_order", "mdy", ["Hay", pd.Timestamp("2021-03-01"), 5, 1]),
        ('Hay,2021-01-03,5,"1,742"', "decimal_mark", "comma", ["Hay", pd.Timestamp("2021-01-03"), 5, 1.742]),
    ],
)
def test_a_doubtful_value_is_refused_until_a_setting_settles_it(row, setting, choice, expected):
    text = f"colony,date,count,cv\n{row}\n"
    with pytest.raises(InputError, match=setting):
        read(text)
    assert read(text, **{setting: choice}).frame.iloc[0].tolist() == expected


def test_all_faults_are_reported_at_once():
    with pytest.raises(InputError) as refusal:
        read("colony,date,count,cv\n,2021-01-02,1.5,inf\nHay,soon,-1,6\nHay,2021-01-04,1,2,3\n")
    assert [line.strip() for line in str(refusal.value).splitlines()] == [
        "7 problems:",
        "my.csv, row 2, column 'colony': the cell is blank, and a value is needed.",
        "my.csv, row 2, column 'count': '1.5' is not a whole number.",
        "my.csv, row 2, column 'cv': 'inf' is not a number.",
        "my.csv, row 3, column 'date': 'soon' is not a date. Write dates as 2021-01-31.",
        "my.csv, row 3, column 'count': '-1' is negative.",
        "my.csv, row 3, column 'cv': '6' is above 5. If the column is in percent, add --set units.surveys.cv=percent",
        "my.csv, row 4: 5 values under 4 headings. Quote any value that holds the separator.",
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN + "Hay,2021-01-02,3,\n", "row 4: .* is already on row 3"),
        ("colony,date,count\n", "no rows of data"),
        ("colony,date,cuont\nHay,2021-01-02,3\n", "'count' is missing.*Is it 'cuont'"),
        ("colony,date,count,Count\nHay,2021-01-02,3,4\n", "more than one column stands for 'count'"),
        (b"PK\x03\x04 cut short", r"cannot be read as an \.xlsx"),
        (bytes(range(256)) * 3 + b"\0", "not text"),
    ],
)
def test_an_unusable_file_is_explained(content, expected):
    with pytest.raises(InputError, match=expected):
        read(content)


TIMES = InputTable("tides", "Tides.", [Column("time", "time")])


def read_times(*cells, **settings):
    source = Source("my.csv", "\n".join(["time", *cells]).encode())
    return read_table(TIMES, source, Settings(**settings)).frame.time.tolist()


@pytest.mark.parametrize(
    "text", ["2021-06-30 14:05", "2021-06-30T14:05:00", "14:05:00 30-Jun-2021", "6/30/2021 2:05 PM", "44377.586805556"]
)
def test_every_form_of_a_time_reads_the_same(text):
    assert read_times(text) == [pd.Timestamp("2021-06-30 14:05")]


def test_times_with_zones_come_out_in_utc():
    found = read_times("2021-06-30T21:05Z", "2021-06-30 14:05-07:00", "30/06/2021 14:05 -0700", "2021/06/30 21:05 UTC")
    assert set(found) == {pd.Timestamp("2021-06-30 21:05Z")}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2021-06-30 14:05Z", "2021-06-30 15:05"], "row 3.*has no zone"),
        (["2021-06-30 25:00"], "not a time"),
        (["2021-06-30 14:05 PDT"], "not a time"),
        (["03/06/2021 14:05"], "date_order"),
    ],
)
def test_a_doubtful_time_is_refused(cells, expected):
    with pytest.raises(InputError, match=expected):
        read_times(*cells)


def test_a_name_spelt_two_ways_and_a_guessed_encoding_are_flagged():
    assert not read(CLEAN).warnings
    assert "'Île Brion' and 'ile brion' are taken as different" in read(CLEAN + "ile brion,2021-01-20,5,\n").warnings[0]
    assert "Check names such as 'Île Brion'" in read(CLEAN.encode("cp1252")).warnings[0]


def test_a_row_that_starts_like_a_comment_is_named():
    assert "start with # were skipped: 4" in read(CLEAN + "# 3 Beach,2021-01-05,12,0.1\n").warnings[0]


def test_a_repeated_row_is_reported_with_the_other_faults():
    with pytest.raises(InputError, match=r"(?s)row 4: colony Hay, date 2021-01-02 is already on row 3.*row 5"):
        read(CLEAN + "Hay,2021-01-02,1,\nSable,2021-01-02,-1,\n")


def test_an_old_workbook_is_read_and_a_setting_chooses_between_sheets():
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="D-MMM-YY")
    for name, count in [("Old", 1), ("Révisé", 4987)]:
        sheet = book.add_sheet(name)
        rows = [["Counts"], ["colony", "date", "count", "cv"], [*EXPECTED[0][:2], count, 0.25], EXPECTED[1][:3]]
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, *[day] * (column == 1))
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match=r"'Old', 'Révisé' could each be.*sheets\.surveys"):
        read(content.getvalue())
    assert (
        read(content.getvalue(), sheets={"surveys": "Révisé"}).frame.fillna({"cv": -1}).to_numpy().tolist() == EXPECTED
    )


@pytest.mark.r
def test_r_data_frames_are_read_with_their_factors_and_dates(tmp_path):
    rscript("""Sys.setlocale("LC_ALL", "C.UTF-8")
      d <- data.frame(colony = factor(c("\\u00cele Brion", "Hay")), date = as.Date(c("2021-01-13", "2021-01-02")),
                      count = c(4987L, 1591L), cv = c(0.25, NA))
      saveRDS(d, "one.rds"); other <- data.frame(x = 1); f <- 3; save(other, f, d, file = "all.RData", compress = "xz")
      d$count[2] <- -1L; d$date <- as.Date("2026-01-05"); saveRDS(d, "bad.rds"); saveRDS(1:3, "vector.rds")""")
    for name in ("one.rds", "all.RData"):
        assert read((tmp_path / name).read_bytes()).frame.fillna({"cv": -1}).to_numpy().tolist() == EXPECTED
    for name, message in [("bad.rds", "row 2, column 'count'"), ("vector.rds", "holds no data frame")]:
        with pytest.raises(InputError, match=message):
            read((tmp_path / name).read_bytes())


def test_a_dataframe_is_not_misread_under_the_setting_for_a_users_files():
    frame = pd.DataFrame({"colony": ["Hay"], "date": ["2021-01-02"], "count": [5], "cv": [1.742]})
    assert read_table(TABLE, table_source("frame", frame), Settings(decimal_mark="comma")).frame.cv.item() == 1.742
