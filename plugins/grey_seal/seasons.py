"""Splitting the input into the units that are fitted: one colony in one season."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import Array, InputError, IntArray, check_names, format_date
from marmam.plugins.grey_seal.inputs import UNNAMED
from marmam.plugins.grey_seal.priors import stage_columns
from marmam.plugins.grey_seal.settings import SeasonContext, SeasonSettings

_LONGEST_SEASON_DAYS = 180


@dataclass(frozen=True)
class Season:
    """A colony's stage samples in one season, and the total counts that its birth curve corrects.

    `first_birth` is the guess, and day 0 of the model. `counts` has columns colony, date and count.
    """

    colony: str
    year: int
    first_birth: pd.Timestamp
    dates: pd.DatetimeIndex
    pups: Array
    counts: pd.DataFrame

    @property
    def label(self) -> str:
        return f"{self.colony} {self.year}"

    @property
    def survey_dates(self) -> pd.DatetimeIndex:
        """The dates at which proportions are reported: the counts', or else the stage samples'."""
        return pd.DatetimeIndex(self.counts.date if len(self.counts) else self.dates).unique().sort_values()

    def days(self, dates: Iterable[dt.date]) -> Array:
        return np.asarray((pd.DatetimeIndex(dates) - self.first_birth).days, dtype=float)

    def date(self, day: float) -> pd.Timestamp:
        """Return the calendar date nearest to a model day."""
        return self.first_birth + pd.Timedelta(days=round(float(np.clip(day, -36_500, 36_500))))


def split_seasons(context: SeasonContext, mean_days: Array) -> list[Season]:
    """Return the seasons that can be fitted, earliest colony first, and warn of all that is left out."""
    settings = context.settings
    stages, counts = _share_colony_name(context, _samples(context), _counts(context))
    _check_names(context, stages, counts)
    _warn_of_split_seasons(context, stages)
    if settings.colony is not None:
        stages = stages[stages.colony == settings.borrow.get(settings.colony, settings.colony)]
        counts = counts[counts.colony == settings.colony]
    for colony in sorted(set(settings.borrow) & set(stages.colony)):
        context.warn(f"{colony} borrows the birth curve of {settings.borrow[colony]}; its own stages are not used.")
    stages = stages[~stages.colony.isin(list(settings.borrow))]

    columns = stage_columns(stages)
    lender = counts.colony.map(lambda colony: settings.borrow.get(colony, colony))
    seasons = []
    for (colony, year), rows in stages.groupby(["colony", "season"]):
        dates = rows.date.nunique()
        if dates == 1:
            context.warn(f"{colony} {year} was left out: it has stage counts for a single date.")
            continue
        if dates == 2:
            context.warn(
                f"{colony} {year} has only two dates, so its estimates lean heavily on the stage durations assumed."
            )
        if _staged_only_early(rows, columns):
            context.warn(
                f"{colony} {year} was staged only early in its season. The end of births is extrapolated, and can "
                "be wrong by far more than its interval."
            )
        if settings.aggregate:
            rows = rows.groupby("date", as_index=False)[columns].sum()
        rows = rows.sort_values(["date", *columns])  # so that the file's order cannot change the draws
        own_counts = counts[(lender == colony) & (counts.season == year)]
        first_birth = _first_birth(context, colony, year, rows, mean_days)
        pups = rows[columns].to_numpy(dtype=float)
        seasons.append(Season(colony, int(year), first_birth, pd.DatetimeIndex(rows.date), pups, own_counts))
    if not seasons:
        raise context.fault("stages", "no colony has pups staged on two or more dates of one season.")

    used = [row for season in seasons for row in season.counts.index]
    for (colony, year), _ in counts.drop(index=used).groupby(["colony", "season"]):
        context.warn(
            f"The counts of {colony} {year} were not corrected: it has no birth curve. Check the name and the "
            "date against the stage counts, or use the setting 'borrow'."
        )
    guesses: dict[str, list[str]] = {}
    for season in seasons:
        guesses.setdefault(season.colony, []).append(f"{season.first_birth:%Y-%m-%d}")
    context.resolved(first_birth=guesses)
    return sorted(seasons, key=lambda season: (season.year, season.first_birth, season.colony))


def _season_of(dates: Iterable[dt.date], settings: SeasonSettings) -> IntArray:
    """Return the year in which each date's season ends."""
    index = pd.DatetimeIndex(dates)
    years = np.asarray(index.year, dtype=int)
    if settings.season_start_month == 1:
        return years
    return np.where(index.month >= settings.season_start_month, years + 1, years)


def _samples(context: SeasonContext) -> pd.DataFrame:
    stages = context.tables["stages"]
    name = context.files["stages"].name
    empty = stages[stage_columns(stages)].sum(axis=1) == 0
    if empty.any():
        context.warn(f"{name}: rows with no pups say nothing about stages and were skipped: {_rows(stages[empty])}.")
    repeated = stages.duplicated() & ~empty
    if repeated.any():
        context.warn(f"{name}: rows that exactly repeat an earlier one were counted again: {_rows(stages[repeated])}.")
    stages = stages[~empty]
    return stages.assign(season=_season_of(stages.date, context.settings))


def _rows(frame: pd.DataFrame) -> str:
    return ", ".join(map(str, frame.index))


def _counts(context: SeasonContext) -> pd.DataFrame:
    """Add up a day's sites. Counts of the same place on the same day are repeats, and stay apart."""
    records = []
    counts = context.tables.get("counts", pd.DataFrame(columns=["colony", "date", "count"]))
    for (colony, date), rows in counts.groupby(["colony", "date"]):
        sites = rows.get("site", pd.Series("", rows.index))
        if sites.nunique() > 1:
            unclear = sites.duplicated() | (sites == "")
            if unclear.any():
                problem = f"{colony} has several sites on {format_date(date)}, so each needs one named row."
                raise context.fault("counts", problem, row=sites.index[unclear][0], column="site")
            records.append((colony, date, rows["count"].sum()))
            continue
        if len(rows) > 1 and sites.iloc[0] == "":
            context.warn(
                f"{colony} has {len(rows)} counts on {format_date(date)}, taken as repeat counts of the whole "
                "colony. If they are of different places, name each in a 'site' column and they will be added."
            )
        records += [(colony, date, count) for count in sorted(rows["count"], reverse=True)]
    frame = pd.DataFrame(records, columns=["colony", "date", "count"])
    return frame.assign(season=_season_of(frame.date, context.settings))


def _check_names(context: SeasonContext, stages: pd.DataFrame, counts: pd.DataFrame) -> None:
    settings = context.settings
    staged = sorted(set(stages.colony))
    require = partial(check_names, kind="such colony as")
    if settings.colony is not None:
        require("colony", [settings.colony], [*staged, *settings.borrow])
    require("borrow", settings.borrow, [*staged, *counts.colony])
    require("borrow", settings.borrow.values(), [name for name in staged if name not in settings.borrow])
    if isinstance(settings.first_birth, dict):
        require("first_birth", settings.first_birth, staged)
        for colony in settings.first_birth:
            staged_years = set(stages.season[stages.colony == colony])
            _check_guesses(context, _guesses(settings, colony), staged_years, colony)
    elif settings.first_birth is not None:
        _check_guesses(context, [settings.first_birth], set(stages.season))


def _check_guesses(context: SeasonContext, dates: list[dt.date], staged_years: set[int], colony: str = "") -> None:
    """Refuse a guessed first birth whose season was not staged, or has another guess."""
    years = list(_season_of(dates, context.settings))
    for date, year in zip(dates, years, strict=True):
        said = f"Setting 'first_birth': {date} is in the season " + f"{colony} {year}".strip()
        if year not in staged_years:
            raise InputError(f"{said}, which has no stage counts.")
        if years.count(year) > 1:
            raise InputError(f"{said}, which has more than one guess.")


def _share_colony_name(
    context: SeasonContext, stages: pd.DataFrame, counts: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a table with no colony the name that the other table has for it."""
    if set(stages.colony) == {UNNAMED} and counts.colony.nunique() == 1:
        stages = stages.assign(colony=counts.colony.iloc[0])
    if set(counts.colony) == {UNNAMED}:
        if stages.colony.nunique() > 1:
            raise context.fault("counts", "column 'colony' is missing, and the stages are of several colonies.")
        if len(stages):
            counts = counts.assign(colony=stages.colony.iloc[0])
    return stages, counts


def _staged_only_early(rows: pd.DataFrame, columns: list[str]) -> bool:
    """Say whether next to no pup had reached the last two stages on the last date."""
    if len(columns) <= 3:
        return False
    latest = rows[rows.date == rows.date.max()][columns].sum()
    return bool(latest.iloc[-2:].sum() < 0.02 * latest.sum())


def _warn_of_split_seasons(context: SeasonContext, stages: pd.DataFrame) -> None:
    for colony, rows in stages.sort_values("date").groupby("colony"):
        gaps = rows.date.diff().dt.days
        if ((rows.season.diff() > 0) & (gaps < 45)).any():
            context.warn(f"{colony}: surveys a few weeks apart fall in different seasons. Check season_start_month.")
        for year in rows.season[(rows.season.diff() == 0) & (gaps > _LONGEST_SEASON_DAYS / 2)].unique():
            context.warn(f"{colony} {year} has surveys more than three months apart. Check its dates.")


def _first_birth(context: SeasonContext, colony: str, year: int, rows: pd.DataFrame, mean_days: Array) -> pd.Timestamp:
    settings = context.settings
    first_survey = rows.date.min()
    for guess in _guesses(settings, colony):
        if _season_of([guess], settings)[0] == year:
            if not 0 <= (first_survey - pd.Timestamp(guess)).days <= _LONGEST_SEASON_DAYS:
                raise InputError(
                    f"Setting 'first_birth': {guess} cannot be right for {colony}, where pups were first staged "
                    f"on {first_survey:%Y-%m-%d}. Give a date up to six months before that."
                )
            return pd.Timestamp(guess)

    seen = rows.loc[rows.date == first_survey, stage_columns(rows)].sum().to_numpy()
    oldest = int(np.flatnonzero(seen)[-1])
    age = mean_days[:oldest].sum()
    # The pup is taken to be halfway through its stage, unless that is the last, which pups can stay in for weeks.
    if oldest < len(seen) - 1:
        age += mean_days[oldest] / 2
    derived = first_survey - pd.Timedelta(days=round(age))
    context.warn(
        f"{colony} {year}: no first_birth was given, so {format_date(derived)} was derived from the oldest pups "
        f"on {format_date(first_survey)} (stage {oldest + 1}, about {round(age)} days old)."
    )
    return derived


def _guesses(settings: SeasonSettings, colony: str) -> list[dt.date]:
    """Return the dates that the setting first_birth gives for a colony."""
    given = settings.first_birth
    if given is None:
        return []
    if not isinstance(given, dict):
        return [given]
    own = given.get(colony, [])
    return own if isinstance(own, list) else [own]
