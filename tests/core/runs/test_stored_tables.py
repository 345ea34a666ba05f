"""A run's tables after a user has opened them in a spreadsheet and saved them."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from marmam import core
from marmam.core._runs import UnreadableTableError, read_table
from support import FIXTURES

pytestmark = pytest.mark.usefixtures("no_drawing")


@pytest.fixture
def run():
    return core.fit("northeast-seals", example="simulated", settings={"draws": 100}, out="run", progress=False)


def save_in_french(path):
    pd.read_csv(path).to_csv(path, sep=";", decimal=",", index=False)


def set_the_take(path, take):
    pd.read_csv(path).assign(take=take).to_csv(path, index=False)


@pytest.mark.parametrize(
    "command", [["summary", "run", "--table", "advised_take"], ["export", "run", "--to", "xlsx"]], ids=["table", "xlsx"]
)
def test_a_table_that_was_saved_with_decimal_commas_is_refused(command, run, marmam):
    save_in_french("run/tables/advised_take.csv")
    refused = marmam(*command)
    assert refused.status == 2
    assert "advised_take.csv is not as marmam wrote it" in refused.err


@pytest.mark.parametrize("name", ["run-format-1", "run-format-2", "run-format-3"])
def test_the_draws_summary_is_refused_too_whether_or_not_the_run_has_hashes(name):
    old = core.Run(shutil.copytree(FIXTURES / name, "old"))
    save_in_french("old/summary.csv")
    with pytest.raises(core.InputError, match="it has no column 'mean'"):
        old.summary()


@pytest.mark.parametrize(
    ("row", "fault"),
    [("01/02/2021,1234.5", "dates as YYYY-MM-DD"), ('2021-02-01,"1,234.5"', "plain numbers")],
    ids=["day first", "thousands"],
)
def test_cells_in_a_spreadsheets_own_format_are_refused(row, fault):
    Path("table.csv").write_text(f"day,pups\n{row}\n")
    with pytest.raises(UnreadableTableError, match=fault):
        read_table(Path("table.csv"), {"day": "date", "pups": "number"})


def test_an_edited_number_is_never_shown_as_the_runs_own(run, marmam):
    set_the_take("run/tables/advised_take.csv", 900)
    beside_the_table = "Do not rely on this: tables/advised_take.csv has been changed since marmam wrote it"
    assert beside_the_table in marmam("summary", "run", "--table", "advised_take").out
    assert beside_the_table in core.report(run).read_text("utf-8")
    for command in (["summary", "run"], ["advice", "run"], ["export", "run", "--to", "xlsx"]):
        done = marmam(*command)
        assert "may not be the run's own: tables/advised_take.csv" in done.out + done.err


def test_the_line_ends_that_git_adds_on_windows_are_no_edit(run):
    before = (run.warnings, run.table("advised_take"))
    table = Path("run/tables/advised_take.csv")
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    assert run.warnings == before[0]
    assert run.table("advised_take").equals(before[1])


def test_a_run_with_a_spoilt_table_can_still_be_projected_and_its_report_shows_none_of_that_table(run, marmam):
    save_in_french("run/tables/abundance.csv")
    done = marmam("project", "run", "--set", "replicates=100", "--quiet")
    assert done.status == 0
    assert "abundance.csv is not as marmam wrote it" in done.err
    assert re.search(r"tables/abundance\.csv, 0 rows.*Do not rely", Path("run/report.html").read_text("utf-8"))


def test_a_batch_does_again_a_fit_whose_table_was_edited_and_keeps_the_edit(marmam):
    Path("study.toml").write_text('model = "pup-survey"\nexample = "simulated"\n')
    marmam("batch", "study.toml", "--out", "out", "--cores", 1)
    before = core.Run("out").table("comparison")
    (table,) = Path("out/fits").glob("*/tables/estimate.csv")
    save_in_french(table)
    assert marmam("batch", "study.toml", "--out", "out", "--cores", 1).status == 0
    assert core.Run("out").table("comparison").equals(before)
    assert table.with_name("estimate.kept.csv").is_file()
