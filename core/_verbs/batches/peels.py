"""A retrospective's fits: the assessment as it could have been made in earlier years."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from marmam.core._basics import InputError
from marmam.core._inputs import OWN_HEADINGS, Reading, overriding_table, with_further_tables
from marmam.core._runs import OF_A_PROJECTION_IN_ITS_YEAR, Assessment, StoredRun, table_source
from marmam.core._verbs.batches.batch_file import Retrospective
from marmam.core._verbs.batches.subsets import keep_rows, read, tables_given, with_settings
from marmam.core._verbs.old_runs import reopen

type End = int | pd.Timestamp  # a peel's last year or date


class Peeler:
    """Cuts an assessment short, as a `retrospective` asks. One that cannot be done is refused at once.

    Attributes:
        by: What each peel drops one more of: `survey`, `year` or `date`.
    """

    def __init__(self, assessment: Assessment, retrospective: Retrospective, *, may_choose_surveys: bool) -> None:
        self._count = retrospective.peels
        self._is_chosen = retrospective.by is not None
        named = retrospective.tables or []
        self._assessment = assessment
        self._readings = {name: read(assessment, name) for name in named or tables_given(assessment)}
        could_be_by_survey = retrospective.by == "survey" or (retrospective.by is None and may_choose_surveys)
        if not named and (could_be_by_survey or not self._with("year")):
            self._assessment = _with_its_data_as_tables(assessment)
            self._readings = {name: read(self._assessment, name) for name in tables_given(self._assessment)}

        yearly = self._with("year")
        dated = self._with("date")
        self.by = retrospective.by or ("year" if yearly else "date")
        if self.by == "date":
            found = dated if named else dict(itertools.islice(dated.items(), 1))
        else:
            found = yearly | dated if yearly else {}
        if not found or set(named) - set(found):
            column = {"survey": "year", None: "year or date"}.get(retrospective.by, retrospective.by)
            raise InputError(f"A retrospective needs tables with a column {column}.")
        self._readings = found
        self.has_surveys = self.by != "date" and _could_lose_surveys(assessment, named)
        if self.by == "survey" and not self.has_surveys:
            raise InputError(
                'retrospective.by is "survey", but there are no surveys of a stock among the tables to peel. Add their '
                'table to retrospective.tables, or give by = "year".'
            )
        if could_be_by_survey and self.has_surveys:
            self.by = "survey"

    def _with(self, column: str) -> dict[str, Reading]:
        return {name: reading for name, reading in self._readings.items() if column in reading.frame}

    def peels(self, last_year: float, base: StoredRun | None) -> Iterator[tuple[End, Assessment]]:
        """Yield each peel's end and its assessment. Tables may run on past the `last_year` of the fitted `base`."""
        for end in self._ends(last_year, base)[1 : self._count + 1]:
            peeled = self._assessment
            for name, reading in self._readings.items():
                peeled = keep_rows(peeled, name, reading, self._when(reading.frame) <= end)
            yield end, peeled if isinstance(end, pd.Timestamp) else _as_of(peeled, end)

    def _ends(self, last_year: float, base: StoredRun | None) -> list[End]:
        """Return the years or the dates that a fit could end on, the base's first."""
        found = {value for reading in self._readings.values() for value in self._when(reading.frame).dropna()}
        if self.by == "date":
            return sorted(found, reverse=True)
        if self.by == "survey" and base is not None:
            surveyed = _surveyed_years(base)
            if surveyed or self._is_chosen:  # a model that names none is otherwise peeled by year
                found = surveyed
        return sorted((int(year) for year in found if year <= last_year), reverse=True)

    def _when(self, frame: pd.DataFrame) -> pd.Series:
        column = "date" if self.by == "date" else "year"
        if column not in frame:
            return frame.date.dt.year
        # A row that pools several years goes when the last of them does.
        return frame.filter([column, f"last_{column}"]).max(axis="columns")


def _could_lose_surveys(assessment: Assessment, named: Sequence[str]) -> bool:
    """Say whether a model has a stock, and whether its surveys could be in the tables that are `named`, if any are."""
    model = assessment.model
    if model.population is None:
        return False
    if named and model.surveys and model.surveys.tables:
        return bool(set(named) & set(model.surveys.tables))
    return True


def _surveyed_years(base: StoredRun) -> set[int]:
    """Return the years of the surveys that a fit used, as its checks and its advice know them."""
    stocks = reopen(base, writing=False).review().stocks
    return {int(year) for stock in stocks.values() for year in stock.surveys.year}


def _with_its_data_as_tables(assessment: Assessment) -> Assessment:
    """Give a model whose years are in a data file the same data as tables, which can be cut short."""
    table = overriding_table(assessment.model.inputs)
    if table is None:
        return assessment
    try:
        frames = table.filled_in(assessment.open(cores=1, progress=False))
    except InputError as error:
        raise InputError(f"A retrospective needs to know which of the data go by year. {error}".strip()) from None
    sources = dict(assessment.sources)
    for name, frame in frames.items():
        if name not in sources and len(frame.columns) > 1:
            sources[name] = table_source(f"the data's table {name}", frame, [OWN_HEADINGS])
    return replace(assessment, sources=sources, inputs=with_further_tables(assessment.model.inputs, sources))


def _as_of(assessment: Assessment, end: int) -> Assessment:
    """Return an assessment as it stood when its data ended in `end`. It advises for the next year."""
    settings = assessment.settings
    changed: dict[str, Any] = {"advice_year": end + 1, **_waivers_as_of(settings.model_dump(), end)}
    if (getattr(settings, "last_year", None) or end) > end:
        changed["last_year"] = end
    return with_settings(assessment, **changed)


def projection_as_of(project: Mapping[str, Any], end: End) -> Mapping[str, Any]:
    """Return a projection's settings without those that belong to a later year than a peel's `end`."""
    if isinstance(end, pd.Timestamp):
        return project
    lasting = {name: value for name, value in project.items() if name not in OF_A_PROJECTION_IN_ITS_YEAR}
    waivers = _waivers_as_of(project, end)
    return lasting | waivers if waivers.get("waive") else lasting


def _waivers_as_of(settings: Mapping[str, Any], end: int) -> dict[str, Any]:
    """Return the waivers that had been given by then. One with no year is for the base's data."""
    if not settings.get("waive"):
        return {}
    given_for = {name: year for name, year in settings.get("waived_for", {}).items() if year <= end}
    return {
        "waive": {name: why for name, why in settings["waive"].items() if name in given_for},
        "waived_for": given_for,
    }
