"""`grey-seal:mbd`: Myers and Bowen's birth distribution model, by maximum likelihood with a jackknife."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import Array, Context, DataTree, Results, Table, Verdict, check_names
from marmam.plugins.grey_seal import results as common
from marmam.plugins.grey_seal.convolution import STEP, reached_by_age
from marmam.plugins.grey_seal.figures import mbd_figure
from marmam.plugins.grey_seal.priors import read_study, stage_columns
from marmam.plugins.grey_seal.seasons import Season, split_seasons
from marmam.plugins.grey_seal.settings import MbdSettings

_BOUNDS = np.log([(0.2, 200), (0.5, 365)])  # of the births' shape, and of their median in days
_LEAST_SHARE = 1e-12
_OVERDISPERSED = 3


@dataclass(frozen=True)
class Myers:
    """Births after the fixed first one. The first `shape` and `median` are the fit's, and the rest the jackknife's."""

    family: str
    shape: Array
    median: Array
    stage_shape: Array
    stage_rate: Array
    whole_days: bool = False

    @property
    def duration(self) -> Array:
        return np.tile(self.stage_shape / self.stage_rate, (self.shape.size, 1))

    def birth_day(self, percent: float) -> Array:
        from scipy.special import gammaincinv

        if self.family == "gamma":
            return np.asarray(self.median * gammaincinv(self.shape, percent / 100) / gammaincinv(self.shape, 0.5))
        return np.asarray(self.median * (-np.log2(1 - percent / 100)) ** (1 / self.shape))

    def born(self, days: Array) -> Array:
        """Return (fit, day): the share born."""
        from scipy.special import gammainc, gammaincinv

        shape = self.shape[:, None]
        relative = np.maximum(days, 0) / self.median[:, None]
        if self.family == "gamma":
            return np.asarray(gammainc(shape, relative * gammaincinv(shape, 0.5)))
        with np.errstate(over="ignore"):
            return np.asarray(-np.expm1(-np.log(2) * relative**shape))

    def departed(self, days: Array) -> Array:
        return np.zeros((self.shape.size, days.size))

    @property
    def step(self) -> float:
        return 1.0 if self.whole_days else STEP

    def _cells(self, days: Array) -> Any:
        """Count the steps of births that each sample sees. In whole days, it sees those of its own day too."""
        return np.maximum(np.round(days / self.step).astype(int) + self.whole_days, 1)

    def reached(self, days: Array) -> Array:
        """Return the chance of having reached each stage by age. In whole days, each change of stage takes a day."""
        cells = self._cells(days).max()
        return reached_by_age(self.stage_shape, self.stage_rate, cells, self.step, lag=int(self.whole_days))

    def shares(self, days: Array, reached: Array | None = None) -> Array:
        """Return (fit, day, stage): each stage's share of the pups born. The last stage is never left."""
        cells = self._cells(days)
        reached = self.reached(days) if reached is None else reached
        births = np.diff(self.born(self.step * np.arange(cells.max() + 1)))
        in_stage = -np.diff(reached, append=0)
        present = np.stack([births[:, :cell] @ in_stage[:cell][::-1] for cell in cells], axis=1) + 1e-300
        return np.asarray(np.maximum(present / present.sum(axis=2, keepdims=True), _LEAST_SHARE))

    def interval(self, values: Array, *, share: bool = False) -> list[float]:
        """Return the estimate and a t interval from the jackknife, on the logit scale for a share and else the log."""
        from scipy import special, stats

        if np.ptp(values) == 0:
            return [float(values[0])] * 3
        if share:
            scaled = special.logit(np.clip(values, 1e-9, 1 - 1e-9))
            unscale = special.expit
        else:
            scaled = np.log(np.maximum(values, 1e-9))
            unscale = np.exp
        freedom = values.size - 2
        reach = stats.t.ppf(0.975, freedom) * np.sqrt(freedom * scaled[1:].var())
        lower, upper = unscale(np.clip([scaled[0] - reach, scaled[0] + reach], -50, 50))
        return [float(values[0]), float(lower), float(upper)]


def fixed_durations(context: Context[MbdSettings]) -> tuple[Array, Array]:
    """Return the shape and rate of every stage but the last."""
    study = read_study(context).head(len(stage_columns(context.tables["stages"])) - 1)
    return study["shape"].to_numpy(dtype=float), study["rate"].to_numpy(dtype=float)


def unfitted(context: Context[MbdSettings], colony: str) -> Myers:
    """Return a colony's model, before its births have a shape or a median."""
    settings = context.settings
    family = settings.family if isinstance(settings.family, str) else settings.family.get(colony, "gamma")
    return Myers(family, np.empty(0), np.empty(0), *fixed_durations(context), settings.time_step == "day")


def results(context: Context[MbdSettings], fitted: DataTree) -> Results:
    settings = context.settings
    shape, rate = fixed_durations(context)
    if isinstance(settings.family, dict):
        check_names("family", settings.family, context.tables["stages"].colony, "such colony as")
    fits = []
    rows = []
    stuck = []
    for season in split_seasons(context, shape / rate):
        curves = fit_season(season, unfitted(context, season.colony))
        fits.append((season, curves))
        rows.append(_goodness(context, season, curves))
        if np.isclose(np.log([[curves.shape[0]], [curves.median[0]]]), _BOUNDS, atol=0.01).any():
            stuck.append(season.label)
    if stuck:
        context.verdict = Verdict(False, f"Not converged: the likelihood has no maximum for {', '.join(stuck)}.")
    columns = ["colony", "season", "family", "shape", "median_days", "samples", "log_likelihood", "dispersion"]
    caption = "dispersion is the deviance over its degrees of freedom. Near 1, the model explains the counts."
    found = common.answers(context, fits)
    likelihood = Table("likelihood", "Maximum likelihood", pd.DataFrame(rows, columns=columns), caption, "fit")
    return Results(found.findings, [*found.tables, likelihood], [*found.figures, *itertools.starmap(mbd_figure, fits)])


def fit_season(season: Season, model: Myers) -> Myers:
    from scipy.optimize import minimize

    days, day_of = np.unique(season.days(season.dates), return_inverse=True)
    reached = model.reached(days)

    def best(pups: Array, starts: Any) -> Any:
        def misfit(x: Array) -> float:
            shares = replace(model, shape=np.exp(x[:1]), median=np.exp(x[1:])).shares(days, reached)[0, day_of]
            return float(-np.sum(pups * np.log(shares)) / pups.sum())

        options = {"xatol": 1e-4, "fatol": 1e-10}
        return minimize(misfit, min(starts, key=misfit), method="Nelder-Mead", bounds=_BOUNDS, options=options).x

    whole = best(season.pups, np.log(list(itertools.product((1.2, 2, 4, 8), (5, 10, 15, 20, 30, 50)))))
    without = [best(season.pups * keep[:, None], [whole]) for keep in ~np.eye(len(season.pups), dtype=bool)]
    birth_shape, median = np.exp([whole, *without]).T
    return replace(model, shape=birth_shape, median=median)


def _goodness(context: Context[MbdSettings], season: Season, curves: Myers) -> tuple[Any, ...]:
    from scipy import special, stats

    pups = season.pups
    shares = curves.shares(season.days(season.dates))[0]
    shares = shares / shares.sum(axis=1, keepdims=True)
    totals = pups.sum(axis=1)
    deviance = 2 * special.xlogy(pups, pups / (shares * totals[:, None])).sum()
    dispersion = deviance / max(pups.size - len(pups) - 2, 1)
    if dispersion > _OVERDISPERSED:
        context.warn(
            "With its fixed stage durations this model fits the counts poorly (see the table likelihood), and its "
            "intervals do not allow for error in those durations. grey-seal:births estimates them."
        )
    described = (curves.family, curves.shape[0], curves.median[0], len(pups))
    return (season.colony, season.year, *described, stats.multinomial.logpmf(pups, totals, shares).sum(), dispersion)
