"""A JAGS file as a whole stock."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._verbs.reopening import Reopened
from marmam.jags._language.functions import ELEMENTWISE
from support import jags_stocks
from support.jags_stocks import (
    CATCHES,
    COUNTS,
    ICE,
    NEXT_YEAR,
    PUPS_AND_ADULTS,
    SAME_YEAR_IN_THOUSANDS,
    SHAPES,
    forecast_of,
    no_future,
    said,
)

pytestmark = pytest.mark.usefixtures("no_drawing")
STEPS = 12
INCREASE = {"rule": "increase", "years": 10, "replicates": 2000, "quota_step": 1}


@pytest.fixture(scope="module")
def usual_fit(tmp_path_factory):
    """Return a function that fits a stock with the usual settings, once for all the tests, and copies the run."""
    fitted = []

    def copy_of_run(stock, out="run"):
        run = next((run for known, run in fitted if known is stock), None)
        if run is None:
            run = stock.fit(tmp_path_factory.mktemp("stock") / "run")
            fitted.append((stock, run))
        return core.Run(shutil.copytree(run.path, out))

    return copy_of_run


def draws_of(run, rows=slice(None)):
    return {name: core.pooled(values)[rows] for name, values in run.posterior()["posterior"].data_vars.items()}


def test_a_datum_can_go_on_as_a_span_of_years_and_other_removals_count_as_killed():
    Path("model.jags").write_text("""model {
      N[1] ~ dnorm(1000, 1)
      for (t in 2:n) { N[t] <- N[t - 1] * growth[t] - catch[t] - bycatch[t] }
      for (t in 1:n) { y[t] ~ dnorm(N[t], 1e-6) }
    }""")
    growth = [1, 1.1, 1.2, 1, 1]
    yearly = pd.DataFrame({"year": range(2001, 2006), "y": 1200, "growth": growth, "catch": 0, "bycatch": range(5)})
    Path("data.R").write_text("n <- 5")
    stock = {"abundance": "N", "removals": "catch", "other_removals": "bycatch", "future": {"growth": "2002-2003"}}

    def fit(**changes):
        settings = {"stock": stock | changes, "monitor": "N", "taxon": "pinniped", "chains": 2, "iter": 400}
        return core.fit("r2jags", data={"model": "model.jags", "data": "data.R", "yearly": yearly}, settings=settings)

    forecast = forecast_of(fit(), 1000)
    today = forecast.population.abundance[forecast.draws, -1]
    for all_removals, killed in ((False, 14), (True, 10)):
        outcome = forecast.simulate([10], {}, all_removals=all_removals)
        assert outcome.killed == killed
        assert set(np.round((outcome.abundance[:, 0] + killed) / today, 9)) == {1.1, 1.2}
    assert "Other removals, of 4 a year" in forecast.future(1, {}).assumes
    assert "does not have a value in each of those years" in no_future(fit(future={"growth": "1999-2003"}))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_models_futures_are_those_of_its_dynamics_written_by_hand(shape, usual_fit):
    stock = SHAPES[shape]
    run = usual_fit(stock)
    assert "cannot be projected" not in said(run) and "never reads" not in said(run)
    assert run.table("abundance").year.tolist() == list(range(2011, 2021))
    assert run.table("abundance")["median"].iloc[-1] == pytest.approx(7100, rel=0.1)
    assert run.table("residuals").residual.abs().max() < 0.2
    forecast = forecast_of(run)
    draws = draws_of(run, forecast.draws)
    takes = (0, 500) if "removals" in stock.stock else (0,)
    for take in takes:
        ours = forecast.simulate(np.full(STEPS, take), {}).abundance
        by_hand = stock.by_hand(draws, take, STEPS, np.random.default_rng(1))
        quantiles = [np.quantile(np.maximum(paths, 0), [0.1, 0.5, 0.9], axis=0) for paths in (ours, by_hand)]
        np.testing.assert_allclose(*quantiles, rtol=0.01, atol=25)


def test_a_future_is_the_one_that_jags_forecasts_itself():
    run = jags_stocks.OWN_FORECAST.fit(iter=12_000)
    ours = forecast_of(run).simulate(np.full(5, 100), {}).abundance
    in_jags = draws_of(run)["N"][:, 10:]
    np.testing.assert_allclose(*(np.quantile(paths, [0.05, 0.5, 0.95], axis=0) for paths in (ours, in_jags)), rtol=0.01)


def test_naming_the_nodes_gives_all_that_a_stock_has_and_changes_no_draw():
    options = {"monitor": "r,K", "extend": True, "iter": 400}
    plain = jags_stocks.JagsStock(NEXT_YEAR.code, NEXT_YEAR.data, {}, "", inits=NEXT_YEAR.inits).fit("plain", **options)
    run = NEXT_YEAR.fit(**options)
    assert run.posterior()["posterior"].equals(plain.posterior()["posterior"])
    assert run.table("abundance")["median"].iloc[-1] == pytest.approx(7100, rel=0.01)
    assert run.table("reference_points").set_index("name").value["pbr"] == pytest.approx(203, abs=3)
    assert run.table("standing").zone.item() == "cautious"
    assert run.table("stock_history").removals.tolist() == CATCHES.tolist()
    assert {one.check: one.status for one in run.checks}.items() >= {("fit", "pass"), ("trend", "pass")}
    run = core.evaluate(core.project(run, settings=INCREASE), settings={"years": 10, "replicates": 200})
    assert run.table("tac").tac.item() > 0 and len(run.table("evaluation"))
    for language in ("en", "fr"):
        document = core.advice(run, lang=language, out=f"{language}.html").read_text()
        document = re.sub(r'src="[^"]*"', "", document)  # a picture's code may spell anything
        assert "DIC" not in document and "laissés en anglais" not in document

    with pytest.raises(core.InputError) as refusal:
        core.advice(plain)
    likely = "stock.abundance=N --set stock.first_year=YEAR --set stock.removals=C --set stock.surveys=y"
    assert likely in str(refusal.value) and "stock.carrying_capacity=K" in str(refusal.value)


def test_abundance_must_converge_even_if_it_is_not_monitored():
    apart = NEXT_YEAR.changed("N[1] <- N0", "N[1] <- N0; z ~ dnorm(0, 1)")
    run = apart.fit(monitor="z", dic=False, iter=400, thin=1, min_ess=150, max_rhat=1.05)
    assert run.diagnostics().ess_bulk.min() > 150
    assert run.verdict.converged is False and "monitor N" in run.verdict.message


def test_each_series_of_surveys_is_known_for_what_it_counts(usual_fit):
    def kinds(stock, out):
        surveys = (
            Reopened(usual_fit(stock, out)).populations[""].surveys.set_index("series").drop(columns=["year", "cv"])
        )
        return surveys.groupby("series").last().stack().dropna().round().to_dict()

    assert kinds(SAME_YEAR_IN_THOUSANDS, "a") == {("estimate", "estimate"): 7150, ("index", "index"): 2}
    assert kinds(PUPS_AND_ADULTS, "b") == {("counted", "births"): 1430}
    assert kinds(jags_stocks.TWO_PERIODS_OF_LOGS, "c") == {("y[,1]", "estimate"): 7150, ("y[,2]", "index"): 2860}


def test_a_stock_that_falls_for_no_reason_in_its_model_gets_no_take():
    run = NEXT_YEAR.changed(data={"y": 7000 * 0.9 ** np.arange(10), "C": np.full(10, 5)}).fit()
    assert ("trend", "fail") in {(one.check, one.status) for one in run.checks}
    assert run.table("standing").zone.item() != "healthy"


def test_a_catch_on_record_is_never_replaced_and_one_that_is_not_is_the_take():
    def first_years(stock, out):
        forecast = forecast_of(stock.fit(out), 1000)
        paths = [forecast.simulate(np.full(4, take), {}).abundance.mean(axis=0) for take in (0, 300)]
        return int((paths[0] != paths[1]).argmax())

    assert first_years(NEXT_YEAR.changed(data={"C": CATCHES[:9]}), "short") == 0
    assert first_years(NEXT_YEAR.changed(data={"C": [*CATCHES, 900, 900]}), "long") == 3


def test_a_stock_with_no_removals_has_a_future_and_pbr_but_no_quota():
    run = core.project(jags_stocks.TWO_PERIODS_OF_LOGS.fit(iter=20_000, max_rhat=1.1, min_ess=20))
    assert run.table("projection").year.tolist() == list(range(2021, 2041)) and "tac" not in run.table_names
    assert run.table("advised_take").basis.item() == "pbr"
    assert "potential biological removal" in core.advice(run, out="advice.html").read_text()
    for command, settings in ((core.project, {"rule": "increase"}), (core.evaluate, {})):
        with pytest.raises(core.InputError, match=r"stock\.removals"):
            command(run, settings=settings)


def test_a_hunt_of_pups_alone_cannot_fill_a_quota_above_the_pups():
    run = PUPS_AND_ADULTS.changed(removals="pup_catch", future={"ice": 0, "older_catch": "last"}).fit()
    outcome = forecast_of(run, 500).simulate(np.full(3, 5000), {})
    assert outcome.taken == pytest.approx(outcome.abundance.mean() / 5, rel=0.15) and outcome.unfilled == 1


def test_what_a_future_assumes_is_said_in_french_too():
    run = PUPS_AND_ADULTS.changed(removals="pup_catch", future={"ice": "recent", "older_catch": 0.5}).fit(
        max_rhat=1.2, min_ess=10
    )
    document = core.advice(core.project(run, settings=INCREASE), lang="fr", out="fr.html").read_text()
    assert "laissés en anglais" not in document and "est fixée à 0,5" in document


def test_catches_in_animals_beside_abundance_in_thousands_give_the_same_quota(usual_fit):
    in_animals = SAME_YEAR_IN_THOUSANDS.changed("harvest[t] / K", "harvest[t] / 1000 / K", {"harvest": CATCHES})
    fits = [usual_fit(SAME_YEAR_IN_THOUSANDS, "a"), in_animals.fit("b")]
    runs = [core.project(fit, settings=INCREASE) for fit in fits]
    assert runs[1].table("tac").tac.item() == pytest.approx(runs[0].table("tac").tac.item(), rel=0.1)
    assert runs[1].table("stock_history").removals.tolist() == CATCHES.tolist()


def test_catches_by_age_share_the_take_as_they_lately_did():
    by_age = PUPS_AND_ADULTS.changed(data={"C": np.column_stack([np.full(10, 90), np.full(10, 10)])}, removals="C")
    by_age = by_age.changed("pup_catch[t]", "C[t, 1]").changed("older_catch[t]", "C[t, 2]")
    apart = PUPS_AND_ADULTS.changed(data={"pup_catch": np.full(10, 90)})
    paths = [forecast_of(one.fit(out), 500).simulate(np.full(5, 400), {}) for one, out in ((by_age, "a"), (apart, "b"))]
    np.testing.assert_allclose(paths[0].abundance, paths[1].abundance)


def test_data_that_go_on_as_recent_come_from_one_and_the_same_year(usual_fit):
    code = "- C[t - 1] + 1000 * (ice[t] - twin[t]))"
    future = {"ice": "recent", "twin": "recent"}
    twins = NEXT_YEAR.changed("- C[t - 1])", code, {"ice": ICE, "twin": ICE}, future=future)
    paths = [forecast_of(run, 500).simulate(np.zeros(5), {}) for run in (twins.fit("a"), usual_fit(NEXT_YEAR, "b"))]
    np.testing.assert_allclose(paths[0].abundance, paths[1].abundance)


def test_a_future_that_goes_negative_is_extinct_and_stays_in_the_count():
    run = NEXT_YEAR.changed("max(1, ", "(").fit()
    abundance = forecast_of(run, 500).simulate(np.full(20, 1500), {}).abundance
    assert abundance.shape == (500, 20) and (abundance[:, -5:] == 0).all() and (abundance[:, 1] > 0).all()


FIXED_EFFECTS = NEXT_YEAR.changed("dnorm(0, 1 / 0.02^2)", "dnorm(0, 0.01)", {"y": np.linspace(5100, 7150, 10)})


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        (NEXT_YEAR.changed("2:n", "later", {"later": range(2, 11)}), r"line 8: .*no loop runs on .* of N.*2:n"),
        (PUPS_AND_ADULTS.changed(future=None), r"line 3: the future needs ice\[11\].*stock.future.ice=recent"),
        (NEXT_YEAR.changed(removals=None), r"line 8: the future needs C\[11\].*stock.removals=C"),
        (FIXED_EFFECTS, r"line 7: e has a prior of its own.*stock.future.e=recent"),
        (NEXT_YEAR.changed("- C[t - 1]", "+ C[t - 1]"), r"line 8: a take in C does not lower abundance"),
        (NEXT_YEAR.changed(removals="cv", future={"C": 0}), r"a take in cv does not lower abundance"),
        (NEXT_YEAR.changed("- C[t - 1]", "- 1000 * C[t - 1]", {"C": CATCHES / 1000}), r"not in the same units"),
    ],
    ids=["loop over a list", "covariate", "catch unnamed", "fixed effects", "take adds", "not a catch", "thousands"],
)
def test_what_cannot_be_projected_is_named_with_its_line_and_keeps_its_fit(stock, message):
    run = stock.fit(iter=6000)
    assert run.table("abundance")["median"].iloc[-1] > 5000
    assert re.search(message, no_future(run), re.S)


def test_the_remedy_for_a_fixed_effect_gives_a_future_like_the_recent_past():
    run = FIXED_EFFECTS.changed(future={"e": "recent"}).fit(iter=6000)
    abundance = forecast_of(run, 2000).simulate(np.zeros(1), {}).abundance
    assert 4000 < np.quantile(abundance, 0.025) < np.quantile(abundance, 0.975) < 12_000


@pytest.mark.parametrize(
    "stock",
    [
        NEXT_YEAR,
        SAME_YEAR_IN_THOUSANDS.changed(
            "P[t] ~ dlnorm(log(max(", "P[t] ~ dlnorm(m[t], sigma^-2); m[t] <- (log(max("
        ).changed("0.001)), sigma^-2)", "0.001)))"),
    ],
    ids=["derived", "random"],
)
def test_there_are_no_futures_if_marmam_and_jags_differ(stock, monkeypatch):
    monkeypatch.setitem(ELEMENTWISE, "/", lambda left, right: left / right * 1.001)
    message = no_future(stock.fit())
    assert "where JAGS has" in message and re.search(r"line [678]: marmam works out", message)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ({"abundance": "NN"}, "no node or datum 'NN'. Did you mean"),
        ({"abundance": "K"}, "K is one number"),
        ({"abundance": "N[t"}, "Setting 'stock.abundance': this is not JAGS"),
        ({"abundnce": "N"}, "unknown setting 'stock.abundnce'"),
        ({"first_year": "soon"}, "stock.first_year"),
        ({"surveys": "cv"}, "gives cv no distribution"),
        ({"removals": {"C": 0.5}}, "add up to 1"),
        ({"future": {"C": "last"}}, "among the removals"),
        ({"future": {"cv": "often"}}, "stock.future"),
        ({"years": "K"}, "must be one number among the data"),
    ],
)
def test_a_mistake_in_naming_the_nodes_is_refused_before_the_fit(nodes, message):
    with pytest.raises(core.InputError, match=message):
        NEXT_YEAR.changed(**nodes).fit()
    assert not Path("run").exists()


def test_a_year_is_added_through_the_table_of_yearly_data(marmam, usual_fit):
    table = usual_fit(NEXT_YEAR).table("yearly_data")
    assert list(table) == ["year", "C", "y", "cv"]
    np.testing.assert_array_equal(table.y, COUNTS)
    table.loc[10] = {"year": 2021, "C": 150, "y": 3000, "cv": 0.08}
    table.to_excel("with-2021.xlsx", index=False)
    marmam("fit", "run", "--data", "yearly=with-2021.xlsx", "--out", "next")
    run = core.Run("next")
    assert run.table("abundance").set_index("year")["median"][2020] == pytest.approx(5400, rel=0.03)
    assert "initial values of e are set aside" in said(run) and "never reads" not in said(run)
    pd.testing.assert_frame_equal(run.table("yearly_data"), table, check_dtype=False)

    # A year with no survey needs no CV.
    unsurveyed = table.assign(cv=table.cv.where(table.y.notna()))
    again = core.fit("run", data={"yearly": unsurveyed}, out="blanks", progress=False)
    assert again.posterior()["posterior"].equals(run.posterior()["posterior"])
    pd.testing.assert_frame_equal(again.table("yearly_data"), unsurveyed, check_dtype=False)

    for faulty, message in [
        (table.drop(index=4), "no row for 2015"),
        (table.drop(columns="cv"), "'cv' is missing"),
        (table.assign(cv=table.cv.where(table.year < 2021)), "this is blank, but the model needs a value"),
        (table[2:], "it starts in 2013, but stock.first_year is 2011"),
    ]:
        with pytest.raises(core.InputError, match=message):
            core.fit("run", data={"yearly": faulty}, out="refused")


def test_a_matrix_is_said_to_need_a_year_too():
    stock = jags_stocks.TWO_PERIODS_OF_LOGS.changed(
        "mean.r[t], sigma", "mean.r[t] + 0.01 * ice[t], sigma", {"ice": ICE}
    )
    run = stock.changed(future={"ice": 0}).fit()
    with pytest.raises(core.InputError, match=r"the column 'y\[,1\]' is missing"):
        core.fit(run, data={"yearly": pd.DataFrame({"year": range(2011, 2022), "ice": [*ICE, 0]})}, out="next")


def test_any_fit_warns_of_a_survey_that_it_never_reads():
    longer = {"y": [*COUNTS, 3000], "cv": np.full(11, 0.08), "C": [*CATCHES, 150]}
    run = jags_stocks.JagsStock(NEXT_YEAR.code, NEXT_YEAR.data | longer, {}, "r").fit(iter=100)
    assert "never reads y[11], cv[11], C[10:11]" in said(run)


def test_a_hindcast_predicts_surveys_that_the_fit_lacked():
    NEXT_YEAR.changed(data={"y": [*COUNTS[:-1], 3000]}).fit()
    Path("batch.toml").write_text('assessment = "run"\n[hindcast]\npeels = 2\n')
    predictions = core.batch("batch.toml", out="hindcast", progress=False).table("hindcast_predictions")
    assert predictions.year.tolist() == [2018, 2020]
    assert predictions.predicted.iloc[-1] == pytest.approx(7100, rel=0.05)


def test_a_hindcast_says_which_fits_predict_nothing_and_keeps_the_rest(monkeypatch, usual_fit):
    usual_fit(NEXT_YEAR)
    Path("batch.toml").write_text('assessment = "run"\n[hindcast]\npeels = 1\n')
    monkeypatch.setattr("marmam.jags._stock.stock_fit.StockFit.stock", lambda *_: "It cannot be read.")
    batch = core.batch("batch.toml", out="hindcast", progress=False)
    assert "The hindcast leaves out 2020" in said(batch)
    assert batch.table("fits").status.tolist() == ["finished"] * 2


@pytest.mark.parametrize(
    ("precision", "stated"),
    [
        pytest.param("1 / (cv[t]^2 + extra^2)", 0.08, id="an extra sd"),
        pytest.param("1 / (cv[t]^2 + 1 / extra_precision)", 0.08, id="an extra precision"),
        pytest.param("worked_out[t]", 0.08, id="in a node of its own"),
        pytest.param("extra_precision", np.nan, id="all of it estimated"),
    ],
)
def test_a_surveys_stated_error_leaves_out_any_that_the_model_adds(precision, stated):
    added = """extra ~ dunif(0.1, 0.3)
      extra_precision ~ dunif(10, 100)
      for (t in 1:n) { worked_out[t] <- 1 / (cv[t]^2 + extra^2) }
      N[1] <- N0"""
    stock = NEXT_YEAR.changed("1 / cv[t]^2", precision).changed("N[1] <- N0", added)
    run = stock.fit(iter=100, extend=False)
    np.testing.assert_allclose(run.table("residuals").cv, stated, rtol=0.01)
