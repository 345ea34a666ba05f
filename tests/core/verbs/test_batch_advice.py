"""A batch's advice, its peels, and what it gives a run's documents. PBR here is 3% of the mean survey."""

import shutil
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from marmam import core
from marmam.core._reports import Language
from marmam.core._verbs.batch_figures import figures_of_batch
from marmam.core._verbs.batches import executors
from marmam.core._verbs.batches.batch_file import read_batch_file
from marmam.core._verbs.batches.for_documents import sensitivity_of
from marmam.core._verbs.batches.jobs import Jobs
from marmam.core._verbs.batches.worker import run_job
from support import FIXTURES, ROOT, jags_stocks

SURVEYS = "year,estimate\n2008,10000\n2011,10000\n2014,10000\n2017,10400\n2020,10600\n"
STOCK = """
model = "tally"
data = { surveys = "surveys.csv", catches = "catches.csv" }
"""
BASE = STOCK + "settings = { advice_year = 2023, recovery_factor = 0.5 }\n"
EQUILIBRIUM = {"rule": "equilibrium", "adult_shares": [0.0, 0.5], "replicates": 100, "quota_step": 1}
PROJECT = 'project = { rule = "equilibrium", adult_shares = [0.0, 0.5], replicates = 100, quota_step = 1 }\n'


@pytest.fixture(autouse=True)
def _quick_batches(monkeypatch, tmp_path, no_drawing):
    """Do the fits in this process and without their reports, which saves most of their time."""

    def execute(jobs, _count):
        for job in jobs:
            yield job, run_job(job, 1, Path(tempfile.mkdtemp(dir=tmp_path)))

    monkeypatch.setattr("marmam.core._reports.html_report._page", lambda _run: b"")
    monkeypatch.setattr(executors, "local", lambda _cores: nullcontext(execute))
    monkeypatch.setattr("marmam.core._verbs.batches.for_documents.render", lambda *_: b"")
    core.use_plugin(ROOT / "tests/support/tally.py")
    Path("surveys.csv").write_text(SURVEYS)
    Path("catches.csv").write_text("year,catch\n" + "".join(f"{year},10\n" for year in range(2008, 2023)))


def batch(text):
    Path("b.toml").write_text(text)
    return core.batch("b.toml", out="batch", progress=False, cores=1)


def fit(**settings):
    data = {"surveys": "surveys.csv", "catches": "catches.csv"}
    settings = {"advice_year": 2023, "recovery_factor": 0.5} | settings
    return core.fit("tally", data=data, settings=settings, out="run", figures=False, progress=False, force=True)


def fit_of(run, name):
    return core.Run(run.path / run.table("fits").set_index("fit").folder[name])


def words(blocks):
    return " ".join(" ".join([block.text, *(cell for row in block.rows for cell in row)]) for block in blocks)


def for_a_manager(run, made, code="en"):
    return sensitivity_of(run, made, Language(code), in_full=False)


def test_the_comparison_has_each_hunts_quota_and_take_and_the_zone_whatever_is_listed():
    made = batch(BASE + PROJECT + 'compare = ["level"]\nvariants.Double.settings.scale = 2')
    rows = made.table("comparison").query("table == 'rule_quota'")
    # A stock of 10,200 gains 510 a year, and a hunt of half adults costs it 1.5 for each animal.
    assert rows.estimate.tolist() == pytest.approx([510, 340, 1020, 680], abs=1)
    assert rows.hunt.tolist() == ["0% adults", "50% adults"] * 2
    assert set(rows.zone) == {"healthy"}
    takes = made.table("comparison").query("table == 'advised_take' and fit == 'Double'")
    assert takes.estimate.tolist() == fit_of(made, "Double").table("advised_take")["take"].tolist()
    assert takes.change_percent.tolist() == pytest.approx([100, 100], abs=0.5)
    assert made.table("advised_take").against_base.tolist()[2:] == ["higher", "higher"]
    assert "Advised take, 50% adults, animals landed a year" in core.summary(made)


def test_each_peel_drops_a_survey_and_advises_for_its_own_year():
    made = batch(BASE + PROJECT.replace("rule =", "advice_year = 2024, rule =") + "retrospective.peels = 2")
    advice = made.table("advised_take").query("hunt == '0% adults'").set_index("fit")
    assert advice.advice_year.to_dict() == {"base": 2024, "peel to 2017": 2018, "peel to 2014": 2015}
    assert advice.pbr.tolist() == pytest.approx([306, 303, 300])
    rho = made.table("retrospective").query("table == 'level'").rho.item()
    assert rho == pytest.approx(np.mean([10_100, 10_000]) / 10_200 - 1)
    assert pd.read_csv(fit_of(made, "peel to 2014").file("inputs/catches.csv"), comment="#").year.max() == 2014


@pytest.mark.parametrize(
    ("lines", "advice_years"),
    [
        pytest.param("retrospective = { peels = 2, by = 'year' }", {2021: 2022, 2020: 2021}, id="by year"),
        pytest.param("format = 3\nretrospective.peels = 2", {2021: 2023, 2020: 2023}, id="a released format"),
        pytest.param("format = 3\nretrospective = { peels = 1, by = 'survey' }", {2017: 2018}, id="corrected"),
        pytest.param("retrospective = { peels = 1, tables = ['surveys'] }", {2017: 2023}, id="only the surveys"),
        pytest.param("retrospective = { peels = 1, tables = ['catches'] }", {2021: 2023}, id="only the catches"),
    ],
)
def test_by_and_tables_and_a_released_format_choose_the_peels(lines, advice_years):
    Path("b.toml").write_text(BASE + lines)
    peels = Jobs(read_batch_file(core.Source.read("b.toml")), Path("b.toml")).peels(2022, fit())
    assert {peel.end: peel.settings["advice_year"] for peel in peels} == advice_years


def test_a_released_formats_retrospective_says_what_it_lacks():
    warnings = " ".join(batch(BASE + "format = 3\nretrospective.peels = 1").warnings)
    assert "A newer, corrected reading exists" in warnings
    assert "counts that survey more than once" in warnings
    assert "not what would have been given then" in warnings


def test_a_jags_stock_is_peeled_though_its_data_are_in_a_file():
    jags_stocks.NEXT_YEAR.fit(iter=200, extend=False)
    Path("b.toml").write_text('assessment = "run"\nretrospective.peels = 1')
    (peel,) = Jobs(read_batch_file(core.Source.read("b.toml")), Path("b.toml")).peels(2020, core.Run("run"))
    Path("peel").mkdir()
    assert not isinstance(run_job(peel, 1, Path("peel")), str)
    yearly = core.Run("peel/run").table("yearly_data")
    assert yearly.year.tolist() == list(range(2011, 2019))
    np.testing.assert_array_equal(yearly.y, jags_stocks.COUNTS[:8])
    assert "Advice for 2019" in core.summary("peel/run")


def test_a_fit_to_part_of_a_table_repeats_what_was_assumed_in_reading_it():
    book = openpyxl.Workbook()
    book.active.title = "Empty"
    sheet = book.create_sheet("Hidden")
    for line in SURVEYS.splitlines():
        sheet.append(line.split(","))
    sheet.sheet_state = "hidden"
    book.save("surveys.xlsx")
    made = batch(
        BASE.replace("surveys.csv", "surveys.xlsx")
        + "retrospective.peels = 1\nvariants.Early.subset.surveys.year = { to = 2017 }"
    )
    reading = {
        name: fit_of(made, name).table("checks").set_index("check").loc["reading"] for name in made.table("fits").fit
    }
    assert reading["base"].status == "caution"
    assert {one.detail for one in reading.values()} == {reading["base"].detail}


def test_a_variant_says_that_it_inherits_a_waiver_and_a_peel_does_not_inherit_it():
    waived = BASE.replace("advice_year", 'waive = { trend = "The panel says so" }, advice_year')
    made = batch(waived + "retrospective.peels = 1\nvariants.Double.settings.scale = 2")
    assert "waiver of trend is inherited" in " ".join(fit_of(made, "Double").warnings)
    assert "Double: The waiver of trend is inherited" in core.summary(made)
    assert made.table("advised_take").waived.fillna("").tolist() == ["trend", "trend", ""]
    assert "advised_take" not in set(made.table("retrospective").table)
    assert 'has been applied under "Double" too' in words(for_a_manager(fit(waive={"trend": "So"}), made))


def test_a_manager_gets_the_range_of_the_sound_fits_of_this_stock_alone():
    made = batch(
        BASE
        + """
        variants."<b>Half</b>".settings.scale = 0.5
        variants.Broken.settings = { outcome = "fails" }
        variants.Stuck.settings = { outcome = "does not converge", scale = 9 }
        variants.Later.settings = { advice_year = 2024, scale = 9 }
        variants.Far.example = "elsewhere"
        grid.scale = [2]
        """
    )
    *bullets, table = for_a_manager(fit(), made)
    assert "is 306 a year in this assessment, and runs from 153 to 612" in bullets[0].text
    assert [(row[0], row[-1]) for row in table.rows[1:]] == [
        ("This assessment", "306"),
        ("<b>Half</b>", "153 (-50%)"),
        ("Alternative 1", "612 (+100%)"),
    ]
    for reason in ('failed: "Broken"', 'converge: "Stuck"', 'or year: "Later"', 'stock\'s: "Far"'):
        assert reason in words(bullets)
    assert "scale" not in words([*bullets, table])
    doubts = {one.label: one.doubt for one in made.findings if one.key == "advised_take"}
    assert (doubts["base"], doubts["Stuck"]) == ("", "not converged")


def test_a_difference_that_another_seed_makes_is_no_finding():
    made = batch(BASE.replace("advice_year", "spread = 0.2, advice_year") + "variants.Reseeded.seed = 2")
    assert made.table("advised_take")["take"].nunique() == 2
    *bullets, table = for_a_manager(fit(spread=0.2), made)
    assert bullets[0].text.startswith("None of the other assumptions moves the advised take")
    assert table.rows[2][-1].endswith(" *")


def test_a_model_with_no_draws_has_its_takes_compared_for_the_same_year_alone():
    run = core.fit("generic:pbr", example="simulated", settings={"advice_year": 2025}, figures=False)
    made = batch(f'assessment = "{run.path.as_posix()}"\nvariants.Later.settings.advice_year = 2040')
    assert made.table("advised_take").against_base.tolist()[3:] == ["not comparable"] * 3
    assert 'or year: "Later"' in words(for_a_manager(run, made))


def test_a_batch_of_other_data_or_settings_is_refused():
    made = batch(BASE + "variants.Double.settings.scale = 2")
    with pytest.raises(core.InputError, match=r"other settings \(scale\)"):
        for_a_manager(fit(scale=3), made)
    with pytest.raises(core.InputError, match="is not a batch"):
        for_a_manager(core.Run("run"), "run")
    Path("surveys.csv").write_text(SURVEYS + "2022,10000\n")
    with pytest.raises(core.InputError, match=r"other inputs \(surveys\)"):
        sensitivity_of(fit(), made, Language(), in_full=True)


@pytest.mark.parametrize(
    ("of_batch", "of_run", "fault"),
    [
        pytest.param("", EQUILIBRIUM, "its fits were not", id="only the run is projected"),
        pytest.param(
            PROJECT,
            EQUILIBRIUM
            | {"advice_year": 2024, "waive": {"trend": "The panel says so"}, "rule": "pbr", "adult_shares": [0.1]},
            "differ in advice_year, waive, adult_shares, rule",
            id="another year, waiver, rule and hunt",
        ),
    ],
)
def test_unlike_takes_are_never_side_by_side_and_the_remedy_works(of_batch, of_run, fault):
    variants = "\nvariants.Double.settings.scale = 2"
    made = batch(BASE + of_batch + variants)
    run = core.project(fit(), settings=of_run, progress=False)
    with pytest.raises(core.InputError, match=fault) as refusal:
        for_a_manager(run, made)
    in_full = sensitivity_of(run, made, Language(), in_full=True)
    assert in_full[0].kind == "notice"
    assert "Advised take" not in words(in_full)
    _, remedy = str(refusal.value).split("\n", 1)
    assert for_a_manager(run, batch(remedy + variants))[-1].rows[2][0] == "Double"


def test_the_research_document_has_the_changes_and_the_peels_in_french():
    made = batch(BASE + "retrospective.peels = 2\nvariants.Recent.subset.surveys.year = { from = 2011 }")
    french = Language("fr")
    blocks = sensitivity_of(fit(), made, french, in_full=True)
    changes, _, _, rho, peels = (block.rows for block in blocks if block.kind == "table")
    assert changes[1] == ["Recent", "Dans surveys, les lignes où year précède 2011 sont omises."]
    assert rho[1][1:] == ["2", "-0,015"]
    assert [(row[1], row[-1]) for row in peels[1:]] == [("2023", "306"), ("2018", "303"), ("2015", "300")]
    assert sum(block.kind == "figure" for block in blocks) == 2
    assert not french.untranslated


@pytest.mark.parametrize("sample", sorted(FIXTURES.glob("batch-format-*")), ids=lambda path: path.name)
def test_a_released_batch_is_redrawn_and_its_retrospective_is_refused_clearly(sample):
    stored = core.Run(shutil.copytree(sample, "stored"))
    assert [figure.name for figure in figures_of_batch(stored)] == ["by_fit_level"]
    lines = stored.figure("by_fit_level").axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == [30, 15, 60, 20]
    with pytest.raises(core.InputError, match=r"earlier marmam.*marmam batch"):
        sensitivity_of(fit_of(stored, "base"), stored, Language(), in_full=True)
