"""The paper's Figures 1a to 1d for each season, the colonies side by side, and its Appendix 3."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Axes, Canvas, Context, Figure, format_date, plot_band, shared_legend
from marmam.plugins.grey_seal.myers import Myers
from marmam.plugins.grey_seal.priors import DurationPriors
from marmam.plugins.grey_seal.process import Curves, extra_variance
from marmam.plugins.grey_seal.seasons import Season
from marmam.plugins.grey_seal.settings import BirthsSettings

_MARKERS = "os^Dv<>P"
_DRAWS_PLOTTED = 1000


@dataclass(frozen=True)
class FittedSeason:
    """A fitted season, with the draws of each sample's Dirichlet weight."""

    season: Season
    curves: Curves
    weights: Array

    @cached_property
    def thinned(self) -> Curves:
        every = max(1, self.curves.shift.size // _DRAWS_PLOTTED)
        return Curves(**{name: draws[::every] for name, draws in vars(self.curves).items()})

    def span(self, start: float, end: float) -> tuple[Array, pd.DatetimeIndex]:
        days = np.linspace(start, end, 100)
        return days, self.when(days)

    def when(self, days: Array | list[float] | float) -> pd.DatetimeIndex | pd.Timestamp:
        return self.season.first_birth + pd.to_timedelta(np.clip(days, -365, 730), unit="D")


def all_figures(context: Context[BirthsSettings], seasons: list[FittedSeason], priors: DurationPriors) -> list[Figure]:
    settings = context.settings
    figures = []
    if len(seasons) > 1:
        caption = "Median dates with 95% intervals. The pale bar spans the dates from 1% to 95%."
        draw = partial(_side_by_side, seasons, settings)
        figures.append(Figure("colonies", "Colonies side by side", draw, caption, size=(9, 2 + 0.5 * len(seasons))))
    for one in seasons:
        figure = partial(Figure, group=one.season.label)
        figures += [
            figure(
                "birth-curve",
                "Births",
                partial(_birth_curve, one),
                "Lines are medians and bands are 95% intervals. Points mark the dates of 1%, 50% and 95% of births.",
                size=(9, 5.5),
            ),
            figure(
                "stage-proportions",
                "Pups in each stage",
                partial(_stage_proportions, one),
                "Points are samples; lines and bands are the fitted medians and 95% intervals. Below, the noise "
                "that the model allows each sample (1/w): a high value marks a sample that it fits poorly.",
                "fit",
                size=(9, 6),
            ),
            figure(
                "transitions",
                "Progress through the stages",
                partial(_transitions, one),
                "The share of all the season's pups that have reached each stage, with 95% intervals.",
                "fit",
            ),
        ]
    caption = (
        "How much more a sample's stage counts vary than a multinomial's, for 100 pups. A small w lets the model treat "
        "a sample as noisy. The marks are the fitted samples' median w."
    )
    draw = partial(_extra_variance, np.concatenate([np.median(one.weights, axis=0) for one in seasons]), priors)
    return [*figures, Figure("weight", "The effect of the weight w", draw, caption, "priors", size=(9, 3.8))]


def _extra_variance(fitted: Array, priors: DurationPriors, canvas: Canvas) -> None:
    axes = canvas.subplots()
    weights = np.geomspace(min(1, fitted.min()), max(1000, fitted.max()), 200)
    ratio = partial(extra_variance, pups=100, stages=priors.rate_mean.size)
    axes.plot(weights, ratio(weights), label="Dirichlet-multinomial")
    axes.plot(fitted, ratio(fitted), "|", color=COLOURS[1], markersize=12, label="Fitted samples")
    axes.axhline(1, color="black", linestyle=":", linewidth=1, label="Multinomial: no extra variance")
    axes.set(xscale="log", xlabel="Weight, w", ylabel="Variance over the multinomial's", ylim=(0, None))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}")
    shared_legend(canvas)


def _date_axis(axes: Axes, year: int | None) -> None:
    import matplotlib.dates as mdates

    start, end = axes.get_xlim()
    days_for_each_week_between_ticks = 70 if year else 40
    weeks = max(1, round((end - start) / days_for_each_week_between_ticks))
    axes.xaxis.set_major_locator(mdates.WeekdayLocator(mdates.MO, interval=weeks))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(lambda x, _: format_date(mdates.num2date(x), year=False))  # type: ignore[no-untyped-call]
    axes.set_xlabel(f"Date ({year} season)" if year else "Date")


def _birth_curve(one: FittedSeason, canvas: Canvas) -> None:
    from scipy.stats import gamma

    season = one.season
    curves = one.thinned
    counted = season.counts.date.drop_duplicates()
    last = max([np.median(curves.birth_day(99.5)), *season.days(counted)])
    days, dates = one.span(np.quantile(curves.shift, 0.025) - 1, last + 3)
    cumulative, daily = canvas.subplots(2, sharex=True, height_ratios=[2, 1])
    plot_band(cumulative, dates, 100 * curves.born(days))
    for percent in (1, 50, 95):
        lower, median, upper = np.quantile(one.curves.birth_day(percent), [0.025, 0.5, 0.975])
        cumulative.plot(one.when([lower, upper]), [percent] * 2, color="black", linewidth=1)
        cumulative.plot([one.when(median)], [percent], "o", color="black", markersize=5)
        text = f"{percent}%: {format_date(season.date(median), year=False)}"
        annotate = partial(cumulative.annotate, text, textcoords="offset points")
        if percent == 95:
            annotate((one.when(lower), percent), xytext=(-6, 2), ha="right")
        else:
            annotate((one.when(upper), percent), xytext=(8, -3), ha="left")
    shape = curves.birth_shape[:, None]
    rate = curves.birth_rate[:, None]
    shift = curves.shift[:, None]
    plot_band(daily, dates, 100 * gamma.pdf(days, shape, shift, 1 / rate))
    for date in counted:
        for axes in (cumulative, daily):
            axes.axvline(date, color=COLOURS[1], linestyle="--", linewidth=1.2, label="Date of a count")
    cumulative.set_ylabel("Pups born so far (%)")
    daily.set_ylabel("Born each day (%)")
    _date_axis(daily, season.year)
    if len(counted):
        shared_legend(canvas)


def _stage_proportions(one: FittedSeason, canvas: Canvas) -> None:
    season = one.season
    surveyed = season.days(season.dates)
    start = min(surveyed.min(), float(np.quantile(one.thinned.birth_day(1), 0.975)))
    days, dates = one.span(start, surveyed.max() + 3)
    shares = one.thinned.shares(days)
    axes, noise = canvas.subplots(2, sharex=True, height_ratios=[3.5, 1])
    for stage in range(shares.shape[2]):
        plot_band(axes, dates, shares[:, :, stage], colour=COLOURS[stage % len(COLOURS)])
    _observed_stages(axes, season)
    noise.plot(season.dates, np.median(1 / one.weights, axis=0), "o", color="black", markersize=4)
    noise.set_ylabel("Noise (1/w)")
    noise.set_ylim(0, 1.15 * noise.get_ylim()[1])
    _date_axis(noise, season.year)
    shared_legend(canvas)


def _transitions(one: FittedSeason, canvas: Canvas) -> None:
    curves = one.thinned
    end = np.median(curves.birth_day(99) + curves.duration.sum(axis=1))
    days, dates = one.span(float(np.median(curves.shift)) - 2, float(end))
    entered = curves.entered(days)
    axes = canvas.subplots()
    stages = entered.shape[2] - 1
    for stage in range(stages):
        label = f"Stage {stage + 1}" if stage else "Born (stage 1)"
        marks = {"marker": _MARKERS[stage % len(_MARKERS)], "markevery": 10, "markersize": 4}
        plot_band(axes, dates, entered[:, :, stage], colour=COLOURS[stage % len(COLOURS)], label=label, **marks)
    plot_band(axes, dates, entered[:, :, -1], colour=COLOURS[-1], label="Left the colony", linestyle="--")
    axes.set_ylabel("Proportion of the season's pups")
    _date_axis(axes, one.season.year)
    shared_legend(canvas)


def mbd_figures(season: Season, curves: Myers) -> list[Figure]:
    of_births = "The band is the jackknife's 95% interval."
    of_stages = "Points are samples, and lines are the fit."
    draw_births = partial(_mbd_births, season, curves)
    draw_stages = partial(_mbd_stages, season, curves)
    return [
        Figure("birth-curve", "Births", draw_births, of_births, group=season.label, size=(9, 3.8)),
        Figure("stage-proportions", "Pups in each stage", draw_stages, of_stages, "fit", season.label, (9, 3.8)),
    ]


def _mbd_days(season: Season) -> tuple[Array, pd.DatetimeIndex]:
    days = np.arange(0.25, season.days([*season.dates, *season.counts.date]).max() + 3, 0.25)
    return days, season.first_birth + pd.to_timedelta(days, unit="D")


def _mbd_births(season: Season, curves: Myers, canvas: Canvas) -> None:
    days, dates = _mbd_days(season)
    axes = canvas.subplots()
    born, lower, upper = 100 * np.transpose([curves.interval(each, share=True) for each in curves.born(days).T])
    axes.fill_between(dates, lower, upper, alpha=0.18, linewidth=0)
    axes.plot(dates, born, label="Model")
    for date in season.counts.date.unique():
        axes.axvline(date, color="black", linestyle="--", linewidth=1, label="Date of a count")
    axes.set_ylabel("Pups born so far (%)")
    _date_axis(axes, season.year)
    shared_legend(canvas)


def _mbd_stages(season: Season, curves: Myers, canvas: Canvas) -> None:
    days, dates = _mbd_days(season)
    axes = canvas.subplots()
    stepped = (days % 1 == 0) | (curves.step < 1)
    for stage, share in enumerate(curves.shares(days[stepped])[0].T):
        axes.plot(dates[stepped], share, color=COLOURS[stage % len(COLOURS)])
    _observed_stages(axes, season)
    _date_axis(axes, season.year)
    shared_legend(canvas)


def _observed_stages(axes: Axes, season: Season) -> None:
    for stage, share in enumerate((season.pups / season.pups.sum(axis=1, keepdims=True)).T):
        colour = COLOURS[stage % len(COLOURS)]
        marker = _MARKERS[stage % len(_MARKERS)]
        axes.plot(season.dates, share, marker, color=colour, markersize=5, label=f"Stage {stage + 1}")
    axes.set_ylabel("Proportion of pups in the colony")


def _side_by_side(seasons: list[FittedSeason], settings: BirthsSettings, canvas: Canvas) -> None:
    axes = canvas.subplots()
    latest = max(one.season.year for one in seasons)
    for row, one in enumerate(seasons):
        # Seasons of different years share one calendar.
        to_latest = pd.DateOffset(years=latest - one.season.year)
        events = [
            ("50% born", 0.0, -0.16, COLOURS[0], "o"),
            ("50% weaned", settings.weaning_days, 0.16, COLOURS[1], "s"),
        ]
        for label, lag, offset, colour, marker in events:
            ends = np.array([np.median(one.curves.birth_day(percent)) for percent in (1, 95)])
            middle = np.quantile(one.curves.birth_day(50), [0.025, 0.5, 0.975])
            first, last = one.when(ends + lag) + to_latest
            lower, median, upper = one.when(middle + lag) + to_latest
            y = row + offset
            axes.plot([first, last], [y, y], color=colour, alpha=0.25, linewidth=9, solid_capstyle="butt")
            axes.plot([lower, upper], [y, y], color=colour, linewidth=1.6)
            axes.plot([median], [y], marker, color=colour, label=label)
    axes.set_yticks(range(len(seasons)), [one.season.label for one in seasons])
    axes.invert_yaxis()
    is_one_year = all(one.season.year == latest for one in seasons)
    _date_axis(axes, latest if is_one_year else None)
    shared_legend(canvas)
