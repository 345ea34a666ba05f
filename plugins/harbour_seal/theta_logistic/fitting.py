"""The state-space fit: one JAGS run a region, stacked into one posterior."""

from pathlib import Path

import numpy as np

from marmam.core import Context, Dataset, DataTree, fit_groups
from marmam.jags import sample
from marmam.plugins.harbour_seal.theta_logistic.inputs import Series, read_series
from marmam.plugins.harbour_seal.theta_logistic.likelihood import PARAMETERS, R_MAX, THETA
from marmam.plugins.harbour_seal.theta_logistic.settings import ThetaLogisticSettings

SDS = ("process_sd", "survey_sd")


def priors(series: Series, settings: ThetaLogisticSettings) -> list[tuple[float, float]]:
    """Return the prior median and log sd of each of PARAMETERS and SDS."""
    sizes = [(float(size), settings.size_prior_sd) for size in (series.estimate[0], series.estimate.max())]
    return [*sizes, settings.r_max_prior, settings.theta_prior, settings.process_sd_prior, settings.survey_sd_prior]


def fit(context: Context[ThetaLogisticSettings]) -> DataTree:
    import xarray as xr

    regions = read_series(context)
    if not context.settings.state_space:
        return xr.DataTree()
    fits = fit_groups(context, regions, _fit_region)
    parts = [one.expand_dims(group=[series.region], axis=2) for one, series in zip(fits, regions, strict=True)]
    observed = [
        xr.Dataset({"estimate": (("group", "year"), s.estimate[None])}, {"group": [s.region], "year": s.years[s.rows]})
        for s in regions
    ]
    groups = {"posterior": parts, "observed_data": observed}
    return xr.DataTree.from_dict(
        {name: xr.concat(each, "group", join="outer", combine_attrs="drop_conflicts") for name, each in groups.items()}
    )


def _fit_region(context: Context[ThetaLogisticSettings], series: Series) -> Dataset:
    settings = context.settings
    medians, sds = np.transpose(priors(series, settings))
    data = {
        "prior_median": medians,
        "prior_sd": sds,
        "n_years": series.years.size,
        "survey_year": series.rows + 1,
        "estimate": series.estimate,
        "weight": series.weight,
    }

    def inits(rng: np.random.Generator) -> dict[str, object]:
        x = np.log(medians) + rng.uniform(-0.4, 0.4, medians.size)
        x[THETA] = min(x[THETA], -x[R_MAX])  # r_max times theta is at most 1
        path = np.interp(np.arange(1, series.years.size), series.rows, np.log(series.estimate))
        return {"x": x, "log_n": np.r_[np.nan, path + rng.uniform(-0.1, 0.1)]}

    model = Path(__file__).with_name("theta_logistic.jags")
    monitor = [*PARAMETERS, *SDS, "abundance"]
    posterior = sample(context, model, data, monitor, inits=inits, dims={"abundance": ["year"]}, label=series.region)
    return posterior.assign_coords(year=series.years)
