"""The surveys' own trend, with the recorded removals added back. It averages the curves of `curve.py`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core._advice.reference_points import N_MIN_QUANTILE
from marmam.core._advice.surveys.curve import Curves, Gap, Normals, fit_curves
from marmam.core._advice.surveys.table import is_in_parts, log_variance, shares_of_parts
from marmam.core._contract import Array, Population
from marmam.core._runs import Range, YearlyChange

ALL_ESTIMATES = "estimates of the whole stock"  # the one series that those make
_YEARS = 30
_FEWEST_SURVEYS = 3
_CHANCE_OF_A_STEP = 0.2
_CV_OF_A_ZERO = 1.0
_BISECTIONS = 60


@dataclass(frozen=True)
class Mixture:
    """A weighted mixture of normal distributions."""

    weights: Array
    normals: Normals

    @property
    def mean(self) -> float:
        return float((self.weights * self.normals.mean).sum())

    def chance_below(self, value: float) -> float:
        from scipy.special import ndtr

        scores = (value - self.normals.mean) / np.sqrt(self.normals.variance)
        return float((self.weights * ndtr(scores)).sum())

    def quantile(self, chance: float) -> float:
        reach = 10 * np.sqrt(self.normals.variance)
        low = float((self.normals.mean - reach).min())
        high = float((self.normals.mean + reach).max())
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self.chance_below(middle) < chance:
                low = middle
            else:
                high = middle
        return low


@dataclass(frozen=True, kw_only=True)
class SurveyTrend:
    """What the surveys say for themselves of the stock at the last of them.

    Attributes:
        first_year: The year of the first survey that is used.
        last_year: That of the last.
        growth: The yearly change in the log of abundance, with recorded removals added back.
        n_min: The 20th percentile of abundance, if the surveys count the whole stock.
        chance_of_step: The chance that a series steps up, as when its method changes.
        likeliest_step: Where it would. There is none if no series has two years, and then the growth is only its prior.
    """

    first_year: int
    last_year: int
    growth: Mixture
    n_min: float | None
    chance_of_step: float
    likeliest_step: Gap | None

    @property
    def spans_years(self) -> bool:
        return self.likeliest_step is not None

    @property
    def change(self) -> YearlyChange:
        rate = Range(self.growth.mean, self.growth.quantile(0.025), self.growth.quantile(0.975))
        return YearlyChange(first_year=self.first_year, last_year=self.last_year, rate=rate)


class _Posterior(NamedTuple):
    """The stock's curves, with a column for each way in which its surveys may step. The first has no step.

    Attributes:
        log_weight: As for one region's curves.
        growth: The yearly change in the log at the last survey.
        level: The log of abundance then.
        gaps: The place of the step, for each column but the first.
        gap_priors: Each one's share of the prior chance of a step.
    """

    log_weight: Array
    growth: Normals
    level: Normals
    gaps: list[Gap]
    gap_priors: Array


def survey_trend(stock: Population, surveys: pd.DataFrame, *, may_step: bool = True) -> SurveyTrend | None:
    """Return the trend of a stock's surveys, or None if none found an animal. Without `may_step`, none has a step."""
    found = _as_logs(stock, surveys)
    if found.empty:
        return None
    removed = _removed_before(stock)
    if is_in_parts(found):
        regions = [_last_years(own, stock, removed) for _, own in found.groupby("series")]
        curves = [fit_curves(own, own.series.iloc[0]) for own in regions]
        posterior = _of_several_regions(curves, _shares_in_the_growth(found).to_numpy())
        counts_the_stock = True
    else:
        recent = _last_years(found, stock, removed)
        regions = [recent]
        whole = recent[recent.kind == "estimate"]
        counts_the_stock = not whole.empty
        latest = whole if counts_the_stock else recent
        posterior = _of_one_region(fit_curves(recent, latest.series.iloc[-1]))

    growth = Mixture(_weights(posterior, _CHANCE_OF_A_STEP if may_step else 0.0), posterior.growth)
    level = posterior.level
    n_min = None
    if counts_the_stock:
        with_shared_error = Normals(level.mean, level.variance + math.log1p(stock.shared_cv**2))
        n_min = math.exp(Mixture(growth.weights, with_shared_error).quantile(N_MIN_QUANTILE))
    chances_of_steps = growth.weights.sum(axis=0)[1:]
    return SurveyTrend(
        first_year=int(min(own.year.min() for own in regions)),
        last_year=int(found.year.max()),
        growth=growth,
        n_min=n_min,
        chance_of_step=float(chances_of_steps.sum()),
        likeliest_step=posterior.gaps[int(chances_of_steps.argmax())] if posterior.gaps else None,
    )


def _shares_in_the_growth(parts: pd.DataFrame) -> pd.Series:
    """Return each region's share. One that was surveyed in one year says nothing of growth, and must not dilute it."""
    shares = shares_of_parts(parts)
    spans_years = parts.groupby("series").year.nunique() > 1
    if not spans_years.any():
        return shares
    return shares * spans_years / shares[spans_years].sum()


def _as_logs(stock: Population, surveys: pd.DataFrame) -> pd.DataFrame:
    """Return the surveys with the `log` of each, and that log's `variance`."""
    found = surveys[surveys.value >= 0]
    least = found.value.where(found.value > 0).groupby(found.series).transform("min")
    found = found[least.notna()]
    least = least.dropna()
    if found.empty:
        return found
    # Where no error is stated at all, the curve's extra error stands for the whole of it.
    variance = log_variance(found.cv) if found.cv.notna().any() else pd.Series(0.0, found.index)
    # A zero has no log, but to leave it out would hide a collapse. It is taken as a rough half of its series' least,
    # or, if the series has ended in zeros, as a tenth of that least, counted as well as the rest were.
    is_zero = found.value == 0
    has_ended = _ends_in_zeros(found)
    stand_in = (least / 2).mask(has_ended, least / 10)
    log = np.log(found.value.mask(is_zero, stand_in))
    usual_variance = variance.mask(is_zero).groupby(found.series).transform("median")
    variance = variance.mask(is_zero, math.log1p(_CV_OF_A_ZERO**2)).mask(has_ended, usual_variance)
    # The model takes every estimate of the whole stock at face value. A level for each name would hide their change.
    series = found.series.mask(found.kind == "estimate", ALL_ESTIMATES)
    return found.assign(log=log, variance=variance, series=series)


def _ends_in_zeros(surveys: pd.DataFrame) -> pd.Series:
    """Return which surveys come after their series' last animal, where those are of two years or more."""
    last_seen = surveys.year.where(surveys.value > 0).groupby(surveys.series).transform("max")
    is_after = surveys.year > last_seen
    years_after = surveys.year.where(is_after).groupby(surveys.series).transform("nunique")
    return is_after & (years_after > 1)


def _last_years(surveys: pd.DataFrame, stock: Population, removed_before: Array) -> pd.DataFrame:
    """Return the surveys of the last 30 years, or of the last three surveyed ones, with the removals added back."""
    years = np.unique(surveys.year)
    first = min(years[-1] - _YEARS + 1, years[-_FEWEST_SURVEYS:][0])
    recent = surveys[surveys.year >= first]
    removed = np.interp(recent.year, stock.years, removed_before)
    return recent.assign(log=recent.log + removed - removed[-1])


def removal_rates(stock: Population) -> Array:
    """Return how much each year's recorded removals lower the log of abundance."""
    if stock.removals is None:
        return np.zeros(len(stock.years))
    share = np.nan_to_num(stock.removals) / np.maximum(np.median(stock.abundance, axis=0), 1e-9)
    return np.asarray(-np.log1p(-np.clip(share, 0, 0.99)))


def _removed_before(stock: Population) -> Array:
    """Return, for each year, how much larger the log of abundance would be without the removals of earlier years."""
    yearly = removal_rates(stock)
    return np.asarray(np.cumsum(yearly) - yearly)


def _weights(posterior: _Posterior, chance_of_a_step: float) -> Array:
    priors = np.append(1 - chance_of_a_step, chance_of_a_step * posterior.gap_priors)
    with np.errstate(divide="ignore"):
        log_posterior = posterior.log_weight + np.log(priors)
    weights: Array = np.exp(log_posterior - log_posterior.max())
    return weights / weights.sum()


def _of_one_region(curves: Curves) -> _Posterior:
    gap_priors = np.ones(len(curves.gaps)) / max(len(curves.gaps), 1)
    return _Posterior(curves.log_weight, curves.growth, curves.level, curves.gaps, gap_priors)


def _of_several_regions(curves: Sequence[Curves], shares: Array) -> _Posterior:
    """Average the regions' growths by their `shares`, and add up their levels.

    The stock has one step at most: in one region, or in all of them in the same year. To allow every region a step of
    its own would tilt each curve down a little, and many regions would add up to a sure fall where there is none.
    """
    terms = [_terms_of(own, share) for own, share in zip(curves, shares, strict=True)]
    no_step = np.sum([own[:, :1] for own in terms], axis=0)
    sums = [no_step]
    gaps = []
    priors = []
    for own, own_terms, share in zip(curves, terms, shares, strict=True):
        sums.append(no_step - own_terms[:, :1] + own_terms[:, 1:])
        gaps += own.gaps
        priors += [share / len(own.gaps) for _ in own.gaps]
    year_before = {gap.after: gap.before for gap in sorted(gaps, key=lambda gap: gap.before)}
    for year, before in year_before.items():
        stepped = [own_terms[:, [_column_with(year, own)]] for own, own_terms in zip(curves, terms, strict=True)]
        sums.append(np.sum(stepped, axis=0))
        gaps.append(Gap("", before, year))
        priors.append(1 / len(year_before))

    log_weight, growth, growth_variance, total, total_variance = np.hstack(sums)[:, None]
    level = Normals(np.log(total), total_variance / total**2)
    return _Posterior(log_weight, Normals(growth, growth_variance), level, gaps, np.array(priors) / (sum(priors) or 1))


def _terms_of(curves: Curves, share: float) -> Array:
    """Return what a region adds to the stock's log weight, its growth, its size and their variances, for each step."""
    from scipy.special import softmax

    evidence = np.logaddexp.reduce(curves.log_weight, axis=0)
    within_column = softmax(curves.log_weight, axis=0)
    growth = curves.growth.mixed(within_column)
    level = curves.level.mixed(within_column)
    size = np.exp(level.mean)
    return np.array([evidence, share * growth.mean, share**2 * growth.variance, size, size**2 * level.variance])


def _column_with(year: int, curves: Curves) -> int:
    """Return the column of the curves that step up in a `year`, or the one with no step if they cannot show that."""
    for column, gap in enumerate(curves.gaps, start=1):
        if gap.before < year <= gap.after:
            return column
    return 0
