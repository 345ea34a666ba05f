"""`harp-seal:bayes`: the same process in JAGS."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marmam.core import Context, Dataset, DataTree, Parameter, Prior, Results, observation_groups, pooled
from marmam.jags import Whitening, sample
from marmam.plugins.harp_seal import results as common
from marmam.plugins.harp_seal.history import predicted_pregnancy
from marmam.plugins.harp_seal.objective import SLOPE, Objective, point_fit
from marmam.plugins.harp_seal.posterior import DIMS, SYMBOLS, as_datatree, read_parameters
from marmam.plugins.harp_seal.process import AGE_CLASSES
from marmam.plugins.harp_seal.ridge import fit_ridge
from marmam.plugins.harp_seal.settings import BayesSettings
from marmam.plugins.harp_seal.stock import Stock, read_stock

_TIED = "The mortality of pups is a fixed multiple of that of adults, so its prior follows from theirs."


def priors(settings: BayesSettings) -> dict[str, tuple[float, float]]:
    """Return the mean and sd of each normal prior, in the JAGS file's order. All but the slope's are of logs."""
    given = {"alpha": settings.alpha_prior}
    if settings.formulation == "revised":
        given["M0"] = settings.pup_mortality_prior
    else:
        given["M"] = settings.adult_mortality_prior
    given["K"] = settings.carrying_capacity_prior
    given["slope"] = settings.climate_slope_prior
    given["pup_cv"] = settings.pup_cv_prior
    given["dispersion"] = settings.dispersion_prior
    normals = {}
    for name, (centre, sd) in given.items():
        mean = centre if name == "slope" else float(np.log(centre))
        normals[name] = (mean, sd)
    return normals


def jags_data(stock: Stock, settings: BayesSettings) -> dict[str, ArrayLike]:
    pregnancy = stock.pregnancy
    age_class = np.minimum(np.arange(1, AGE_CLASSES + 1) + settings.shift_pregnancy, 8) - 4
    sampled = np.flatnonzero(pregnancy.sampled[:, -1])
    prior_mean, prior_sd = np.transpose(list(priors(settings).values()))
    fixed_slope = 0.0
    if stock.climate is not None and settings.climate_slope:
        fixed_slope = settings.climate_slope
    return {
        "prior_mean": prior_mean,
        "prior_sd": prior_sd,
        "revised": settings.formulation == "revised",
        "fixed_M": settings.adult_mortality,
        "mortality_ratio": settings.mortality_ratio,
        "estimate_slope": stock.estimates_slope,
        "fixed_slope": fixed_slope,
        "theta": settings.theta,
        "max_pregnancy": settings.max_pregnancy,
        "n_years": stock.years.size,
        "initial_ages": stock.initial_ages,
        "birth_rate": np.where(age_class[:, None] >= 0, pregnancy.rate.T[age_class], 0),
        "ice_survival": stock.ice_survival,
        "pup_removals": stock.pup_removals,
        "older_removals": stock.older_removals,
        "climate": np.zeros(stock.years.size) if stock.climate is None else stock.climate,
        "environment": np.ones(stock.years.size) if stock.environment is None else stock.environment,
        "survey_year": stock.survey_rows + 1,
        "pups": stock.surveys.pups,
        "pups_se": stock.surveys.se,
        "rate_cv": stock.pregnancy.rate_cv[stock.survey_rows],
        "sample_year": sampled + 1,
        "density_year": stock.density_rows[sampled] + 1,
        "sampled": pregnancy.sampled[sampled, -1],
        "pregnant": pregnancy.pregnant[sampled, -1],
    }


def fit(context: Context[BayesSettings]) -> DataTree:
    stock = read_stock(context)
    settings = context.settings
    if not stock.pregnancy.sampled[:, -1].any():
        raise context.fault("pregnancy", f"no 8+ female was sampled from {stock.years[0]} to {stock.years[-1]}.")
    # Most of the prior gives a stock that dies out, so the chains start around a rough least-squares fit.
    objective = Objective.rough(stock)
    rough = point_fit(objective)
    log_alpha, mortality, log_capacity = rough[:3]
    slope = rough[SLOPE] if stock.estimates_slope else 0.0
    whitening = Whitening(
        start=[log_alpha, np.log(max(mortality, 0.01)), log_capacity, slope, np.log(0.1), np.log(0.05)],
        scale=[0.003, 0.3, 0.1, 0.1, 0.5, 0.5],
    )
    monitor = [*SYMBOLS, "pup_cv", "dispersion", *DIMS]
    data = jags_data(stock, settings)
    model = Path(__file__).with_name(f"harp_seal_{settings.parameterization}.jags")

    def inits(rng: np.random.Generator) -> dict[str, ArrayLike]:
        x = whitening.start + rng.uniform(-1, 1, 6) * np.array(whitening.scale) / 10
        names = ["alpha", "mortality", "K", "free_slope", "pup_cv", "dispersion"]
        values: dict[str, ArrayLike] = dict(zip(names, np.exp(x), strict=True))
        values["free_slope"] = x[names.index("free_slope")]  # the only one that is not a log
        values["rate"] = (np.asarray(data["pregnant"]) + 0.5) / (np.asarray(data["sampled"]) + 1)
        return values

    if settings.parameterization == "literal":
        posterior = sample(context, model, data, monitor, dims=DIMS, inits=inits)
    else:
        posterior = sample(context, model, data | fit_ridge(objective, rough), monitor, dims=DIMS, whitening=whitening)
    fitted = as_datatree(stock, {name: posterior[name].values for name in monitor}, posterior.attrs)
    groups = _observation_groups(context, stock, fitted)
    return fitted.assign({name: type(fitted)(group) for name, group in groups.items()})


def _observation_groups(context: Context[BayesSettings], stock: Stock, fitted: DataTree) -> dict[str, Dataset]:
    from scipy import stats

    posterior = fitted["posterior"].to_dataset()
    observed = fitted["observed_data"].to_dataset()
    expected = pooled(posterior["pup_production"])[:, stock.survey_rows]
    relative_variance = stock.pregnancy.rate_cv[stock.survey_rows] ** 2 + pooled(posterior["pup_cv"])[:, None] ** 2
    rows = np.flatnonzero(stock.pregnancy.sampled[:, -1])
    rate = predicted_pregnancy(stock, read_parameters(fitted), pooled(posterior["abundance"]).T, rows).T.clip(0.001)
    size = 1 / pooled(posterior["dispersion"])[:, None]
    pups = stats.norm(expected, np.sqrt(stock.surveys.se.to_numpy() ** 2 + expected**2 * relative_variance))
    pregnant = stats.betabinom(stock.pregnancy.sampled[rows, -1].astype(int), rate * size, (1 - rate) * size)
    rng = context.rng("predictive")
    sources = {"pups": pups, "pregnant": pregnant}
    log_likelihood = {
        "pups": pups.logpdf(observed["pups"].values),
        "pregnant": pregnant.logpmf(observed["pregnant"].values),
    }
    drawn = {name: source.rvs(random_state=rng) for name, source in sources.items()}
    return observation_groups(posterior, observed, log_likelihood, drawn)


def results(context: Context[BayesSettings], fitted: DataTree) -> Results:
    found = common.results(context, fitted)
    return replace(found, figures=[figure for figure in found.figures if figure.name != "parameters"])


def parameters_with_priors(context: Context[BayesSettings], fitted: DataTree) -> list[Parameter]:
    settings = context.settings
    stock = read_stock(context)
    found = {}
    for name, normal in priors(settings).items():
        found[name] = Prior("normal" if name == "slope" else "lognormal", normal)
    if settings.formulation == "revised":
        found["M"] = Prior("fixed", (settings.adult_mortality,))
    else:
        mean_of_log, sd_of_log = found["M"].numbers
        found["M0"] = Prior("lognormal", (mean_of_log + np.log(settings.mortality_ratio), sd_of_log))
    if stock.climate is None:
        del found["slope"]
    elif settings.climate_slope is not None:
        found["slope"] = Prior("fixed", (settings.climate_slope,))
    note = "" if settings.formulation == "revised" else _TIED
    return [Parameter(name, found[name], note=note) for name in common.LABELS if name in found]
