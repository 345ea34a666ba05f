import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.jags import sample
from marmam.plugins.grey_seal import fitting
from marmam.plugins.grey_seal.inputs import DATA
from marmam.plugins.grey_seal.modes import regions_as_data, whole_posterior
from marmam.plugins.grey_seal.priors import duration_priors
from marmam.plugins.grey_seal.process import Curves, extra_variance
from marmam.plugins.grey_seal.search import Posterior
from marmam.plugins.grey_seal.seasons import split_seasons
from support import LEGACY, gaps_in_standard_errors
from support.colony import FIRST_BIRTH, simulate_colony

SHORT = {"iter": 200, "chains": 2, "extend": False}


@pytest.fixture(scope="module")
def sable(tmp_path_factory):
    return core.fit("grey-seal", out=tmp_path_factory.mktemp("sable") / "run", progress=False, figures=False)


def test_the_default_fit_converges(sable):
    assert sable.verdict.converged
    assert sable.verdict.rhat < 1.01
    assert min(sable.verdict.ess_bulk, sable.verdict.ess_tail) >= 400
    assert not sable.warnings


def test_sable_agrees_with_r2jags_on_the_literal_model():
    sable = core.fit("grey-seal", settings={"lactation_term": "normal"}, figures=False)  # as that script has it
    legacy = pd.read_csv(LEGACY / "grey_seal_sable_summary.csv", index_col=0).drop("deviance")
    gaps = (sable.summary()["mean"] - legacy["mean"]) / (legacy.sd / np.sqrt(legacy["n.eff"].clip(upper=100)))
    assert gaps.count() == 10
    assert gaps.abs().max() < 3


def test_the_tables_have_their_documented_columns(sable):
    keys = {
        "birth_dates": ["percent"],
        "weaning_dates": ["percent"],
        "stage_durations": ["stage"],
        "proportion_born": ["date"],
        "proportion_departed": ["date"],
        "pup_production": ["date", "count"],
    }
    for name, middle in keys.items():
        table = sable.table(name)
        assert list(table) == ["colony", "season", *middle, "median", "lower", "upper"]
        assert ((table.lower <= table["median"]) & (table["median"] <= table.upper)).all()


def test_weaning_and_production_follow_from_births(sable):
    born, weaned = (sable.table(name).set_index("percent")["median"] for name in ("birth_dates", "weaning_dates"))
    assert (weaned - born).dropna().dt.days.tolist() == [20, 20, 20]
    share = sable.summary().loc["born", "50%"]
    assert sable.table("proportion_born")["median"][0] == pytest.approx(share)
    assert sable.table("pup_production")["median"][0] == pytest.approx(72_209 / share)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_the_posterior_opens_with_arviz_alone(sable):
    data = arviz.from_netcdf(sable.path / "posterior.nc")
    assert set(data.children) == {"posterior", "observed_data", "log_likelihood", "posterior_predictive"}
    assert list(data["posterior"]["colony"].values) == ["Sable Island"]
    assert int(data["observed_data"]["pups"].sum()) == 19_574
    assert (data["posterior_predictive"]["pups"].sum("stage") == data["observed_data"]["pups"].sum("stage")).all()
    assert np.isfinite(arviz.loo(data).elpd)


# Equation 2's approximation puts the earliest births late, so those are recovered only where it is exact.
@pytest.mark.parametrize(
    ("gamma_sums", "earliest"),
    [pytest.param(True, 0, id="where Equation 2 is exact"), pytest.param(False, 50, id="where it is an approximation")],
)
def test_a_simulated_colonys_dates_and_size_are_recovered(gamma_sums, earliest, no_drawing):
    stages, born = simulate_colony(range(8, 57, 6), 600, gamma_sums=gamma_sums)
    counts = pd.DataFrame({"colony": ["Simulated"], "date": ["2021-01-04"], "count": [(born <= 25).sum()]})
    run = core.fit("grey-seal", data={"stages": stages, "counts": counts}, settings={"first_birth": "2020-12-12"})
    assert run.verdict.converged
    for row in run.table("birth_dates").query(f"percent >= {earliest}").itertuples():
        truth = FIRST_BIRTH + pd.Timedelta(days=round(np.percentile(born, row.percent)))
        assert row.lower <= truth <= row.upper
        assert (row.upper - row.lower).days <= 8
    production = run.table("pup_production").iloc[0]
    assert production.lower < born.size < production.upper < 1.15 * born.size


def test_the_tuned_and_literal_files_have_one_posterior(no_drawing):
    # So few pups that the literal file mixes tolerably, and the priors shape the answer.
    data = {"stages": simulate_colony([15, 30, 45], 12)[0]}
    settings = {"first_birth": "2020-12-10", "extend": False, "chains": 2}
    tuned = core.fit("grey-seal", data=data, settings=settings | {"iter": 12_000, "burnin": 1000})
    literal = core.fit("grey-seal", data=data, settings=settings | {"iter": 40_000, "parameterization": "literal"})
    gaps = gaps_in_standard_errors(tuned, literal)
    # The literal file leaves about a third of the quantities with an ESS under 100, too few to compare by. The next
    # test holds all of them to the exact density.
    assert len(gaps) > 10
    assert gaps.abs().max() < 3.5
    assert (tuned.summary().sd / literal.summary().sd)[gaps.index].between(0.75, 1.33).all()


@pytest.mark.parametrize("term", ["gamma", "normal"])
def test_the_tuned_files_density_is_the_papers_after_its_change_of_variables(term):
    context = assemble("grey-seal", settings=SHORT | {"chains": 1, "lactation_term": term}).open(
        cores=1, progress=False
    )
    priors = duration_priors(context)
    (season,) = split_seasons(context, priors)
    data = fitting.jags_data(season, priors, context.settings)
    data |= {"centre": [0, 16, 2, *np.log(priors.mean_days), 2.9], "root": 0.1 * np.eye(9)}
    data |= regions_as_data([whole_posterior(Posterior(season, priors, context.settings))])
    inits = {"z": np.zeros(9), "free_w": np.full(len(season.pups), 4)}
    drawn = sample(context, DATA.parent / "births_tuned.jags", data, ["theta", "w", "deviance"], inits=inits)

    def papers_parameters(x):
        mean, variance = x[1] - x[0], np.exp(2 * x[2])
        return np.array([x[0], mean**2 / variance, mean / variance, *np.exp(x[8] - x[3:8]), np.exp(x[8])])

    def gamma(value, mean, variance):
        return stats.gamma.logpdf(value, mean**2 / variance, scale=variance / mean).sum()

    expected = []
    for x, w in zip(core.pooled(drawn["theta"]), core.pooled(drawn["w"]), strict=True):
        shift, birth_shape, birth_rate, *rate, shape = papers_parameters(x)
        curves = Curves(*(np.array([v]) for v in (shift, birth_shape, birth_rate, shape / np.array(rate), rate)))
        alpha, pups = curves.concentration(season.days(season.dates), w[None])[0], season.pups.astype(int)
        jacobian = [(papers_parameters(x + step) - papers_parameters(x - step)) / 2e-6 for step in 1e-6 * np.eye(9)]
        nursing = stats.gamma(shape, scale=1 / np.array(rate[:3]))
        mean, variance = nursing.mean().sum(), nursing.var().sum()
        expected.append(
            stats.dirichlet_multinomial.logpmf(pups, alpha, pups.sum(axis=1)).sum()
            + stats.norm.logpdf(shift, 0, 2.5)
            + (gamma(18.7, mean, variance) if term == "gamma" else stats.norm.logpdf(mean, 18.7, 2.9))
            + gamma(rate, priors.rate_mean, priors.rate_var)
            + gamma(shape, priors.shape_mean, 2)
            + gamma(w, 1000, 1e6)
            + np.log(abs(np.linalg.det(jacobian)) * w.prod())
        )
    assert np.ptp(expected) > 3
    assert np.ptp(expected + core.pooled(drawn["deviance"]) / 2) < 1e-5


@pytest.mark.parametrize("common_shape", [True, False])
def test_the_python_curves_equal_the_jags_file(common_shape):
    context = assemble("grey-seal", settings=SHORT | {"common_shape": common_shape}).open(cores=2, progress=False)
    priors = duration_priors(context)
    (season,) = split_seasons(context, priors)
    monitor = ["shift", "birth_shape", "birth_rate", "duration", "rate", "entered", "day_50"]
    inits = {"birth_shape": 4, "birth_rate": 0.25, "p": np.full(season.pups.shape, 0.2)}
    data = fitting.jags_data(season, priors, context.settings)
    posterior = sample(context, DATA.parent / "births_literal.jags", data, monitor, inits=inits)
    curves = Curves.from_posterior(posterior)
    np.testing.assert_allclose(curves.entered(season.days(season.dates)), core.pooled(posterior["entered"]), atol=1e-9)
    np.testing.assert_allclose(curves.birth_day(50), core.pooled(posterior["day_50"]), atol=1e-6)


def test_a_lactation_sd_selects_the_term_that_has_one():
    assert assemble("grey-seal", settings={"lactation_sd": 2.9}).settings.lactation_term == "normal"
    with pytest.raises(core.InputError, match="lactation_sd has no part"):
        assemble("grey-seal", settings={"lactation_sd": 5, "lactation_term": "gamma"})


@pytest.mark.parametrize("weight", [1.0, 30.0, 1000.0])
def test_the_extra_variance_is_that_of_simulated_samples(weight):
    rng = np.random.default_rng(1)
    counts = rng.multinomial(100, rng.dirichlet(np.full(5, weight / 5 + 0.1), 40_000))
    assert extra_variance(weight, 100, 5) == pytest.approx(counts.var() / (100 * 0.2 * 0.8), rel=0.02)


def test_another_staging_scheme_and_two_seasons_fit_apart():
    days, scheme = [8, 14, 20, 26, 32], {"mean_days": (2, 5, 8)}
    later = pd.Timestamp("2021-12-20")
    stages = pd.concat(
        [simulate_colony(days, 300, **scheme)[0], simulate_colony(days, 300, seed=2, first_birth=later, **scheme)[0]]
    )
    durations = pd.DataFrame({"stage": [1, 2, 3], "shape": [20, 18, 16], "rate": [10, 3.6, 2]})
    settings = {"common_shape": False, "lactation_prior": False, "iter": 600, "chains": 2, "extend": False}
    settings["first_birth"] = {"Simulated": ["2020-12-10", "2021-12-20"]}
    counts = pd.DataFrame({"colony": ["Simulated"], "date": ["2021-01-04"], "count": [5000]})
    # With two seasons and a count, this fit draws all of the model's figures but the trend. The others skip them.
    run = core.fit("grey-seal", data={"stages": stages, "counts": counts, "durations": durations}, settings=settings)
    middle = run.table("birth_dates").query("percent == 50").set_index("season")["median"]
    # The median of the simulated births is 14.7 days after the first.
    assert abs((middle[2021] - FIRST_BIRTH).days - 14.7) < 3
    assert abs((middle[2022] - later).days - 14.7) < 3
    assert list(run.table("stage_durations").stage) == [1, 2, 3] * 2
    assert "shape[3] (Simulated 2022)" in run.summary().index
