"""`compare`, its bridge, and what they give a document."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from marmam import core, r
from marmam.core import InputError
from marmam.core._reports import Language
from marmam.core._verbs.comparing.fitted_data import FittedTable
from marmam.core._verbs.comparing.for_documents import changes_since
from marmam.core._verbs.comparing.matching_rows import match_rows
from marmam.core._verbs.comparing.planning import planned_steps
from marmam.core._verbs.comparing.side import Side
from support import FIXTURES, ROOT, levels
from support.jags_stocks import CATCHES, COUNTS, NEXT_YEAR

pytestmark = pytest.mark.usefixtures("no_drawing")

OLD = {2016: 9000, 2017: 10_000, 2018: 11_000, 2019: 10_000}  # a mean of 10,000
NEW = {2020: 12_400, 2019: 10_000, 2018: 11_400, 2017: 10_000, 2016: 9000}  # 10,100 to 2019, and 10,560 in all
WITHIN = "within Monte Carlo error"


@pytest.fixture(autouse=True)
def _levels():
    core.use_plugin(ROOT / "tests/support/levels.py")


def counts(by_year, **labels):
    return pd.DataFrame({**labels, "year": list(by_year), "estimate": list(by_year.values())})


def fit(out, table, model="levels:level", seed=1, at_sea=None, **settings):
    data = {"counts": counts(table) if isinstance(table, dict) else table}
    if at_sea:
        data["at_sea"] = pd.DataFrame({"animals": [at_sea]})
    settings = {"advice_year": 2020} | settings
    return core.fit(model, data=data, settings=settings, seed=seed, out=out, figures=False, progress=False)


def compare(*runs, out="both", **options):
    return core.compare(*runs, out=out, cores=1, progress=False, **options)


def mean_error(run):
    """Return the mean of the draws by which the plugin multiplies its level."""
    return float(run.posterior()["posterior"]["error"].mean())


def listed(comparison, *kinds):
    rows = comparison.table("differences").fillna("")
    return [tuple(row) for row in rows[rows.kind.isin(kinds)][["name", "item", "old", "new"]].to_numpy()]


def test_rows_are_matched_by_year_and_each_difference_is_listed():
    both = compare(fit("old", OLD), fit("new", NEW, factor=1, waive={"trend": "An inlet was missed"}))
    assert listed(both, "row") == [
        ("counts", "year = 2018", "estimate = 11000", "estimate = 11400"),
        ("counts", "year = 2020", "", "estimate = 12400"),
    ]
    assert listed(both, "setting", "waiver") == [("factor", "", "0.5", "1"), ("trend", "", "", "An inlet was missed")]
    table = both.table("comparison")
    assert table.shared_year.tolist() == [2019, 2019]
    assert table.year.tolist() == [2019, 2020]
    assert table.shared_abundance.tolist() == pytest.approx(np.array([10_000, 10_560]) * mean_error(core.Run("old")))
    assert table["take"].tolist() == [core.Run(name).table("advised_take")["take"].item() for name in ("old", "new")]


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    """Two runs of a stock that grows by 5% a year, to 2017 and to 2021. Half of the animals struck are lost."""
    folder = tmp_path_factory.mktemp("growing")
    surveys = pd.DataFrame({"year": range(2010, 2022), "estimate": 5000 * 1.05 ** np.arange(12), "cv": 0.02})
    settings = {"taxon": "pinniped", "draws": 400, "advice_year": 2022, "struck_and_lost": 0.5}
    tables = {"old": surveys.head(8).replace(5000, 5050), "new": surveys}
    return [
        core.fit("generic:trend", data={"counts": rows}, settings=settings, out=folder / name, figures=False)
        for name, rows in tables.items()
    ]


def test_revision_is_told_from_growth(growing):
    table = compare(*growing).table("comparison")
    assert table.shared_abundance.tolist() == pytest.approx([5000 * 1.05**7] * 2, rel=0.02)
    assert table.abundance.tolist() == pytest.approx([5000 * 1.05**7, 5000 * 1.05**11], rel=0.02)


def test_a_bridge_keeps_the_headings_that_say_what_was_counted(growing):
    _, revised, _ = planned_steps(*map(Side, growing))
    run = core.fit("generic:trend", data=revised.recipe.sources, settings=revised.recipe.settings, figures=False)
    # Under the model's own heading, count, the surveys would be taken for part of the stock.
    assert run.table("checks").set_index("check").status["whole_stock"] == "pass"


def test_another_seed_is_marked_as_noise_and_a_real_change_is_not():
    old = fit("old", OLD)
    reseeded = compare(old, fit("reseeded", OLD, seed=2))
    assert core.summary(reseeded).count(WITHIN) == 2
    error_of_the_mean = 10_000 * levels.CV / math.sqrt(levels.DRAWS)
    assert reseeded.table("comparison").shared_abundance_mc_error[0] == pytest.approx(error_of_the_mean, rel=0.35)
    assert WITHIN not in core.summary(compare(old, fit("larger", OLD, seed=2, high=1.04), out="real"))


def test_a_bridge_takes_one_change_at_a_time_resumes_and_reaches_a_document():
    old = fit("old", OLD)
    new = fit("new", NEW, low=1.1, high=1.3, unused=7, factor=1, advice_year=2021)
    both = compare(old, new, bridge=True)
    bridge = both.table("bridge")
    steps = ["Revised rows", "New rows of counts", "Setting low + Setting high", "Setting factor"]
    assert bridge.step.tolist() == ["Earlier assessment", *steps]
    on_paper = np.array([10_000, 10_100, 10_560, 10_560 * 1.2, 10_560 * 1.2])
    assert bridge.abundance.tolist() == pytest.approx(on_paper * mean_error(old))
    assert bridge["take"].iloc[-1] == new.table("advised_take")["take"].item()
    assert bridge["take"].iloc[-1] == pytest.approx(2 * bridge["take"].iloc[-2])
    assert "could not be fitted alone" in bridge.note[3]
    assert "low is above high" in " ".join(both.warnings)
    assert "These changed nothing, and are left out: Setting unused; Year of the advice." in core.summary(both)

    records = {path: path.stat().st_mtime_ns for path in Path("both/fits").glob("*/run.json")}
    compare(old, new, bridge=True)
    assert {path: path.stat().st_mtime_ns for path in records} == records

    for_a_manager = changes_since(new, both, Language(), in_full=False)
    assert [block.kind for block in for_a_manager if block.kind != "bullet"] == ["table", "figure"]
    assert not any(name in block.text for block in for_a_manager for name in ("factor", "unused", "counts"))
    french = Language("fr")
    in_full = changes_since(new, both, french, in_full=True)
    assert [block.kind for block in in_full if block.kind != "bullet"] == ["table", "figure", "figure", "table"]
    assert not french.untranslated
    with pytest.raises(InputError, match="does not end on this run"):
        changes_since(old, both, Language(), in_full=False)
    with pytest.raises(InputError, match="not the earlier"):
        changes_since(old, new, Language(), in_full=False)


def test_a_bridge_to_another_model_gives_the_old_one_only_the_tables_that_mean_the_same():
    regions = [counts(OLD, region="North"), counts(NEW, region="North"), counts(OLD, region="South")]
    old = fit("old", pd.concat([regions[0], regions[2]]), at_sea=100)
    new = fit("new", pd.concat(regions[1:]), model="levels:other", at_sea=500)
    bridge = compare(old, new, bridge=True).table("bridge")
    assert bridge.step.iloc[-1] == "Model levels:other, with its own data and settings"
    by_region = (bridge.abundance / mean_error(old)).groupby(bridge.region).agg(list)
    assert by_region["North"] == pytest.approx([10_100, 10_200, 10_660, 11_060])
    assert by_region["South"] == pytest.approx([10_100, 10_100, 10_100, 10_500])


def test_a_users_jags_runs_are_compared_by_year_and_by_line():
    short = {"iter": 300, "extend": False}
    old = NEXT_YEAR.fit("old", **short)
    revised = np.append(np.where(COUNTS == 5650, 5900, COUNTS), 7900)
    data = {"n": 11, "y": revised, "cv": np.full(11, 0.08), "C": np.append(CATCHES, 150)}
    new = NEXT_YEAR.changed("log(0.1)", "log(0.08)", data).fit("new", **short)
    both = compare(old, new, bridge=True)
    assert listed(both, "row", "value", "file") == [
        ("yearly", "year = 2013", "y = 5650", "y = 5900"),
        ("yearly", "year = 2021", "", "C = 150, y = 7900, cv = 0.08"),
        ("model", "line 2", "r ~ dlnorm(log(0.1), 16)", "r ~ dlnorm(log(0.08), 16)"),
    ]
    bridge = both.table("bridge")
    assert bridge.step.tolist() == ["Earlier assessment", "Revised rows", "New rows of yearly", "File model"]
    assert bridge.abundance.iloc[-1] == new.table("abundance").set_index("year")["median"][2020]
    assert both.verdict.converged is False
    assert "did not converge" in core.summary(both)
    assert WITHIN not in core.summary(both)
    assert "marmam compare old new" in r.validate(new, old).message
    assert "marmam compare" not in r.validate(shutil.copytree(old.path, "copy"), old).message


def test_takes_that_count_different_animals_are_not_subtracted(growing):
    unprojected = growing[1]
    projected = shutil.copytree(unprojected.path, "projected")
    core.project(projected, settings={"rule": "pbr", "replicates": 100}, progress=False)
    both = compare(unprojected, projected)
    table = both.table("comparison")
    assert table.counts.tolist() == ["all removals", "landed"]
    assert table.removals[1] == pytest.approx(2 * table["take"][1], rel=0.01)
    said = core.summary(both)
    assert "do not count the same animals" in said
    assert "Only the new assessment was projected" in said
    assert "a change of" not in said


@pytest.mark.parametrize(
    ("by_year", "is_the_same"),
    [
        pytest.param({year: 1.4 * count for year, count in OLD.items()}, True, id="a new correction factor"),
        pytest.param({2016: 11_000, 2017: 8500, 2018: 9300, 2019: 11_500}, False, id="a stock of the same size"),
        pytest.param({2016: 900, 2017: 1200, 2018: 800, 2019: 700}, False, id="a smaller stock"),
    ],
)
def test_the_numbers_decide_whether_two_runs_are_of_one_stock(marmam, by_year, is_the_same):
    fit("old", OLD, title="Bay seals")
    fit("new", by_year, title="Gulf seals" if is_the_same else "Bay seals")
    outcome = marmam("compare", "old", "new")
    assert outcome.status == (0 if is_the_same else 2)
    if not is_the_same:
        assert marmam(*outcome.err.split("marmam ")[-1].split()).status == 0


def test_runs_of_earlier_formats_show_what_they_said_and_are_left_as_they_were():
    old = FIXTURES / "stocks-format-2/falling"
    both = compare(old, FIXTURES / "stocks-format-3/generic")
    table = both.table("comparison")
    assert table.quota[0] == pd.read_csv(old / "tables/tac.csv").tac.item()
    assert math.isnan(table["take"][0])
    assert core.summary(both).count("has not been through today's checks") == 2
    assert [caveat.kind for caveat in both.caveats] == ["simulated"]


def test_models_with_no_stock_have_their_estimates_side_by_side():
    both = compare(*(FIXTURES / f"run-format-{number}" for number in (1, 2, 3)))
    stored = [pd.read_csv(FIXTURES / f"run-format-{number}/tables/expected.csv")["median"][0] for number in (1, 2, 3)]
    assert both.table("estimates").estimate.tolist() == stored


def test_only_a_bridge_needs_the_plugin(monkeypatch):
    fit("old", OLD)
    fit("new", NEW)
    with_plugin = listed(compare("old", "new"), "row")
    monkeypatch.setenv("MARMAM_PLUGINS", "")
    assert listed(compare("old", "new"), "row") == with_plugin
    with pytest.raises(InputError, match=r"(?s)levels:level.*Without --bridge"):
        compare("old", "new", bridge=True, out="bridge")
    assert not Path("bridge").exists()


def test_a_comparison_is_a_run_that_can_be_read_but_not_fitted_and_replaces_no_fit(marmam):
    hostile = "=1+1 & co"
    fit("old", counts(OLD, region="<script>"))
    fit(hostile, counts(NEW, region="<script>"))
    both = compare("old", hostile)
    assert "<script>" not in core.report(both).read_text("utf-8")
    assert openpyxl.load_workbook(core.export(both, "xlsx"))["comparison"]["A3"].data_type == "s"
    assert hostile.replace("&", "&amp;") in (core.export(both, "svg") / "abundance.svg").read_text("utf-8")
    for command in ("advice", "project", "fit"):
        assert "is a comparison of runs" in marmam(command, "both").err
    fit("third", NEW)
    for out, message in {"both": "--force", "old": "being compared", hostile: "not a comparison"}.items():
        with pytest.raises(InputError, match=message):
            compare("old", "third", out=out, force=out != "both")
    code = "import sys; from marmam import core; core.summary('both'); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], env=os.environ | {"MARMAM_PLUGINS": ""}).returncode == 0


def test_with_no_declared_keys_rows_are_matched_by_their_year_and_age():
    old = pd.DataFrame({"year": [2001, 2001, 2002, 2002], "age": [4, 5, 4, 5], "n": [10, 20, 30, 40]})
    new = old.replace(30, 31).iloc[::-1]
    rows = match_rows(FittedTable(old), FittedTable(new))
    assert (rows.keys, rows.changed, rows.added, rows.dropped) == (["year", "age"], [(2, 1)], [], [])
