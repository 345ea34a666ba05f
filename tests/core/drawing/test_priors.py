"""The table `priors` and its figure, as any plugin gets them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from marmam import core
from marmam.core import Parameter, Prior
from marmam.core._drawing import drawn, prior_results
from marmam.core._reports import Labels, Language
from marmam.core._runs import all_estimates
from marmam.core._verbs.declared_priors import parameters_of
from marmam.core._verbs.redrawing import recomputed_results
from support import FIXTURES

SHARES = np.array([0.5, 0.025, 0.975])
OF_PRIOR = ["prior_median", "prior_lower", "prior_upper"]
OF_POSTERIOR = ["posterior_median", "posterior_lower", "posterior_upper"]
EVENLY = np.linspace(0, 1, 1001)
MODEL = core.Model(name="any", title="Any", results=lambda context, fitted: core.Results())


def table_of(*parameters):
    (table,) = prior_results(parameters).tables
    return table.frame


@pytest.mark.parametrize(
    ("prior", "notation", "law"),
    [
        (Prior("normal", (-1.7, 0.1)), "Normal(mean = -1.7, sd = 0.1)", stats.norm(-1.7, 0.1)),
        (Prior("normal", (0, 2), positive=True), "Normal(mean = 0, sd = 2), x > 0", stats.halfnorm(0, 2)),
        (Prior("normal", (4, 2), 0, 10), "Normal(mean = 4, sd = 2), 0 < x < 10", stats.truncnorm(-2, 3, 4, 2)),
        (Prior("normal", (0, 1), upper=1), "Normal(mean = 0, sd = 1), x < 1", stats.truncnorm(-np.inf, 1)),
        (Prior("lognormal", (np.log(2e6), 1)), "Lognormal(median = 2000000, sdlog = 1)", stats.lognorm(1, 0, 2e6)),
        (Prior("cauchy", (3,), positive=True), "Cauchy(location = 0, scale = 3), x > 0", stats.halfcauchy(0, 3)),
        (Prior("gamma", (5, 4)), "Gamma(shape = 5, rate = 4)", stats.gamma(5, 0, 0.25)),
        (Prior("beta", (2, 7)), "Beta(shape1 = 2, shape2 = 7)", stats.beta(2, 7)),
        (Prior("exponential", (2,)), "Exponential(mean = 2)", stats.expon(0, 2)),
        (Prior("uniform", (1, 30)), "Uniform(min = 1, max = 30)", stats.uniform(1, 29)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_row_names_its_distribution_and_has_its_exact_quantiles(prior, notation, law):
    row = table_of(Parameter("x", prior, posterior=EVENLY)).iloc[0]
    assert row.prior == notation
    np.testing.assert_allclose(row[OF_PRIOR].astype(float), law.ppf(SHARES), rtol=1e-9)
    np.testing.assert_allclose(row[OF_POSTERIOR].astype(float), SHARES)
    french = Language("fr")
    french.stored.text(notation)
    assert not french.untranslated


def test_a_median_of_zero_is_not_shown_as_a_rounding_error():
    assert table_of(Parameter("x", Prior("cauchy", (1,), -10, 10))).prior_median[0] == 0


def test_a_limit_on_a_product_cuts_each_prior():
    # Of two uniforms whose product is below 1/2, x has the weight 1/2 below 1/2, and ln(2)/2 above.
    uniform = Prior("uniform", (0, 1))
    limited = uniform.with_product_below(0.5, uniform, "y")
    assert limited.notation == "Uniform(min = 0, max = 1), x < 0.5 / y"
    np.testing.assert_allclose(limited.quantile(np.array([1 / (1 + np.log(2))])), 0.5, rtol=1e-5)


def test_fixed_values_and_bare_text_have_rows_but_no_panels():
    results = prior_results([Parameter("m", Prior("fixed", (0.03,))), Parameter("e", "Normal(mean = 0, sd = sigma)")])
    fixed, text = results.tables[0].frame[OF_PRIOR + OF_POSTERIOR].to_numpy()
    assert (fixed == 0.03).all()
    assert np.isnan(text).all()
    assert not results.figures


def test_a_panel_draws_the_priors_density_under_its_label():
    labels = Labels({"b": "rate", "b[1]": "pregnancy rate at age 4"}, {})
    (figure,) = prior_results([Parameter("b[1]", Prior("beta", (2, 3)), posterior=EVENLY)], labels.name).figures
    (axes,) = drawn(figure, "").axes
    x, density = axes.lines[0].get_data()
    assert axes.get_xlabel() == "Pregnancy rate at age 4"
    np.testing.assert_allclose(density, stats.beta.pdf(x, 2, 3), atol=0.01)


def test_many_parameters_fill_two_figures_and_the_table_has_them_all():
    results = prior_results([Parameter(f"x[{i}]", Prior("beta", (1, 1)), posterior=EVENLY) for i in range(1, 61)])
    assert len(results.tables[0].frame) == 60
    assert [figure.name for figure in results.figures] == ["priors", "priors_2"]
    assert "further parameters" in results.figures[1].caption


def test_each_group_is_set_beside_its_own_posterior():
    draws = xr.Dataset({"r": (("chain", "draw", "group"), [[[1, 5], [1, 5]]])}, {"group": ["North", "South"]})
    model = replace(MODEL, priors=lambda *_: [Parameter("r", "flat", group=name) for name in ("South", "North")])
    table = table_of(*parameters_of(model, None, xr.DataTree.from_dict({"posterior": draws})))
    assert dict(zip(table.group, table.posterior_median, strict=True)) == {"South": 5, "North": 1}


def test_a_model_that_declares_nothing_gets_a_table_from_its_prior_draws():
    fitted = core.posterior_from({"r": EVENLY})
    assert not parameters_of(MODEL, None, fitted)
    fitted["prior"] = core.posterior_from({"r": 10 * EVENLY})["posterior"]
    row = table_of(*parameters_of(MODEL, None, fitted)).iloc[0]
    assert (row.parameter, row.prior, row.prior_median, row.posterior_median) == ("r", "", 5, 0.5)


def test_a_wrong_declaration_is_refused_by_its_fields_name():
    with pytest.raises(core.MarmamError, match=r"Parameter\.prior of 'r' must be a Prior or text"):
        Parameter("r", (0, 1))
    with pytest.raises(core.MarmamError, match=r"Model\.priors must return a list"):
        parameters_of(replace(MODEL, priors=lambda *_: {"r": "flat"}), None, core.posterior_from({"r": EVENLY}))


def test_the_gulfs_model_shows_its_priors_and_its_pregnancies_but_gives_no_prior_as_an_answer(no_drawing):
    settings = {"chains": 1, "iter": 400, "extend": False}
    run = core.fit("grey-seal:population", example="simulated", settings=settings)
    labels = Labels(run.manifest.labels, run.manifest.elements)
    in_the_fit = {figure.name for figure in run.manifest.figures if figure.section == "fit"}
    assert {"survey_fit", "fit_pregnant"} <= in_the_fit
    assert labels.name("b[5]") == "Pregnancy rate at age 8 and over"
    assert labels.name("pups[1]") == f"Pups born, {run.table('abundance').year[0]}"
    assert "priors" in run.table_names
    assert "priors" not in set(all_estimates(run).table)


def test_a_released_run_is_worked_out_again_with_todays_table_of_priors():
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-1/beluga", "run"))
    results = recomputed_results(run, "fit")
    (today,) = [table.frame for table in results.tables if table.name == "priors"]
    assert list(today)[:3] == ["parameter", "prior", "source"]
    assert {"catches_fit", "colours_fit", "priors"} <= {figure.name for figure in results.figures}


def test_a_table_of_priors_without_numbers_does_not_keep_a_run_from_being_worked_out_again(no_drawing):
    # That is how the two integrated models first gave it.
    run = core.fit("northeast-seals", example="simulated", settings={"draws": 100}, figures=False)
    table = run.table("priors")
    table.assign(**dict.fromkeys(OF_PRIOR + OF_POSTERIOR, np.nan)).to_csv(run.path / "tables/priors.csv", index=False)
    assert recomputed_results(core.Run(run.path), "fit") is not None


def test_a_discrete_prior_is_drawn_with_the_chance_of_each_value():
    draws = np.repeat([0.0, 1.0], [700, 300])
    (figure,) = prior_results([Parameter("w", "Bernoulli", posterior=draws, prior_draws=draws)]).figures
    (prior,) = drawn(figure, "").axes[0].lines
    chances = dict(prior.get_xydata())
    assert [chances[0], chances[1]] == pytest.approx([0.7, 0.3], abs=0.01)
