"""Posterior predictive checks, and each source's influence."""

import numpy as np
import pandas as pd

from marmam.core import DataTree, pooled

_MOST_DRAWS = 8000


def predictive_checks(fitted: DataTree) -> pd.DataFrame:
    """Compare each source's squared standardised residuals with those of data drawn from the fit."""
    rows = []
    for name, seen in fitted["observed_data"].data_vars.items():
        spaced = slice(None, None, 1 + fitted["posterior"]["phi"].size // _MOST_DRAWS)
        drawn = pooled(fitted["posterior_predictive"].dataset[name].isel(draw=spaced))
        drawn = drawn.reshape(len(drawn), -1)
        data = seen.values.ravel()
        mean = drawn.mean(axis=0)
        variance = drawn.var(axis=0)
        are_counts = (drawn % 1 == 0).all()
        if are_counts:  # a rare count may be 0 in every draw
            variance = variance + 1 / len(drawn)
        misfit = ((data - mean) ** 2 / variance).sum(axis=-1)
        drawn_misfit = ((drawn - mean) ** 2 / variance).sum(axis=-1)
        lower, upper = np.quantile(drawn, [0.025, 0.975], axis=0)
        inside = np.mean((data >= lower) & (data <= upper))
        rows.append((name, data.size, inside, np.mean(drawn_misfit >= misfit)))
    return pd.DataFrame(rows, columns=["source", "values", "p_inside_95", "p_value"])


def influence(pointwise: pd.DataFrame) -> pd.DataFrame:
    by_source = pointwise.groupby("source", sort=False)
    return by_source.agg(
        observations=("high", "size"),
        elpd_loo=("elpd_loo", "sum"),
        mean_k=("pareto_k", "mean"),
        largest_k=("pareto_k", "max"),
        high_k=("high", "sum"),
    ).reset_index()
