"""Runs that a release stored open whole, and keep the readings that they were fitted with."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.plugins.beluga.posterior import data_groups
from marmam.plugins.beluga.stock import read_stock
from support import FIXTURES, calculate, gaps_in_standard_errors, snapshot

STORED = FIXTURES / "stocks-format-1"
NEWER = "A newer, corrected reading exists"


def stored(name):
    return core.Run(shutil.copytree(STORED / name, name))


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.iterdir() if path.is_dir()))
def test_it_opens_whole_and_says_that_a_newer_reading_exists(name):
    run = stored(name)
    assert all(len(run.table(table).columns) > 1 for table in run.table_names)
    assert not run.has("posterior.nc") or run.posterior()["posterior"].sizes["draw"] >= 30
    assert core.summary(run).count(NEWER) == core.report(run).read_text().count(NEWER) == 1


@pytest.mark.parametrize("name", ["harp-seal", "harbour-seal", "harbour-seal-one-region"])
def test_a_fit_without_chains_repeats_its_tables_and_so_does_its_refit(name, no_drawing):
    old = stored(name)
    again = core.fit(old.path, figures=False)
    assert NEWER in again.warnings[0] and again.record["format"] == 4
    for run in (again, core.fit(again.path, figures=False)):
        for table in old.table_names:
            pd.testing.assert_frame_equal(run.table(table), old.table(table), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["grey-seal", "harp-seal-bayes", pytest.param("beluga", marks=pytest.mark.validation)])
def test_chains_repeat_within_monte_carlo_error(name, no_drawing):
    old = stored(name)
    again = core.fit(old.path, figures=False)
    if name == "beluga":  # its chains are too short to know their own error
        gaps = ((again.summary()["mean"] - old.summary()["mean"]) / old.summary().sd)[["n_2022", "n_1865", "gamma_1"]]
        assert gaps.abs().max() < 1
    else:
        gaps = gaps_in_standard_errors(old, again)
        assert len(gaps) > 10 and gaps.abs().max() < 3.5


def test_the_belugas_stored_draws_keep_their_likelihood_and_their_futures():
    old = stored("beluga")
    fitted, stock = old.posterior(), read_stock(assemble(old.path).open(cores=1, progress=False))
    again = data_groups(stock, fitted["posterior"].to_dataset(), np.random.default_rng(1))["log_likelihood"]
    for name, values in fitted["log_likelihood"].data_vars.items():
        np.testing.assert_allclose(again[name], values, rtol=1e-6)
    projected = core.project(old, settings={"replicates": 200, "effects_from": 2010})
    # What the release itself projects from this run, with the yearly effects of the years that it took them from.
    assert list(projected.table("scenarios").mean_n[:3]) == pytest.approx([874.1056, 549.5587, 356.0910])
    assert core.summary(projected).count(NEWER) == 1


def test_a_new_projection_of_an_old_harp_run_has_the_corrected_ice():
    projected = core.project(stored("harp-seal"))
    assert projected.record["parts"]["projection"]["settings"]["ice"] == "forecast"
    assert projected.record["format"] == 1 and NEWER in " ".join(projected.warnings)


def test_a_users_own_file_keeps_its_reading_until_the_flags_in_the_warning_are_given(marmam):
    old, path = stored("harbour-seal"), core.init("harbour-seal", "mine")
    kept = ("anchors", "basis_sizes", "recovery_factor", "recovery_factors")
    settings = [line for line in old.file("assessment.toml").read_text().splitlines() if line.split(" ")[0] in kept]
    body = "\n".join(['model = "harbour-seal"', "[data]", 'regional = "data/regional.csv"', "[settings]", *settings])
    path.write_text(f"format = 1\n{body}")
    tables, warnings = calculate(path)
    pd.testing.assert_frame_equal(tables["pbr"], old.table("pbr"), rtol=1e-6)
    flags = warnings.split("refit with ")[1].split(". ")[0].split()
    assert NEWER not in marmam("fit", path, *flags, "--out", "corrected").out

    path.write_text(body)
    tables, warnings = calculate(path)
    pd.testing.assert_frame_equal(tables["pbr"], core.Run("corrected").table("pbr"))
    assert "names no format" in warnings and abs(tables["pbr"].pbr.iloc[-1] - old.table("pbr").pbr.iloc[-1]) > 10


def test_a_batch_on_an_old_assessment_keeps_its_reading():
    old = stored("harbour-seal")
    Path("study.toml").write_text('assessment = "harbour-seal/assessment.toml"\ngrid.r_max = [0.06]')
    batch = core.batch("study.toml", cores=1)
    pbr = [core.Run(batch.path / folder).table("pbr").pbr.iloc[-1] for folder in batch.table("fits").folder]
    assert pbr == pytest.approx(old.table("pbr").pbr.iloc[-1] * np.array([1, 0.5]))
    assert NEWER in batch.warnings[0]


EARLIER = "stored by an earlier marmam"


def test_a_run_of_format_2_keeps_its_checks_and_its_quota_and_gives_advice(no_drawing):
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-2/generic", "run"))
    assert all(run.table(table).size for table in run.table_names) and NEWER not in core.summary(run)
    assert {check.check: check.status for check in run.checks}["convergence"] == "fail"
    quota = run.table("tac").tac.item()
    assert quota == 40 and EARLIER in core.report(run).read_text()
    assert "The fit did not converge, so the model is set aside" in core.advice(run, out="advice.html").read_text()
    assert core.project(run, settings={"replicates": 100, "level": "n70"}).table("tac").tac.item() == quota


def test_an_old_runs_unsafe_quota_is_not_passed_on(no_drawing):
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-2/falling", "run"))
    before = snapshot(run.path)
    assert run.table("tac").tac.item() > 200 and EARLIER in core.summary(run)
    page = core.advice(run, out="advice.html").read_text()
    assert "No take is advised" in page and "but the advice above overrules it" in page
    assert snapshot(run.path) == before

    projected = core.project(run, settings={"rule": "equilibrium", "replicates": 100})
    assert projected.table("advised_take").basis.item() == "no-take" and EARLIER not in core.summary(projected)
    assert len({finding.label for finding in projected.findings}) == len(projected.findings)
    assert "N70" not in core.summary(projected)
    for table in ("abundance", "parameters", "reference_points"):
        assert run.file(f"tables/{table}.csv").read_bytes() == before[f"tables/{table}.csv"]
    assert "advised_take" in core.project(run, settings={"replicates": 100}).table_names


def test_an_old_run_whose_plugin_is_gone_gives_its_estimates_with_a_warning():
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-2/falling", "run"))
    run.file("run.json").write_text(run.file("run.json").read_text().replace("generic:surplus", "gone:surplus"))
    page = core.advice(run, out="advice.html").read_text()
    assert (
        "Do not rely on any zone, PBR or quota" in page
        and f"{run.table('tac').tac.item():.0f}" not in page.split("</style>")[1]
    )


@pytest.mark.parametrize("name", ["harp-seal", "harbour-seal", "grey-seal"])
def test_a_run_of_format_1_gives_a_document_and_is_left_as_it_was(name, no_drawing):
    run = stored(name)
    before = snapshot(run.path)
    page = core.advice(run, out="advice.html").read_text()
    assert ("The advised take is" in page) == (name != "grey-seal") and snapshot(run.path) == before


def test_a_run_of_format_3_gives_its_advice_without_its_plugin():
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-3/generic", "run"))
    run.file("run.json").write_text(run.file("run.json").read_text().replace("generic:surplus", "gone:surplus"))
    assert all(run.table(table).size for table in run.table_names)
    for text in (core.summary(run), core.report(run).read_text(), core.advice(run, out="advice.html").read_text()):
        assert "No take is advised. The stock is falling" in text
        assert "predates today" in text


def test_a_run_of_format_3_warns_until_it_gets_todays_steps(no_drawing):
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-3/generic", "run"))
    before = snapshot(run.path)
    page = core.advice(run, out="advice.html").read_text()
    assert "predates today" in core.summary(run)
    assert "Unexplained loss" in page
    assert "predates today" not in page
    assert snapshot(run.path) == before

    projected = core.project(run, settings={"replicates": 100})
    assert "predates today" not in core.summary(projected)
    assert {"jump", "size", "future", "deaths"} <= set(projected.table("checks").check)
    assert projected.table("take_steps")["take"].iloc[-1] == 0


@pytest.mark.parametrize(("version", "is_given"), [(3, False), (4, True)])
def test_the_usual_recovery_factor_in_a_file_counts_as_chosen_only_from_format_4(version, is_given):
    shutil.copy(FIXTURES / "cases/advice/tiny.csv", "tiny.csv")
    lines = [f"format = {version}", 'model = "generic"', 'data.surveys = "tiny.csv"', "settings.recovery_factor = 0.5"]
    Path("old.toml").write_text("\n".join(lines))
    assert ("recovery_factor" in assemble("old.toml").settings.model_fields_set) == is_given


def test_a_run_of_format_4_gives_its_ledger_and_its_waiver_without_its_plugin():
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-4/waived", "run"))
    run.file("run.json").write_text(run.file("run.json").read_text().replace("generic:trend", "gone:trend"))
    assert all(run.table(table).size for table in run.table_names)
    for text in (core.summary(run), core.report(run).read_text(), core.advice(run, out="advice.html").read_text()):
        assert "Small stock" in text
        assert "The last survey missed an inlet" in text


def test_a_stored_comparison_opens_whole_without_its_runs():
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-4/bridge", "run"))
    assert all(run.table(table).size for table in run.table_names)
    for text in (core.summary(run), core.report(run).read_text()):
        assert "goes from 647 to 633" in text
        assert "New rows of catches" in text
    assert run.figure("bridge").axes


def test_a_jags_stock_of_format_3_is_projected_from_what_it_stored_and_refits_to_the_same_draws(no_drawing):
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-3/jags-stock", "run"))
    assert all(run.table(table).size for table in run.table_names)
    assert "at most 201 animals" in core.summary(run)
    again = core.fit(run, figures=False)
    np.testing.assert_allclose(again.posterior()["posterior"]["N"], run.posterior()["posterior"]["N"], rtol=1e-9)
    assert "tac" in core.project(run, settings={"replicates": 100}).table_names


def with_projection(change):
    """Return a run of format 2 whose stored projection has been through `change`."""
    folder = shutil.copytree(FIXTURES / "stocks-format-2/falling", "run")
    record = json.loads(Path(folder, "run.json").read_text("utf-8"))
    change(record["parts"]["projection"])
    Path(folder, "run.json").write_text(json.dumps(record), "utf-8")
    return core.Run(folder)


def test_a_projection_that_does_not_say_which_settings_were_chosen_is_repeated_with_them(no_drawing):
    def as_in_format_1(projection):
        del projection["chosen"]
        projection["settings"] |= {"years": 7, "probability": None, "reference": None}

    page = core.advice(with_projection(as_in_format_1), out="advice.html").read_text()
    assert "rule = equilibrium" in page
    assert "years = 7" in page


def test_a_projection_that_todays_rules_cannot_repeat_is_left_out_and_said_to_be(no_drawing):
    run = with_projection(lambda projection: projection["settings"].update(rule="retired"))
    page = core.advice(run, out="advice.html").read_text()
    assert "The earlier projection is left out" in page
    assert "No take is advised" in page


def test_testing_rules_on_an_old_run_gives_it_todays_advice(no_drawing):
    run = stored("harp-seal")
    assert "advised_take" not in run.table_names
    evaluated = core.evaluate(run, settings={"years": 2, "replicates": 100, "trials": [0]})
    assert {"advised_take", "evaluation", "checks"} <= set(evaluated.table_names)
    assert EARLIER not in core.summary(evaluated)
