"""The rarer ways of writing a table, where a misreading would give a plausible wrong number."""

import datetime as dt
import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from marmam.core import CATCH, YEAR, Column, InputError, InputTable, Source, estimate_columns
from marmam.core._inputs import ReaderSettings, read_table
from support import rscript

SURVEYS = InputTable("surveys", "", [YEAR, *estimate_columns()], unique=["year"])
CATCHES = InputTable("catches", "", [YEAR, CATCH], unique=["year"])
TIDES = InputTable("tides", "", [Column("time", "time", guesses=["date", "hour"]), Column("height", "number")])
STAGES = InputTable("stages", "", [Column("date", "date"), Column("stage", "integer", numbered=True)])


def read(table, given, **settings):
    source = Source("given.csv", given.encode()) if isinstance(given, str) else given
    return read_table(table, source, ReaderSettings(**settings))


def zipped(**texts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in texts.items():
            archive.writestr(f"{name}.csv", text)
    return Source("folder", content.getvalue(), ".zip")


# Each is 1,000 with an SE of 100 in 2000, and 2,000 with an SE of 400 in 2004. Normal limits are 1.96 SEs away.
SAME_SURVEYS = {
    "normal limits": "year,estimate,lower,upper\n2000,1000,804,1196\n2004,2000,1216,2784\n",
    "both limits in one cell": "year,95% CI,estimate\n2000,804-1196,1000\n2004,(1216; 2784),2000\n",
    "cv in percent beside its se": "year,estimate,se,cv\n2000,1000,100,10\n2004,2000,400,20\n",
    "years as row names": "estimate cv\n2000 1000 0.1\n2004 2000 0.2\n",
    "years under X": "X,estimate,cv\n2000,1000,0.1\n2004,2000,0.2\n",
    "numbered rows": "year estimate cv\n1 2000 1000 0.1\n2 2004 2000 0.2\n",
    "years across with no corner": "2000 2004\nestimate 1000 2000\ncv 0.1 0.2\n",
    "dates without separators": "date,estimate,cv\n20000315,1000,0.1\n20041102,2000,0.2\n",
    "headings repeated": "year,estimate,cv\n2000,1000,0.1\nyear,estimate,cv\n2004,2000,0.2\n",
    "row of totals": "year,estimate,cv\n2000,1000,0.1\n2004,2000,0.2\nTotal,3000,0.14\n",
    "no survey beside a cv": "year,estimate,cv\n2000,1000,0.1\n2002,NA,0.1\n2004,2000,0.2\n",
}


@pytest.mark.parametrize("form", SAME_SURVEYS)
def test_each_form_gives_the_same_surveys(form):
    found = read(SURVEYS, SAME_SURVEYS[form]).frame
    assert found.year.tolist() == [2000, 2004]
    assert found.estimate.tolist() == [1000, 2000]
    assert found.se.tolist() == pytest.approx([100, 400], rel=1e-4)
    assert found.cv.tolist() == pytest.approx([0.1, 0.2], rel=1e-4)


# Each is a catch of 30 in 2000, and of 70 in 2001.
SAME_CATCHES = {
    "columns that add up": (
        "year,North,South\n2000,10,20\n2001,30,40\n",
        {"columns": {"catches.catch": "North+South"}},
    ),
    "multiplier": ("year,catch\n2000,3\n2001,7\n", {"units": {"catches.catch": "10"}}),
    "setting nested as in TOML": ("year,Bag\n2000,30\n2001,70\n", {"columns": {"catches": {"catch": "Bag"}}}),
    "one unlabelled row": ("2000,2001\n30,70\n", {}),
    "total of totals": (
        "year,country,sex,catch\n2000,A,F,4\n2000,A,M,6\n2000,A,both,10\n2000,B,F,20\n2000,all,both,30\n2001,A,F,70\n",
        {},
    ),
    "total that stands alone": ("year,country,catch\n2000,A,10\n2000,B,20\n2001,all,70\n", {}),
}


@pytest.mark.parametrize("form", SAME_CATCHES)
def test_each_form_gives_the_same_catches(form):
    text, settings = SAME_CATCHES[form]
    found = read(CATCHES, text, **settings).frame
    assert found.set_index("year").catch.to_dict() == {2000: 30, 2001: 70}


def test_the_estimates_of_parts_add_up_and_so_do_their_variances():
    text = "year,area,estimate,se\n2000,North,600,30\n2000,South,400,40\n2004,North,1500,50\n2004,South,500,120\n"
    found = read(SURVEYS, text, columns={"surveys.parts": "area"}).frame
    assert found.estimate.tolist() == [1000, 2000]
    assert found.se.tolist() == [50, 130]
    assert found.cv.tolist() == [0.05, 0.065]


REFUSED = {
    "survey that lacks a part": (
        SURVEYS,
        "year,area,estimate,se\n2000,North,600,30\n2000,South,400,40\n2004,North,1500,50\n",
        {"columns": {"surveys.parts": "area"}},
        "row 4: this estimate has fewer parts",
    ),
    "total that is not the sum": (
        CATCHES,
        "year,country,catch\n2000,A,10\n2000,B,20\n2000,all,45\n",
        {},
        "row 4: this total is not the sum of rows 2, 3",
    ),
    "missing-value code for a catch": (CATCHES, "year,catch\n2000,30\n2001,-999\n", {}, "row 3.*missing-value code"),
    "unit in only some cells": (CATCHES, "year,catch\n2000,3 thousand\n2001,7\n", {}, "row 3.*states no unit"),
    "catch in tonnes": (CATCHES, "year,catch\n2000,3 tonnes\n2001,7 tonnes\n", {}, "row 2.*is in tonnes"),
    "se that could be in either unit": (
        SURVEYS,
        "year,estimate (thousands),se\n2000,1,2.5\n2004,2,5\n",
        {},
        "the estimate states a unit, and this column does not",
    ),
    "stage counted twice": (
        STAGES,
        "date,stage,count\n2021-01-05,1,4\n2021-01-05,1,6\n",
        {},
        "rows 3 repeat a stage",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_table_that_would_be_misread_is_refused(case):
    table, text, settings, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(table, text, **settings)


def test_a_stage_with_no_row_counts_as_none():
    reading = read(STAGES, "date,stage,count\n2021-01-05,1,4\n2021-01-12,1,6\n2021-01-12,2,9\n")
    assert reading.frame[["stage1", "stage2"]].to_numpy().tolist() == [[4, 0], [6, 9]]
    assert "with no row counts as 0" in reading.warnings[0]


def test_a_date_is_joined_to_the_time_beside_it():
    found = read(TIDES, "date,hour,height\n2021-06-30,14:05,1.2\n20210701,02:30 pm,0.4\n").frame
    assert found.time.tolist() == [dt.datetime(2021, 6, 30, 14, 5), dt.datetime(2021, 7, 1, 14, 30)]


def test_a_folders_files_that_hold_no_rows_are_named():
    folder = zipped(
        early="year,catch\n2000,30\n", late="year,catch\n2001,70\n", blank="year,catch\n", notes="Read me\n"
    )
    reading = read(CATCHES, folder)
    assert reading.frame.catch.tolist() == [30, 70]
    assert "set aside: blank.csv, notes.csv." in reading.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_is_read_without_its_mark(encoding):
    source = Source("given.csv", "year,catch\n2000,30\n2001,70\n".encode(encoding))
    assert read(CATCHES, source).frame.catch.tolist() == [30, 70]


@pytest.mark.r
def test_rs_row_names_lists_and_times_are_read():
    rscript("""
      frame <- data.frame(catch = c(30, 70), row.names = 2000:2001)
      saveRDS(frame, "frame.rds"); saveRDS(as.matrix(frame), "matrix.rds"); saveRDS(list(n = 2, d = frame), "list.rds")
      saveRDS(data.frame(time = as.POSIXct("2021-06-30 14:05", tz = "America/Vancouver"), height = 1), "tides.rds")
    """)
    for file in ("frame.rds", "matrix.rds", "list.rds"):
        found = read(CATCHES, Source.read(Path(file))).frame
        assert found.set_index("year").catch.to_dict() == {2000: 30, 2001: 70}, file
    assert read(TIDES, Source.read("tides.rds")).frame.time.item() == pd.Timestamp("2021-06-30 21:05", tz="UTC")
