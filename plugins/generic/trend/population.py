"""The fitted stock, as the host's checks and rules need it."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Future,
    InputError,
    Plan,
    Population,
    Step,
    choose_pbr_rate,
    observations,
    pooled,
    read_draws,
)
from marmam.plugins.generic.trend.inputs import Counts, read_counts
from marmam.plugins.generic.trend.settings import TrendSettings

_PREDICTIONS = 1000
_ASSUMES = "The projection carries the fitted trend on, whatever its cause. Nothing depends on density."


def draws_with_sites(fitted: DataTree) -> dict[str, Array]:
    """Return the posterior's draws, and (draw, site) of each site's last share of the total, slope and growth."""
    by_site = fitted["sites"].dataset
    return read_draws(fitted) | {name: by_site[name].values for name in ("last_share", "slope", "growth")}


def _cv_of_counts(rows: pd.DataFrame, extra_cv: float) -> pd.Series:
    """Return each count's CV. A plain count has the error of the negative binomial."""
    return rows.cv.fillna(np.sqrt(1 / (rows["count"] + 1) + extra_cv**2))


def describe(context: Context[TrendSettings], fitted: DataTree) -> Population:
    settings = context.settings
    counts = read_counts(context)
    draws = draws_with_sites(fitted)
    if changed := set(map(str, fitted["sites"].dataset.site.values)) ^ set(counts.sites):
        raise InputError(
            f"This run was fitted by an earlier marmam, which read its sites wrongly: {', '.join(sorted(changed))}. A "
            "total may have been added to its own parts. Fit it again before you use its numbers."
        )
    if settings.taxon is None and settings.pbr_r_max is None:
        context.warn("taxon is not set, so PBR is a pinniped's. For a whale, --set taxon=cetacean: its PBR is a third.")
    r_max = choose_pbr_rate(settings.pbr_r_max, settings.taxon)
    context.resolved(pbr_r_max=r_max)
    rows = counts.rows
    surveys = pd.DataFrame({"year": rows.year, "series": rows.site})
    surveys["cv"] = _cv_of_counts(rows, float(np.median(draws["extra_cv"])))
    counted = "estimate" if len(counts.sites) == 1 else "part"  # a single site is the whole stock
    surveys[counted] = settings.multiplier_median * rows["count"]
    landed_share = 1 - settings.struck_and_lost
    return Population(
        years=counts.years,
        abundance=draws["abundance"],
        future=partial(_future, counts, draws, landed_share),
        first_take_year=counts.years[-1] + (0 if np.isnan(counts.catch[-1]) else 1),
        surveys=surveys,
        unfitted_indices=counts.indices,
        shared_cv=settings.multiplier_cv,
        removals=counts.catch / landed_share if "catches" in context.tables else None,
        may_be_healthy=False,
        r_max=r_max,
        recovery_factor=settings.recovery_factor,
    )


def _yearly_factors(draws: Mapping[str, Array], plan: Plan) -> Array:
    """Return (year, replicate) of what the total is multiplied by before any take. A take falls on all sites alike."""
    shares = draws["last_share"][plan.draws]
    slopes = draws["slope"][plan.draws]
    factors = []
    for _ in plan.years:
        change = slopes + plan.rng.normal(0, draws["shared_sd"][plan.draws])[:, None]
        if "site_sd" in draws:
            change += draws["site_sd"][plan.draws, None] * plan.rng.standard_normal(shares.shape, dtype=np.float32)
        shares = shares * np.exp(change)
        factors.append(shares.sum(axis=1))
        shares /= factors[-1][:, None]
    return np.array(factors)


def _future(counts: Counts, draws: Mapping[str, Array], landed_share: float, plan: Plan) -> Future:
    """Return the stock's future, in which a year's catch follows its count.

    If the last fitted year's catch is recorded, the state is the stock after each catch, and otherwise before it.
    """
    factors = _yearly_factors(draws, plan)
    counted_share = 1 if plan.all_removals else landed_share
    today = draws["abundance"][plan.draws, -1]
    is_recorded = not np.isnan(counts.catch[-1])

    def move_after_recorded_catch(left: Array, take: Array, t: int) -> Step:
        abundance = left * factors[t]
        killed = np.minimum(take / counted_share, abundance)
        return Step(abundance - killed, abundance, killed * counted_share, killed)

    def move_with_catch_to_come(abundance: Array, take: Array, t: int) -> Step:
        killed = np.minimum(take / counted_share, abundance)
        following = (abundance - killed) * factors[t]
        return Step(following, following, killed * counted_share, killed)

    if is_recorded:
        return Future(np.maximum(today - counts.catch[-1] / landed_share, 0), move_after_recorded_catch, _ASSUMES)
    return Future(today, move_with_catch_to_come, _ASSUMES)


def compare(context: Context[TrendSettings], fitted: DataTree) -> pd.DataFrame:
    """Set each count beside its predictions.

    In a hindcast, the fit may have lacked a whole site, which it then cannot predict.
    """
    by_site = fitted["sites"].dataset
    rows = read_counts(context).rows
    rows = rows[rows.site.isin(by_site.site.values) & rows.year.isin(by_site.year.values)]
    cells = (by_site.indexes["site"].get_indexer(rows.site), by_site.indexes["year"].get_indexer(rows.year))
    rng = context.rng("predictive")
    shape = (_PREDICTIONS, len(rows))
    sizes = np.exp(rng.normal(by_site.mean_log.values[cells], by_site.sd_log.values[cells], shape))
    extra_cv = rng.choice(pooled(fitted["posterior"].dataset["extra_cv"]), (_PREDICTIONS, 1))
    has_error = rows.cv.notna().to_numpy()
    drawn = np.empty(shape)
    poisson_means = rng.gamma(extra_cv**-2, sizes[:, ~has_error] * extra_cv**2)
    drawn[:, ~has_error] = rng.poisson(np.minimum(poisson_means, 1e15))
    variance = np.log1p(rows.cv.to_numpy()[has_error] ** 2 + extra_cv**2)
    drawn[:, has_error] = sizes[:, has_error] * rng.lognormal(-variance / 2, np.sqrt(variance))
    names = rows.site.replace({"all": "surveys"})
    table = observations(names, rows.year, rows["count"], drawn, cv=rows.cv, extra_cv=np.median(extra_cv))

    # A count may be 0, and so may the median of those predicted. A site of zeros alone has no residuals.
    is_count = table.cv.isna()
    expected = pd.Series(np.exp(by_site.mean_log.values[cells]))[table.index]
    table["fitted"] = table.fitted.mask(is_count, expected)
    table["residual"] = table.residual.mask(is_count, np.log((table.observed + 0.5) / (table.fitted + 0.5)))
    table["residual"] = table.residual.where(table.groupby("series")["observed"].transform("any"))
    return table
