"""One side of a comparison: a run, with all that is read from it, each when it is first needed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from marmam.core._basics import InputError, MarmamError, readable_name
from marmam.core._contract import Population
from marmam.core._runs import FITS, ComparedRun, RunLike, StoredRun, as_run, refuse_a_comparison
from marmam.core._verbs.comparing.answers import answers_of_run
from marmam.core._verbs.comparing.fitted_data import FittedData, fitted_data
from marmam.core._verbs.comparing.history import abundance_in, history_from, is_of_unknown_stocks, stored_history
from marmam.core._verbs.comparing.monte_carlo import with_errors
from marmam.core._verbs.reopening import Reopened


class Side:
    """A `run` that is compared, under its `label`."""

    def __init__(self, run: RunLike, label: str = "") -> None:
        self.run = as_run(run)
        self.label = label or readable_name(self.run.path)
        refuse_a_comparison(self.run)
        if self.run.manifest.batch is not None:
            raise InputError(f"{self.run.path} is a batch. Give one of its fits, from {self.run.path / FITS}.")

    @cached_property
    def opened(self) -> Reopened | None:
        """The run with its model, or None if its plugin is missing or no longer takes its inputs."""
        try:
            opened = Reopened(self.run, writing=False)
            return opened if opened.context else None
        except MarmamError:
            return None

    @cached_property
    def data(self) -> FittedData:
        return fitted_data(self.run, self.opened)

    @cached_property
    def history(self) -> pd.DataFrame:
        history = stored_history(self.run)
        if is_of_unknown_stocks(self.run, history) and self.opened is not None and self._populations:
            return history_from(self._populations, self.opened.model.statistic)
        return history

    @cached_property
    def answers(self) -> ComparedRun:
        answers = answers_of_run(self.run, self.label, self.history)
        years = [stock.year for stock in answers.stocks if stock.year is not None]
        if not years:
            years = [year for table in self.data.tables.values() for year in table.years]
        return replace(answers, last_year=max(years, default=None))

    @cached_property
    def _populations(self) -> Mapping[str, Population]:
        try:
            return {} if self.opened is None else self.opened.populations
        except MarmamError:  # its draws are gone, or today's plugin cannot use them
            return {}

    def answers_in(self, shared_years: Mapping[str, int], only_region: str | None) -> ComparedRun:
        """Return its answers with each region's shared year. A lone stock takes the name `only_region`, if given."""
        advice = {one.region: one for one in self.run.manifest.advice.stocks}
        stocks = []
        for stock in self.answers.stocks:
            own_name = stock.region
            region = own_name if only_region is None else only_region
            year = shared_years.get(region)
            stock = replace(stock, region=region, shared_year=year, shared=abundance_in(self.history, own_name, year))
            draws = self._populations.get(own_name) if self.run.verdict.converged is not False else None
            stocks.append(with_errors(self.run, stock, advice.get(own_name), draws))
        return replace(self.answers, stocks=stocks)

    def history_in(self, only_region: str | None) -> pd.DataFrame:
        return self.history if only_region is None else self.history.assign(region=only_region)


def lone_region(sides: Sequence[Side]) -> str | None:
    """Return the last run's name for the stock, if no run has several. They need not then name it alike."""
    if any(len(side.answers.stocks) > 1 for side in sides):
        return None
    names = [stock.region for side in sides for stock in side.answers.stocks]
    return names[-1] if names else None


def why_backwards(old: ComparedRun, new: ComparedRun) -> str:
    """Say why the run that was given as the earlier one seems to be the later, or return ''."""
    if old.last_year and new.last_year and old.last_year != new.last_year:
        return f"{old.label} runs to a later year than {new.label}" if old.last_year > new.last_year else ""
    if old.advice_year and new.advice_year and old.advice_year > new.advice_year:
        return f"{old.label} gives advice for a later year than {new.label}"
    return ""


def shared_years(sides: Sequence[Side]) -> dict[str, int]:
    """Return, for each region that several runs have, the last year that all of those estimate."""
    only_region = lone_region(sides)
    years: dict[str, list[set[int]]] = {}
    for side in sides:
        for region, rows in side.history_in(only_region).groupby("region"):
            years.setdefault(str(region), []).append(set(map(int, rows.year)))
    in_common = {region: set.intersection(*each) for region, each in years.items() if len(each) > 1}
    return {region: max(common) for region, common in in_common.items() if common}


def labels_of(runs: Sequence[StoredRun]) -> list[str]:
    """Name each run by its folder, with as many of the folders above it as will tell them apart."""
    paths = [run.path.resolve() for run in runs]
    if len(set(paths)) < len(paths):
        twice = next(run.path for run, path in zip(runs, paths, strict=True) if paths.count(path) > 1)
        raise InputError(f"{twice} is given twice. Give each run once.")
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return [readable_name(Path(*path.parts[-depth:]).as_posix()) for path in paths]
