"""Posterior predictive checks, and each source's influence."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marmam.core import pooled

if TYPE_CHECKING:
    import xarray as xr

HIGH_K = 0.7
_FEWEST_DRAWS, _MOST_DRAWS = 100, 8000


def predictive_checks(fitted: xr.DataTree) -> pd.DataFrame:
    """Compare each source's squared standardised residuals with those of data drawn from the fit."""
    rows = []
    for name, seen in fitted["observed_data"].data_vars.items():
        spaced = slice(None, None, 1 + fitted["posterior"]["phi"].size // _MOST_DRAWS)
        drawn = pooled(fitted["posterior_predictive"].dataset[name].isel(draw=spaced))
        drawn, data = drawn.reshape(len(drawn), -1), seen.values.ravel()
        mean, variance = drawn.mean(axis=0), drawn.var(axis=0) + 1 / len(drawn) * (drawn % 1 == 0).all()
        misfit, drawn_misfit = (((x - mean) ** 2 / variance).sum(axis=-1) for x in (data, drawn))
        lower, upper = np.quantile(drawn, [0.025, 0.975], axis=0)
        inside = np.mean((data >= lower) & (data <= upper))
        rows.append((name, data.size, inside, np.mean(drawn_misfit >= misfit)))
    return pd.DataFrame(rows, columns=["source", "values", "p_inside_95", "p_value"])


def pareto_k(fitted: xr.DataTree) -> pd.DataFrame:
    """Return PSIS-LOO's k and expected log density for each observation, or nothing if there are too few draws."""
    from arviz_stats import loo

    found = []
    if fitted["posterior"]["phi"].size >= _FEWEST_DRAWS:
        for name in fitted["log_likelihood"].data_vars:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about high k, which is what is reported
                left_out = loo(fitted, var_name=name, pointwise=True, reff=1.0)
            years = fitted["log_likelihood"].dataset[f"{name}_year"].values
            found += [(name, *row) for row in zip(years, left_out.pareto_k.values, left_out.elpd_i.values, strict=True)]
    return pd.DataFrame(found, columns=["source", "year", "pareto_k", "elpd_loo"])


def influence(pointwise: pd.DataFrame) -> pd.DataFrame:
    by_source = pointwise.assign(high=pointwise.pareto_k > HIGH_K).groupby("source", sort=False)
    return by_source.agg(
        observations=("year", "size"),
        elpd_loo=("elpd_loo", "sum"),
        mean_k=("pareto_k", "mean"),
        largest_k=("pareto_k", "max"),
        high_k=("high", "sum"),
    ).reset_index()
