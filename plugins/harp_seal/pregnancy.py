"""Pregnancy rates by year and age class: observed where the sample is large enough, and smoothed elsewhere."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marmam.core import Array, Context, IntArray, Settings
from marmam.plugins.harp_seal import smoother
from marmam.plugins.harp_seal.settings import StockSettings

CLASSES = ("4", "5", "6", "7", "8+")
_YOUNGEST = 4
_OLDEST = 8
_FEWEST_NEIGHBOURS = 6
_YEARS_EXTRAPOLATED = 3


@dataclass(frozen=True)
class Pregnancy:
    """The samples and the rates of pregnancy, as arrays of (year, class).

    `rate` is what the model uses, and `size` the binomial size that has its variance.
    """

    sampled: Array
    pregnant: Array
    smoothed: Array
    rate: Array
    size: Array
    observed: NDArray[np.bool_]

    @property
    def rate_cv(self) -> Array:
        """The sampling error of each year's 8+ rate."""
        return np.asarray(np.sqrt((1 - self.rate[:, -1]) / np.maximum(self.rate[:, -1] * self.size[:, -1], 1)))

    def redraw(self, rng: np.random.Generator, replicates: int, correlation: float, *, all_years: bool) -> Array:
        """Return (year, class, replicate) binomial rates, tied by a Gaussian copula: one a year, or one for all."""
        from scipy.special import bdtr, ndtri

        rates = np.empty((*self.rate.shape, replicates))
        for year in range(len(rates)):
            if year == 0 or not all_years:
                shared, *own = rng.standard_normal((1 + len(CLASSES), replicates))
            for age, noise in enumerate(own):
                size = int(self.size[year, age])
                thresholds = ndtri(bdtr(np.arange(size), size, self.rate[year, age]))
                normal = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * noise
                rates[year, age] = np.searchsorted(thresholds, normal) / size
        return rates


def read_pregnancy[S: StockSettings](context: Context[S], years: IntArray) -> Pregnancy:
    settings = context.settings
    table = checked_pregnancy(context)
    shape = (years.size, len(CLASSES))
    sampled, pregnant, smoothed, size = (np.zeros(shape) for _ in range(4))
    for age, name in enumerate(CLASSES):
        rows = table[table.age == _YOUNGEST + age]
        if rows.empty:
            raise context.fault("pregnancy", f"no female of class {name} was sampled in any year.")
        samples = smoother.Samples(*(rows[column].to_numpy(dtype=float) for column in ("year", "preg", "n")))
        smoothed[:, age], size[:, age] = _smooth(context, name, samples, settings.smoother_spans[age], years)
        yearly = rows.set_index("year").reindex(years, fill_value=0)
        sampled[:, age] = yearly.n
        pregnant[:, age] = yearly.preg
    observed = sampled >= settings.min_sample
    rate = np.where(observed, pregnant / np.maximum(sampled, 1), smoothed)
    return Pregnancy(sampled, pregnant, smoothed, rate, np.where(observed, sampled, size), observed)


def checked_pregnancy[S: Settings](context: Context[S]) -> pd.DataFrame:
    """Return the samples by year and class, with the oldest ages pooled."""
    table = context.tables["pregnancy"]
    file = context.files["pregnancy"].name
    faults = []
    for row in table[(table.preg > table.n) | (table.preg.isna() & (table.n > 0))].itertuples():
        found = "the number pregnant is blank" if pd.isna(row.preg) else f"{row.preg:g} are pregnant"
        faults.append(
            (row.Index, "preg", f"in {row.year}, {row.n} females of age {row.age} were sampled, but {found}.")
        )
    context.refuse("pregnancy", faults)
    table = table[table.n > 0]
    if "prob" in table:
        odd = table[(table.prob - table.preg / table.n).abs() > 0.01]
        if len(odd):
            years = ", ".join(map(str, odd.year.unique()))
            context.warn(f"{file}: prob is not preg / n in {years}. The counts are used.")
    young = table[table.age < _YOUNGEST]
    if len(young):
        context.warn(
            f"{file}: {young.n.sum()} females under {_YOUNGEST} are not used; the model takes none to be pregnant."
        )
    pooled = table.assign(age=table.age.clip(upper=_OLDEST))
    return pooled.groupby(["age", "year"], as_index=False)[["n", "preg"]].sum()


def _smooth[S: StockSettings](
    context: Context[S], name: str, samples: smoother.Samples, span: float, years: IntArray
) -> tuple[Array, Array]:
    """Return the smoothed rates, and the binomial sizes that have their variances."""
    total = samples.trials.sum()
    if smoother.neighbours(samples, span) < _FEWEST_NEIGHBOURS:
        context.warn(
            f"Class {name} was sampled in only {samples.x.size} years, so its pooled rate stands in for a smoother."
        )
        return np.full(years.size, samples.successes.sum() / total), np.full(years.size, total)
    # A quadratic soon runs wild beyond its data.
    points = np.clip(years, samples.x.min() - _YEARS_EXTRAPOLATED, samples.x.max() + _YEARS_EXTRAPOLATED)
    if (points != years).any():
        context.warn(
            f"Class {name} was sampled only from {samples.x.min():.0f} to {samples.x.max():.0f}. Its pregnancy "
            f"rate is held constant from {_YEARS_EXTRAPOLATED} years beyond those."
        )
    fits = [smoother.fit_at(samples, span, point) for point in points]
    logits = np.array([fit.value for fit in fits])
    exact = np.exp(-np.logaddexp(0, -logits))
    variance = exact * (1 - exact) * np.array([fit.se for fit in fits]) ** 2
    size = np.clip(np.round(1 / np.maximum(variance, 1e-12)), 1, total)
    if context.settings.smoother == "interpolated":
        logits = smoother.interpolate(samples, span, points)
    return np.exp(-np.logaddexp(0, -logits)), size


def resampling_check(pregnancy: Pregnancy, years: IntArray, rng: np.random.Generator) -> pd.DataFrame:
    """Return the paper's check: the variance of 1,000 resamples of a large 8+ sample, against the binomial's."""
    rows = []
    for year, sampled, pregnant in zip(years, pregnancy.sampled[:, -1], pregnancy.pregnant[:, -1], strict=True):
        if sampled > 75:
            females = np.arange(sampled) < pregnant
            rate = pregnant / sampled
            for size in range(10, 80, 5):
                variance = rng.choice(females, (1000, size)).mean(axis=1).var(ddof=1)
                rows.append((int(year), size, variance, rate * (1 - rate) / size))
    return pd.DataFrame(rows, columns=["year", "sample_size", "resampled_variance", "binomial_variance"])
