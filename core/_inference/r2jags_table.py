"""The summary table that R2jags prints, whose Rhat and n.eff are neither coda's nor ArviZ's."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core._contract import Array

QUANTILES = {"2.5%": 0.025, "25%": 0.25, "50%": 0.5, "75%": 0.75, "97.5%": 0.975}
_STILL = 1e-8
_MOST_DEGREES_OF_FREEDOM = 1000.0


def bugs_summary(draws: Mapping[str, Array]) -> pd.DataFrame:
    """Summarise (chain, draw) arrays. With one chain, Rhat and n.eff are left blank."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rows = [_row(chains) for chains in draws.values()]
    return pd.DataFrame(rows, index=list(draws), columns=["mean", "sd", *QUANTILES, "Rhat", "n.eff"])


def _row(chains: Array) -> list[float]:
    logged = bool((chains > 0).all())
    working = np.log(chains) if logged else chains
    quantiles = np.quantile(working, list(QUANTILES.values()))
    if logged:
        quantiles = np.exp(quantiles)
    sd = chains.std(ddof=1) if chains.size > 1 else math.nan
    return [chains.mean(), sd, *quantiles, *_mixing(working)]


def _mixing(chains: Array) -> tuple[float, float]:
    """Return Brooks and Gelman's corrected scale reduction factor, and the crude effective size."""
    m, n = chains.shape
    if m < 2 or n < 2 or not np.isfinite(chains).all():
        return math.nan, math.nan
    means = chains.mean(axis=1)
    variances = chains.var(axis=1, ddof=1)
    within = variances.mean()
    between = n * means.var(ddof=1)
    if within <= _STILL:
        return 1.0, 1.0
    pooled = ((n - 1) * within + between) / n
    total = pooled + between / (m * n)

    inflation = 1 + 1 / m
    covariance = n / m * (np.cov(variances, means**2)[0, 1] - 2 * means.mean() * np.cov(variances, means)[0, 1])
    variance_of_total = (
        (n - 1) ** 2 * variances.var(ddof=1) / m
        + inflation**2 * 2 * between**2 / (m - 1)
        + 2 * (n - 1) * inflation * covariance
    ) / n**2
    freedom = _MOST_DEGREES_OF_FREEDOM
    if variance_of_total > 0:
        freedom = min(2 * total**2 / variance_of_total, freedom)
    rhat = math.sqrt(total / within * (freedom + 3) / (freedom + 1))

    effective = m * n * min(pooled / between, 1.0)
    decimals = min(0, 1 - math.floor(math.log10(effective)))  # two significant figures, and no fraction
    return rhat, float(round(effective, decimals))
