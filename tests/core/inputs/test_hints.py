"""Hints that are safe to paste, and the layouts that were once misread."""

from pathlib import Path

import openpyxl
import pytest

from marmam import core
from marmam.core._runs import assemble
from marmam.plugins.generic.stock import read_stock

SURVEYS = "year,estimate,cv\n2010,900,0.1\n2012,950,0.1\n"


def opened(settings=None, model="generic", **texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
    data = {name: f"{name}.csv" for name in texts}
    return assemble(model, data=data, settings={"default_cv": 0.2} | (settings or {})).open(cores=1, progress=False)


def refusal(settings=None, **texts):
    with pytest.raises(core.InputError) as error:
        opened(settings, **texts)
    return str(error.value)


@pytest.mark.parametrize("other", ["Quota", "TAC", "PBR", "Hunters", "Bag SE", "Catch limit", "Contingent", "Effort"])
def test_only_a_column_that_says_it_is_the_catch_is_offered(other):
    said = refusal(surveys=SURVEYS, catches=f"Year,{other},Bag\n2010,600,150\n2011,620,161\n")
    assert said.endswith("--set columns.catches.catch=Bag")
    said = refusal(surveys=SURVEYS, catches=f"Year,{other}\n2010,600\n2011,620\n")
    assert f"'{other}' (600, 620)" in said and "catch=HEADING" in said


def test_where_there_is_doubt_the_columns_are_listed_and_none_is_offered():
    said = refusal(surveys=SURVEYS, catches="Year,Norway,Russia\n2010,600,150\n2011,620,161\n")
    assert "'Norway' (600, 620); 'Russia' (150, 161)" in said and "Norway+Russia" not in said


def test_a_limit_is_not_offered_as_the_estimate():
    said = refusal(
        surveys="Year,total.mean,total.CV,total.LCL,total.UCL\n2010,5100,0.2,3469,7497\n2013,5400,0.2,3673,7938\n"
    )
    assert said.endswith("columns.surveys.estimate=total.mean")


def test_a_file_with_no_headings_keeps_its_first_row():
    context = opened(surveys="2001,2005\n2002,309\n2003,318\n")
    assert context.tables["surveys"].year.tolist() == [2001, 2002, 2003] and "no headings" in context.warnings[0]
    assert "has no headings. Add a first row" in refusal(surveys="2001,300,0.1\n2002,309,0.1\n2003,318,0.1\n")


def test_dates_give_the_years():
    context = opened(surveys="datetime,total,wind\n2010-08-10 20:15:00,120,<5\n11/08/2011,127,<5\n")
    assert context.tables["surveys"].year.tolist() == [2010, 2011]


def test_counts_at_sites_are_pointed_to_the_model_that_takes_them():
    repeats = "Year,Site,Count\n2012,Reef,500\n2012,Bar,347\n2012,Reef,548\n2012,Bar,308\n"
    assert "generic:trend" in refusal({"columns": {"surveys.parts": "Site"}}, surveys=repeats)
    said = refusal(surveys="Year,Site,Count\n2010,Reef,930\n2010,Bar,376\n2012,Reef,848\n")
    assert "generic:trend" in said and "series=Site" not in said and "unused=Site" not in said
    assert "generic:trend" in refusal(surveys="Year,Reef,Bar\n2010,880,410\n2012,950,420\n")


def test_merged_cells_name_all_their_rows_and_a_hidden_sheet_gives_way():
    book = openpyxl.Workbook()
    old = book.active
    old.title = "surveys"
    old.sheet_state = "hidden"
    old.append(["year", "estimate", "cv"])
    old.append([1999, 1, 0.1])
    sheet = book.create_sheet("Current")
    rows = [["series", "Yr", "N", "cv"], ["North", 2001, 300, 0.2], [None, 2005, 330, 0.2], ["South", 2002, 40, 0.2]]
    for row in [*rows, [None, 2006, 45, 0.2]]:
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    sheet.merge_cells("A4:A5")
    book.active = 1
    book.save("book.xlsx")
    table = assemble("generic", data={"surveys": "book.xlsx"}).open(cores=1, progress=False).tables["surveys"]
    assert table.series.tolist() == ["North", "North", "South", "South"]


def test_two_files_make_one_table(marmam):
    Path("early.csv").write_text("stock,estimate,cv\nA,900,0.1\n")
    Path("late.csv").write_text("Stock;Estimate;CV\nB;950;0,1\n")
    assert (
        marmam("fit", "generic:pbr", "--data", "stocks=early.csv", "--data", "stocks=late.csv", "--out", "run").status
        == 0
    )
    assert core.fit("run", out="again").table("pbr").stock.tolist() == ["A", "B"]
    assert (
        "same file twice" in marmam("fit", "generic:pbr", "--data", "stocks=late.csv", "--data", "stocks=late.csv").err
    )


def test_first_year_leaves_out_earlier_data_or_starts_the_fit_sooner():
    surveys = SURVEYS + "2014,990,0.1\n"
    assert read_stock(opened({"first_year": 2005}, surveys=surveys)).years[0] == 2005
    context = opened({"first_year": 2011}, surveys=surveys)
    assert read_stock(context).surveys.year.tolist() == [2012, 2014] and "before first_year" in " ".join(
        context.warnings
    )


def test_an_entry_of_a_table_of_pairs_is_typed_with_a_comma():
    settings = core.parse_settings(["catch_factors.modern=1.6,0.04"])
    assert assemble("whales", example="simulated", settings=settings).settings.catch_factors == {"modern": (1.6, 0.04)}
