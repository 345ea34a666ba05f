"""The answers: dates of births and weaning, stage durations, and corrected counts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from marmam.core import Array, Context, DataTree, Finding, Judgement, Results, Table, estimates, format_date, pooled
from marmam.plugins.grey_seal import figures
from marmam.plugins.grey_seal.parameters import element_labels
from marmam.plugins.grey_seal.priors import carried_forward, duration_priors
from marmam.plugins.grey_seal.process import Curves, Interval
from marmam.plugins.grey_seal.seasons import Season, split_seasons
from marmam.plugins.grey_seal.settings import BirthsSettings, SeasonContext
from marmam.plugins.grey_seal.trend import trends

BIRTH_PERCENTS = (0, 1, 50, 95)
WEANING_PERCENTS = (1, 15, 25, 35, 45, 50, 55, 65, 75, 85, 95)

TABLES = {
    "birth_dates": (
        ["percent"],
        "Dates of births",
        "The date by which each percentage of pups is born; 0 is the first birth.",
    ),
    "weaning_dates": (["percent"], "Dates of weaning", "The date by which each percentage of pups is weaned."),
    "pup_production": (
        ["date", "count"],
        "Pup production",
        "Each count divided by the proportion born by its date. The interval reflects the timing of births "
        "alone: not counting error, deaths, or pups that had left.",
    ),
    "proportion_born": (["date"], "Proportion born", "The share of the season's pups born by each date."),
    "proportion_departed": (
        ["date"],
        "Proportion departed",
        "The share of the season's pups that had left by each date.",
    ),
    "stage_durations": (["stage"], "Stage durations", "Mean days spent in each stage."),
}
_IF_PRESENT = (
    "Each count divided by the proportion of pups that were born and had not left by its date. The interval reflects "
    "the timing of births and departures alone: not counting error or deaths."
)
_MOST_DEPARTED = 0.1
_BORN_WORTH_A_WARNING = 0.5


class BirthCurves(Protocol):
    """A season's births, by either model. Arrays have a row for each draw, or each fit of the jackknife."""

    @property
    def duration(self) -> Array: ...
    def birth_day(self, percent: float) -> Array: ...
    def born(self, days: Array) -> Array: ...
    def departed(self, days: Array) -> Array: ...
    def interval(self, values: Array, *, share: bool = False) -> Interval: ...


def results(context: Context[BirthsSettings], fitted: DataTree) -> Results:
    priors = duration_priors(context)
    posterior = fitted["posterior"].to_dataset()
    context.labels |= element_labels(posterior)
    plotted = []
    for season in split_seasons(context, priors.mean_days):
        own = posterior.sel(group=season.label)
        weights = pooled(own["w"])[:, own["observation_group"].values == season.label]
        plotted.append(figures.FittedSeason(season, Curves.from_posterior(own), weights))
    found = answers(context, [(one.season, one.curves) for one in plotted])
    carried = pd.concat(carried_forward(one.season.label, one.curves.duration, one.curves.rate) for one in plotted)
    caption = "To use these in a later fit, give it --data durations=RUN. The setting study picks one."
    return Results(
        found.findings,
        [
            *found.tables,
            _present_daily(plotted),
            Table("durations", "Stage durations, as priors for a later season", carried, caption, "priors"),
        ],
        [*found.figures, *figures.all_figures(context, plotted, priors)],
        found.checks,
    )


def _present_daily(plotted: Sequence[figures.FittedSeason]) -> Table:
    frames = []
    for one in plotted:
        first_births = np.median(one.curves.birth_day(1))
        last_births = np.median(one.curves.birth_day(99))
        stay = np.median(one.curves.duration.sum(axis=1))
        days = np.arange(np.floor(first_births), last_births + stay)
        labels = {"colony": one.season.colony, "date": [one.season.date(day) for day in days]}
        frames.append(estimates(one.curves.born(days) - one.curves.departed(days), **labels))
    caption = (
        "The share of the season's pups that were born and had not left. Give it to pup-survey as --data present=RUN."
    )
    return Table("present", "Proportion present, day by day", pd.concat(frames), caption, "fit")


def answers(context: SeasonContext, fits: Sequence[tuple[Season, BirthCurves]]) -> Results:
    rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in TABLES}
    for season, curves in fits:
        for name, row in _rows(context, season, curves):
            rows[name].append(row)
    tables = []
    for name, (keys, title, caption) in TABLES.items():
        frame = pd.DataFrame(rows[name], columns=["colony", "season", *keys, "median", "lower", "upper"])
        if name == "pup_production" and _corrects_for_departures(context):
            tables.append(Table(name, title, frame, _IF_PRESENT))
        else:
            tables.append(Table(name, title, frame, caption))
    findings = []
    for season, curves in fits:
        findings += _findings(context, season, curves)
    trend = trends([(season, curves.interval(curves.birth_day(50))) for season, curves in fits])
    return Results([*findings, *trend.findings], [*trend.tables, *tables], trend.figures, _departure(context, fits))


def _corrects_for_departures(context: SeasonContext) -> bool:
    """Say whether counts are corrected for the pups that have left, as well as for those not yet born."""
    return isinstance(context.settings, BirthsSettings) and context.settings.correction == "present"


def _counted_share(context: SeasonContext, season: Season, curves: BirthCurves, date: pd.Timestamp) -> Interval:
    """Return the share of the season's pups that a count on this date is taken to hold."""
    day = season.days([date])
    share = curves.born(day)
    if _corrects_for_departures(context):
        share = share - curves.departed(day)
    return curves.interval(share[:, 0], share=True)


def _largest_counts(season: Season) -> Iterator[tuple[str, pd.Timestamp, int]]:
    """Yield each colony's label, and the date and size of its largest count, which gives the paper's estimate."""
    for colony, counts in season.counts.groupby("colony", sort=False):
        date, count = counts.loc[counts["count"].idxmax(), ["date", "count"]]
        yield f"{colony} {season.year}", date, count


def _departure(context: SeasonContext, fits: Sequence[tuple[Season, BirthCurves]]) -> list[Judgement]:
    gone = []
    for season, curves in fits:
        for group, date, _ in _largest_counts(season):
            _, departed = _born_and_departed(season, curves, date)
            gone.append((departed.estimate, group, date))
    if not gone or not isinstance(context.settings, BirthsSettings):
        return []
    share, group, date = max(gone)
    said = f"{group}: about {share:.0%} of pups had left before the count of {format_date(date)}."
    if _corrects_for_departures(context):
        return [Judgement("departure", "pass", f"{said} Pup production is corrected for them.")]
    if share <= _MOST_DEPARTED:
        return [Judgement("departure", "pass", said)]
    failed = {group for share, group, _ in gone if share > _MOST_DEPARTED}
    colonies = {*(season.label for season, _ in fits), *(group for _, group, _ in gone)}
    detail = f"{said} To correct pup production for them, add --set correction=present"
    return [Judgement("departure", "fail", detail, spares=sorted(colonies - failed))]


def _dates(season: Season, curves: BirthCurves, percent: float, lag: float = 0) -> list[pd.Timestamp]:
    return [season.date(day + lag) for day in curves.interval(curves.birth_day(percent))]


def _born_and_departed(season: Season, curves: BirthCurves, date: pd.Timestamp) -> tuple[Interval, Interval]:
    day = season.days([date])
    born = curves.born(day)[:, 0]
    departed = curves.departed(day)[:, 0]
    return curves.interval(born, share=True), curves.interval(departed, share=True)


def _production(count: int, share: Interval) -> Interval:
    """Return the pups born, for a count that holds this share of them. The more it holds, the fewer there are."""
    return Interval(count / share.estimate, lower=count / share.upper, upper=count / share.lower)


def _rows(context: SeasonContext, season: Season, curves: BirthCurves) -> Iterator[tuple[str, tuple[object, ...]]]:
    key = (season.colony, season.year)
    for percent in BIRTH_PERCENTS:
        yield "birth_dates", (*key, percent, *_dates(season, curves, percent))
    for percent in WEANING_PERCENTS:
        yield "weaning_dates", (*key, percent, *_dates(season, curves, percent, context.settings.weaning_days))
    for stage, days in enumerate(curves.duration.T, start=1):
        yield "stage_durations", (*key, stage, *curves.interval(days))
    surveys = list(season.counts[["colony", "date"]].drop_duplicates().itertuples(index=False))
    if not surveys:
        surveys = [(season.colony, date) for date in season.survey_dates]
    for colony, date in surveys:
        born, departed = _born_and_departed(season, curves, date)
        yield "proportion_born", (colony, season.year, date, *born)
        yield "proportion_departed", (colony, season.year, date, *departed)
    for colony, date, count in season.counts[["colony", "date", "count"]].itertuples(index=False):
        share = _counted_share(context, season, curves, date)
        if _can_correct(share):
            yield "pup_production", (colony, season.year, date, count, *_production(count, share))


def _can_correct(share: Interval) -> bool:
    return share.lower > 1e-3


def _findings(context: SeasonContext, season: Season, curves: BirthCurves) -> list[Finding]:
    weaning = context.settings.weaning_days
    findings = [
        _date_finding("First birth", season, curves, 0),
        replace(_date_finding("50% born", season, curves, 50), leading=True),
        _date_finding("95% born", season, curves, 95),
        _date_finding("50% weaned", season, curves, 50, weaning),
        _date_finding("95% weaned", season, curves, 95, weaning),
    ]
    _warn_of_early_counts(context, season, curves)
    findings += _count_findings(context, season, curves)
    return sorted(findings, key=lambda finding: finding.group != season.label)  # colonies that borrow go last


def _date_finding(label: str, season: Season, curves: BirthCurves, percent: float, lag: float = 0) -> Finding:
    """Return the date that is `lag` days after `percent` of the pups are born."""
    median, lower, upper = _dates(season, curves, percent, lag)
    if np.ptp(curves.birth_day(percent)) == 0:
        return Finding(f"{label} (fixed)", format_date(median), group=season.label)
    interval = f"{format_date(lower, year=False)} to {format_date(upper, year=False)}"
    return Finding(label, format_date(median), interval, season.label)


def _warn_of_early_counts(context: SeasonContext, season: Season, curves: BirthCurves) -> None:
    for colony, counts in season.counts.groupby("colony", sort=False):
        group = f"{colony} {season.year}"
        for date in counts.date.unique():
            born, _ = _born_and_departed(season, curves, date)
            if born.estimate < _BORN_WORTH_A_WARNING:
                effect = "rests mostly on the model" if _can_correct(born) else "is impossible, and is left out"
                context.warn(
                    f"{group}: most births came after the count of {format_date(date)}, so its correction {effect}."
                )


def _count_findings(context: SeasonContext, season: Season, curves: BirthCurves) -> list[Finding]:
    """Return each colony's largest count, the share of its pups that it holds, and the pup production."""
    is_corrected = _corrects_for_departures(context)
    word = "present" if is_corrected else "born"
    label = "Present then" if is_corrected else "Born by then"
    findings = []
    for group, date, count in _largest_counts(season):
        share = _counted_share(context, season, curves, date)
        if not _can_correct(share):
            context.warn(f"{group}: the share {word} by {format_date(date)} is too uncertain to correct that count.")
            continue
        _, departed = _born_and_departed(season, curves, date)
        if departed.estimate > _MOST_DEPARTED and not is_corrected:
            context.warn(
                f"{group}: about {departed.estimate:.0%} of pups may have left before the count of "
                f"{format_date(date)}. Pup production is not corrected for them."
            )
        production = _production(count, share)
        findings += [
            Finding("Largest count", f"{count:,} on {format_date(date, year=False)}", "", group),
            Finding(label, f"{share.estimate:.1%}", f"{share.lower:.1%} to {share.upper:.1%}", group),
            Finding(
                "Pup production",
                f"{production.estimate:,.0f}",
                f"{production.lower:,.0f} to {production.upper:,.0f}",
                group,
                note="The interval leaves out counting error.",
                leading=True,
            ),
        ]
    return findings
