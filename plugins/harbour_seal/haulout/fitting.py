"""P and rho: by the paper's moments (Equations 3 and 4, and Appendix B's Equation 7), and in JAGS."""

from pathlib import Path

import numpy as np
import pandas as pd

from marmam.core import DataTree
from marmam.jags import sample
from marmam.plugins.harbour_seal.haulout.records import HauloutContext, seal_hours

_FEWEST_HOURS = 10


def by_hour(records: pd.DataFrame, min_seals: int) -> pd.DataFrame:
    """Return `tagged` and `hauled` for each hour with enough seals."""
    hours = records.groupby("hour").hauled.agg(tagged="size", hauled="sum")
    return hours[hours.tagged >= min_seals]


def moments(hours: pd.DataFrame) -> dict[str, float]:
    shares = hours.hauled / hours.tagged
    sizes = hours.tagged
    p = shares.mean()
    variance = shares.var()
    rho = 0.0
    if 0 < p < 1:
        # The variance beyond what independent seals would give is put down to their correlation.
        excess = variance / (p * (1 - p)) - (1 / sizes).mean()
        rho = excess / (1 - 1 / sizes).mean()
    return {"p": p, "variance": variance, "se": np.sqrt(variance / len(hours)), "rho": min(rho, 1.0)}


def jackknife_se(records: pd.DataFrame, hours: pd.DataFrame) -> float:
    """Return P's standard error from leaving out each seal in turn. Unlike the paper's, it lets seals differ."""
    used = records[records.hour.isin(hours.index)]
    estimates = []
    for seal in used.seal.unique():
        estimates.append(used[used.seal != seal].groupby("hour").hauled.mean().mean())
    return float(np.sqrt((len(estimates) - 1) * np.var(estimates)))


def survey_hours(context: HauloutContext, records: pd.DataFrame) -> pd.DataFrame:
    settings = context.settings
    hours = by_hour(records[records.survey], settings.min_seals)
    if len(hours) < _FEWEST_HOURS:
        problem = (
            f"only {len(hours)} hours have {settings.min_seals} or more seals in survey conditions, and "
            f"{_FEWEST_HOURS} are needed. Check the zones, survey_hours, tide_range and min_seals."
        )
        raise context.fault("tags", problem)
    if not hours.hauled.any():
        raise context.fault("tags", "no seal was ever hauled out in survey conditions.")
    return hours


def fit(context: HauloutContext) -> DataTree:
    import xarray as xr

    hours = survey_hours(context, seal_hours(context))
    form = context.settings.parameterization
    kinds = hours
    if form == "tuned":  # it takes each pair of numbers once, with how many hours had it
        kinds = hours.value_counts().sort_index().reset_index(name="hours")
    posterior = sample(
        context,
        Path(__file__).with_name(f"beta_binomial_{form}.jags"),
        {name: kinds[name] for name in kinds},
        ["P", "rho", "correction_factor"],
        inits=lambda rng: {"P": rng.uniform(0.2, 0.9), "rho": rng.uniform(0.01, 0.5)},
    )
    observed = xr.Dataset({name: ("hour", hours[name]) for name in hours}, {"hour": hours.index.tz_localize(None)})
    return xr.DataTree.from_dict({"posterior": posterior, "observed_data": observed})
