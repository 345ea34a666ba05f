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

    With `as_released`, a retrospective that does not say what to peel by is read as the earlier formats read it.

    Attributes:
        by: What each peel drops one more of: `survey`, `year` or `date`.
        could_peel_surveys: Whether that is, or under today's reading would be, what a peel drops by default.
    """

    def __init__(self, assessment: Assessment, retrospective: Retrospective, *, as_released: bool) -> None:
        self._retrospective = retrospective
        keeps_its_reading = as_released and retrospective.by is None
        has_years = bool(_with_column(_readings(assessment), "year"))
        if not retrospective.tables and retrospective.by != "date" and not (keeps_its_reading and has_years):
            assessment = _with_its_data_as_tables(assessment)
        self._assessment = assessment
        self.by, self._readings = _tables_to_peel(assessment, retrospective)
        self.could_peel_surveys = self.by != "date" and _has_surveys_in(assessment, retrospective.tables)
        if self.by == "survey" and assessment.model.population is None:
            raise InputError(f'{assessment.name} has no surveys of a stock to peel. Give retrospective.by = "year".')
        if retrospective.by is None and self.could_peel_surveys and not as_released:
            self.by = "survey"
        peels_all = set(_with_column(_readings(assessment), "year")) <= set(self._readings)
        self._goes_back_in_time = self.by != "date" and peels_all and not keeps_its_reading

    def peels(self, last_year: float, base: StoredRun | None) -> Iterator[tuple[End, Assessment]]:
        """Yield each peel's end and its assessment. Tables may run on past the `last_year` of the fitted `base`."""
        for end in self._ends(last_year, base)[1 : self._retrospective.peels + 1]:
            peeled = self._assessment
            for name, reading in self._readings.items():
                peeled = keep_rows(peeled, name, reading, self._when(reading.frame) <= end)
            yield end, _as_of(peeled, end) if self._goes_back_in_time else peeled

    def projection(self, project: Mapping[str, Any], end: End) -> Mapping[str, Any]:
        """Return a projection's settings without those that belong to a later year than a peel's `end`."""
        if not self._goes_back_in_time:
            return project
        lasting = {name: value for name, value in project.items() if name not in OF_A_PROJECTION_IN_ITS_YEAR}
        waivers = _waivers_as_of(project, end)
        return lasting | waivers if waivers.get("waive") else lasting

    def _ends(self, last_year: float, base: StoredRun | None) -> list[End]:
        """Return the years or the dates that a fit could end on, the base's first."""
        found = {value for reading in self._readings.values() for value in self._when(reading.frame).dropna()}
        if self.by == "date":
            return sorted(found, reverse=True)
        if self.by == "survey" and base is not None:
            surveyed = _surveyed_years(base)
            if surveyed or self._retrospective.by:  # a model that names none is otherwise peeled by year
                found = surveyed
        return sorted((int(year) for year in found if year <= last_year), reverse=True)

    def _when(self, frame: pd.DataFrame) -> pd.Series:
        column = "date" if self.by == "date" else "year"
        if column not in frame:
            return frame.date.dt.year
        # A row that pools several years goes when the last of them does.
        return frame.filter([column, f"last_{column}"]).max(axis="columns")


def _readings(assessment: Assessment, names: Sequence[str] | None = None) -> dict[str, Reading]:
    return {name: read(assessment, name) for name in names or tables_given(assessment)}


def _with_column(readings: Mapping[str, Reading], column: str) -> dict[str, Reading]:
    return {name: reading for name, reading in readings.items() if column in reading.frame}


def _tables_to_peel(assessment: Assessment, retrospective: Retrospective) -> tuple[str, dict[str, Reading]]:
    """Return what to peel by, and the tables to peel: by default all for years, and the first for dates."""
    named = retrospective.tables or []
    readings = _readings(assessment, named)
    yearly = _with_column(readings, "year")
    dated = _with_column(readings, "date")
    by = retrospective.by or ("year" if yearly else "date")
    if by == "date":
        found = dated if named else dict(itertools.islice(dated.items(), 1))
    else:
        found = yearly | dated if yearly else {}
    if not found or set(named) - set(found):
        column = {"survey": "year", None: "year or date"}.get(retrospective.by, retrospective.by)
        raise InputError(f"A retrospective needs tables with a column {column}.")
    return by, found


def _has_surveys_in(assessment: Assessment, named: Sequence[str] | None) -> bool:
    """Say whether a model has a stock whose surveys are known to be among the tables to peel, if any are `named`."""
    model = assessment.model
    if model.population is None:
        return False
    if not named:
        return True
    return model.surveys is not None and bool(set(named) & set(model.surveys.tables))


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


def _waivers_as_of(settings: Mapping[str, Any], end: int) -> dict[str, Any]:
    """Return the waivers that had been given by then. One with no year is for the base's data."""
    if not settings.get("waive"):
        return {}
    given_for = {name: year for name, year in settings.get("waived_for", {}).items() if year <= end}
    return {
        "waive": {name: why for name, why in settings["waive"].items() if name in given_for},
        "waived_for": given_for,
    }
