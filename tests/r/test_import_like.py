"""`marmam import --like`: this year's fit takes over what an earlier run chose."""

import json
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core, r
from marmam.core._inputs import years_moved
from marmam.r._importing.carrying_over import carry_over
from marmam.r._importing.earlier_run import read_earlier
from support.jags_stocks import CATCHES, COUNTS, NEXT_YEAR, JagsStock

pytestmark = pytest.mark.usefixtures("no_drawing")
QUICK = {"iter": 100, "extend": False}
SCRIPT = """library(rjags)
counts <- read.csv("counts.csv")
data <- list(n = nrow(counts), y = counts$seals, cv = rep(0.08, nrow(counts)), C = counts$catch)
model <- jags.model("stock.jags", data, list(.RNG.name = "base::Wichmann-Hill", .RNG.seed = 1), n.adapt = 50)
draws <- coda.samples(model, c("r", "K", "N"), 60)
"""
LATER = {"n": 11, "y": [*COUNTS, 7200], "cv": np.full(11, 0.08), "C": [*CATCHES, 155]}


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    chosen = {"recovery_factor": 0.3, "title": "Bay seals", "waive": {"trend": "The panel accepts it"}}
    run = NEXT_YEAR.fit(tmp_path_factory.mktemp("like") / "2021", **QUICK, **chosen)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("marmam.core._reports.stored_results.render", lambda *_: b"")
        asked = {"rule": "increase", "years": 5, "replicates": 100, "schedule": [100, 120]}
        return core.project(run, settings=asked, progress=False)


@pytest.fixture(scope="module")
def unnamed(tmp_path_factory):
    """This year's fit, with no stock."""
    return JagsStock(NEXT_YEAR.code, LATER, {}, "r,K,N").fit(tmp_path_factory.mktemp("like") / "fit", **QUICK)


def copy_of(run, name):
    return core.Run(shutil.copytree(run.path, name))


@pytest.mark.r
def test_an_import_takes_over_what_holds_in_any_year(marmam, last_year):
    Path("stock.jags").write_text(NEXT_YEAR.code)
    Path("assess.R").write_text(SCRIPT)
    # The script's file now starts two years later, in 2013.
    pd.DataFrame({"seals": LATER["y"], "catch": LATER["C"]})[2:].to_csv("counts.csv", index=False)
    done = marmam("import", "assess.R", "--like", str(last_year.path), "--out", "new", "--cores", "1")
    assert done.status == 0, done
    assert "Repeat `marmam validate`" not in done.err
    run = core.Run("new/fit-1")
    settings = run.record["settings"]
    assert run.table("abundance").year.tolist() == list(range(2013, 2022))
    assert settings["stock"] == NEXT_YEAR.stock | {"first_year": 2013}
    assert (settings["recovery_factor"], settings["taxon"], run.title) == (0.3, "pinniped", "Bay seals")
    assert (settings["advice_year"], settings["waive"], settings["chains"]) == (None, {}, 1)
    projected = run.record["parts"]["projection"]["settings"]
    assert (projected["rule"], projected["years"], projected["schedule"]) == ("increase", 5, None)
    carried, _, left = done.out.partition("Not carried over:")
    assert "stock.abundance = N" in carried
    for words in (
        "advice_year = 2021",
        "waiver of trend",
        "schedule",
        "was 2011, and is now",
    ):
        assert words in left


@pytest.mark.parametrize(("years", "carried"), [(10, None), ("2020", None), ("n", "n")])
def test_a_count_of_years_is_carried_over_only_if_the_data_give_it(last_year, years, carried):
    record = copy_of(last_year, "earlier").record
    record["settings"]["stock"]["years"] = years
    Path("earlier/run.json").write_text(json.dumps(record))
    assert read_earlier("earlier").settings["stock"].get("years") == carried


def test_a_run_with_no_stock_is_refused_before_the_script_runs(unnamed):
    Path("assess.R").write_text('file.create("ran")')
    with pytest.raises(core.InputError, match="nothing to carry over"):
        r.import_fits("assess.R", like=unnamed)
    assert not Path("ran").exists()


def test_a_renamed_node_leaves_a_command_that_works_once_it_is_corrected(marmam, last_year, unnamed):
    earlier = read_earlier(last_year)
    renamed = replace(
        earlier, settings={"stock": earlier.settings["stock"] | {"abundance": "Nt"}, "title": "Bay seals"}
    )
    with pytest.raises(core.InputError, match="no node or datum 'Nt'") as refusal:
        carry_over(renamed, [copy_of(unnamed, "fit-1")], cores=1, progress=False, say=print)
    assert core.Run("fit-1").record["settings"]["stock"] == {}
    command = next(line for line in str(refusal.value).splitlines() if "marmam fit" in line)
    marmam(*shlex.split(command.replace("=Nt", "=N"))[1:])
    assert core.Run("fit-1").table("abundance").year.iloc[-1] == 2021


def test_no_choice_is_made_between_two_fits_that_are_alike(last_year, unnamed):
    runs = [copy_of(unnamed, "fit-1"), copy_of(unnamed, "fit-2")]
    with pytest.raises(core.InputError, match="fit-1 and fit-2 could each follow on"):
        carry_over(read_earlier(last_year), runs, cores=1, progress=False, say=print)


def test_of_several_stocks_the_one_with_the_same_data_follows_on(last_year, unnamed):
    other_data = LATER | {"y": np.multiply(LATER["y"], 0.9), "C": np.arange(11) ** 2 + 1}
    other = JagsStock(NEXT_YEAR.code, other_data, {}, "r,K,N").fit("fit-1", **QUICK)
    earlier = replace(read_earlier(last_year), projection=None)
    runs = carry_over(earlier, [other, copy_of(unnamed, "fit-2")], cores=1, progress=False, say=print)
    assert [bool(run.record["settings"]["stock"]) for run in runs] == [False, True]


THEN = pd.DataFrame({"year": range(2011, 2021), "C": CATCHES + np.arange(10), "y": COUNTS, "t": range(10)})


@pytest.mark.parametrize(
    ("now", "moved"),
    [
        pytest.param(THEN.replace(6020, 6100), 0, id="a value corrected"),
        pytest.param(THEN[3:].assign(year=range(2011, 2018), t=range(7)), 3, id="a later start"),
        pytest.param(THEN.assign(year=THEN.year + 5), -5, id="an earlier start"),
        pytest.param(THEN.assign(C=THEN.C / 1000, y=THEN.y / 1000), None, id="another unit"),
        pytest.param(THEN.assign(y=THEN.y.shift(-2)), None, id="columns that disagree"),
    ],
)
def test_the_first_year_is_told_by_the_values_that_two_runs_share(now, moved):
    assert years_moved({"yearly": THEN}, {"yearly": now}) == moved


def test_a_value_that_has_changed_since_the_earlier_run_is_named(last_year):
    changed = LATER | {"C": [*CATCHES[:3], 1600, *CATCHES[4:], 155]}
    run = JagsStock(NEXT_YEAR.code, changed, {}, "r,K,N").fit("changed", **QUICK)
    said = []
    carry_over(replace(read_earlier(last_year), projection=None), [run], cores=1, progress=False, say=said.append)
    assert ": C in 2014. If a unit" in said[0]


def test_a_refit_gives_the_command_that_repeats_the_earlier_projection(marmam, last_year):
    outcome = marmam("fit", str(last_year.path), "--set", "title=Another", "--out", "again", "--no-figures")
    (command,) = [line for line in outcome.err.splitlines() if line.startswith("  marmam project again")]
    assert set(shlex.split(command)[4::2]) == {"rule=increase", "years=5", "replicates=100"}
