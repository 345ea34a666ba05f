"""Assessments with some of their rows left out."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from marmam.core._basics import InputError, resolve, suggest
from marmam.core._inputs import Assumption, InputTable, Reading, read_table
from marmam.core._runs import Assessment, rewritten_source
from marmam.core._verbs.batches.batch_file import RowFilter, Value


def subset(assessment: Assessment, rules: Mapping[str, Mapping[str, RowFilter | list[Value]]]) -> Assessment:
    for name, by_column in rules.items():
        reading = read(assessment, name)
        keep = pd.Series(True, reading.frame.index)
        for column, rule in by_column.items():
            if column not in reading.frame:
                raise InputError(f"The table '{name}' has no column '{column}'. {suggest(column, reading.frame)}")
            keep &= _matches(reading.frame[column], rule, f"{name}.{column}")
        if not keep.any():
            raise InputError(f"The subset leaves no row of '{name}'. To leave a table out, use 'without'.")
        assessment = keep_rows(assessment, name, reading, keep)
    return assessment


def tables_given(assessment: Assessment) -> dict[str, InputTable]:
    tables = [item for item in assessment.inputs if isinstance(item, InputTable)]
    return {table.name: table for table in tables if table.name in assessment.sources}


def without_last_surveys(assessment: Assessment, count: int) -> Iterator[tuple[int, Assessment]]:
    """Yield each of the last `count` survey years, with the assessment that lacks its surveys and all later ones."""
    surveys = assessment.model.surveys
    if surveys and surveys.years:
        for year in _last_years(surveys.years(assessment.open(cores=1, progress=False)), count):
            yield year, with_settings(assessment, surveys_before=year)
        return
    tables = surveys.tables if surveys else ()
    readings = {name: read(assessment, name) for name in tables if name in assessment.sources}
    if not readings:
        raise InputError(f"{assessment.name} does not predict its surveys, so it cannot be hindcast.")
    years = _last_years([int(year) for reading in readings.values() for year in reading.frame.year], count)
    if surveys and surveys.last_year:
        last = surveys.last_year(assessment.open(cores=1, progress=False))
        assessment = with_settings(assessment, last_year=int(last))
    for year in years:
        blind = assessment
        for name, reading in readings.items():
            blind = keep_rows(blind, name, reading, reading.frame.year < year)
        yield year, blind


def _last_years(surveyed: Sequence[int], count: int) -> list[int]:
    years = sorted(set(surveyed))
    if count >= len(years):
        raise InputError(f"hindcast.peels is {count}, but only {len(years)} years have a survey. Lower it.")
    return years[-count:]


def with_settings(assessment: Assessment, **changed: object) -> Assessment:
    given = assessment.settings.model_dump(exclude_unset=True) | changed
    return replace(assessment, settings=resolve(assessment.model.settings, given, {}))


def read(assessment: Assessment, name: str) -> Reading:
    tables = tables_given(assessment)
    if not tables:
        raise InputError(
            f"This model reads its own files, so no subset of '{name}' can be taken. Edit a copy of that input, and "
            f'give it to the variant as data.{name} = "FILE".'
        )
    if name not in tables:
        raise InputError(f"The assessment has no table '{name}'. {suggest(name, tables)}")
    return read_table(tables[name], assessment.sources[name], assessment.settings)


def keep_rows(assessment: Assessment, name: str, reading: Reading, keep: pd.Series) -> Assessment:
    """Keep some rows of a table. What was assumed in reading it cannot be seen in those, so it goes in the notes."""
    sources = dict(assessment.sources)
    notes = list(assessment.notes)
    if not keep.any() and not next(item.required for item in assessment.inputs if item.name == name):
        del sources[name]
    elif not keep.all():
        sources[name] = rewritten_source(f"a subset of {sources[name].name}", reading.frame[keep], reading)
        notes += [warning for warning in reading.warnings if isinstance(warning, Assumption)]
    return replace(assessment, sources=sources, notes=notes)


def _matches(cells: pd.Series, rule: RowFilter | list[Value], place: str) -> pd.Series:
    kinds: dict[str, tuple[type, str, Callable[[Any], Any]]] = {
        "M": (dt.date, "dates, as 2021-01-31 with no quotes", pd.Timestamp),
        "O": (str, "text in quotes", str),
    }
    kind, wanted, convert = kinds.get(cells.dtype.kind, (float, "numbers", float))
    if cells.dtype.kind == "M":
        cells = cells.dt.tz_localize(None).dt.normalize()

    def typed(value: Value) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"The subset of {place} takes {wanted}, not '{value}'.")
        return convert(value)

    def among(values: Sequence[Value]) -> pd.Series:
        if absent := [value for value in values if not (cells == typed(value)).any()]:
            raise InputError(f"The subset names {place} = {absent[0]}, which no row has.".replace(".0,", ","))
        return cells.isin([typed(value) for value in values])

    if isinstance(rule, list):
        return among(rule)
    keep = ~among(rule.without)
    if rule.start is not None:
        keep &= cells >= typed(rule.start)
    if rule.to is not None:
        keep &= cells <= typed(rule.to)
    return keep
