"""The steps of a bridge that change its data: revised rows, each table's new rows, and then the rest of its files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeGuard

import pandas as pd

from marmam.core._inputs import OWN_HEADINGS, InputTable, ReaderSettings, Source
from marmam.core._runs import Change, rewritten_source, table_source
from marmam.core._verbs.comparing.data_differences import (
    are_both_by_year,
    array_differences,
    data_hashes,
    matched_tables,
)
from marmam.core._verbs.comparing.data_settings import names_that_differ, with_values_of
from marmam.core._verbs.comparing.fitted_data import FittedData, as_read_today
from marmam.core._verbs.comparing.matching_rows import MatchedRows
from marmam.core._verbs.comparing.recipe import Recipe
from marmam.core._verbs.reopening import Reopened


@dataclass(frozen=True)
class PlannedStep:
    """Some `changes`, and the `recipe` that has them and all those before."""

    changes: Sequence[Change]
    recipe: Recipe


def data_steps(old: Reopened, new: Reopened, start: Recipe, end: Recipe) -> list[PlannedStep]:
    """Return the steps. They end on the new run's own files, unless its model is another one."""
    before = as_read_today(start.sources, old)
    after = as_read_today(end.sources, new)
    dating = names_that_differ(before.settings.dating, after.settings.dating)
    describing = names_that_differ(before.settings.describing, after.settings.describing)
    is_recast = any(rows.is_recast for rows in matched_tables(before, after).values())
    may_be_recast = is_recast or _has_more_than_rows(before, after) or bool(before.tables.keys() - after.tables.keys())
    steps = list(_row_steps(old, new, before, after, start))
    if start.model != end.model:  # data that the old model would misread change with the model
        return [] if (dating and before.data_file) or (describing and is_recast) else steps

    files = _changed_files(before, after)
    steps = _ending_on_the_new_data(steps, before, after, start, end)
    # A model's file is written for its data's years and units. JAGS would fit it without data that have gone.
    is_file_tied = bool(files) and (is_recast or bool(before.arrays.keys() - after.arrays.keys()))
    if (dating and before.data_file) or (describing and may_be_recast) or is_file_tied:
        return [_as_one_step(steps, files, [*dating, *describing], start, end)]
    if dating and steps:
        steps = _with_dating(steps, dating, end)
    recipe = steps[-1].recipe if steps else start
    if files and describing:
        return [*steps, _as_one_step([], files, describing, recipe, end)]
    for name in files:
        recipe = replace(recipe, sources=_with(recipe.sources, {name: end.sources.get(name)}))
        steps.append(PlannedStep([Change("file", name)], recipe))
    return steps


def _ending_on_the_new_data(
    steps: Sequence[PlannedStep], before: FittedData, after: FittedData, start: Recipe, end: Recipe
) -> list[PlannedStep]:
    """Return the steps of the rows, so that the last has the new run's own data, read as that run read them."""
    with_old_files = _with(end.sources, {name: start.sources.get(name) for name in _changed_files(before, after)})
    settings = with_values_of(start.settings, end.settings, list(ReaderSettings.model_fields))
    with_new_data = replace(start, sources=with_old_files, settings=settings)
    if steps and not _has_more_than_rows(before, after):
        return [*steps[:-1], PlannedStep(steps[-1].changes, with_new_data)]
    if steps or data_hashes(before) != data_hashes(after) or settings != start.settings:
        return [*steps, PlannedStep([Change("data file")], with_new_data)]
    return []


def _as_one_step(
    steps: Sequence[PlannedStep], files: Sequence[str], names: Sequence[str], start: Recipe, end: Recipe
) -> PlannedStep:
    """Join some steps of the data with the `files` and the settings without which they would be misread."""
    changes = [change for step in steps for change in step.changes]
    changes += [Change("file", name) for name in files]
    changes += [Change("data setting", name) for name in names]
    last = steps[-1].recipe if steps else start
    settings = with_values_of(last.settings, end.settings, names)
    return PlannedStep(changes, replace(last, sources=end.sources, settings=settings))


def _with_dating(steps: Sequence[PlannedStep], names: Sequence[str], end: Recipe) -> list[PlannedStep]:
    """Change the years that are read along with the first new rows, which the old ones might leave out."""
    first = next((place for place, step in enumerate(steps) if step.changes[0].kind == "new rows"), 0)
    dated = list(steps[:first])
    settings_changed = [Change("data setting", name) for name in names]
    for step in steps[first:]:
        recipe = replace(step.recipe, settings=with_values_of(step.recipe.settings, end.settings, names))
        dated.append(PlannedStep([*step.changes, *settings_changed], recipe))
        settings_changed = []
    return dated


def _row_steps(
    old: Reopened, new: Reopened, before: FittedData, after: FittedData, start: Recipe
) -> Iterator[PlannedStep]:
    matched = matched_tables(before, after)
    is_one_model = old.run.model == new.run.model
    keeps_its_columns = not is_one_model or bool(before.data_file)
    if keeps_its_columns:
        matched = {name: rows for name, rows in matched.items() if _means_the_same(name, rows, old, new)}

    def new_version(name: str, *, only_revised: bool = False) -> Source | None:
        frame = after.tables[name].frame.reset_index(drop=True)
        if only_revised:
            frame = _without_new_data(frame, before.tables[name].frame, matched[name])
        if keeps_its_columns:
            frame = frame.filter(list(before.tables[name].frame))
        return _as_source(name, frame, new) if len(frame) else None

    revised = {name: new_version(name, only_revised=True) for name, rows in matched.items() if rows.is_revised}
    if not keeps_its_columns:
        revised |= dict.fromkeys(before.tables.keys() - after.tables.keys())
    recipe = replace(start, sources=_with(start.sources, revised))
    if revised:
        yield PlannedStep([Change("revised rows")], recipe)
    declared = [item.name for item in new.model.inputs]
    for name in dict.fromkeys([*declared, *after.tables]):
        is_a_new_table = not keeps_its_columns and name in after.tables and name not in before.tables
        if is_a_new_table or (name in matched and (matched[name].added or matched[name].filled)):
            recipe = replace(recipe, sources=_with(recipe.sources, {name: new_version(name)}))
            yield PlannedStep([Change("new rows", name)], recipe)


def _without_new_data(new: pd.DataFrame, old: pd.DataFrame, rows: MatchedRows) -> pd.DataFrame:
    """Return the new table without its added rows. An old row stays until new data fill it in or take its place."""
    old_places = {after: before for before, after in (*rows.filled, *rows.replaced)}
    revised = new.drop(index=list({*rows.added, *old_places}))
    if not old_places:
        return revised
    waiting = old.iloc[list(old_places.values())].set_axis(list(old_places))
    return pd.concat([revised, waiting.filter(list(new))]).sort_index()


def _means_the_same(name: str, rows: MatchedRows, old: Reopened, new: Reopened) -> bool:
    """Say whether the old model can take the new table. Two models may use one name for counts and for shares."""
    declared = [
        [(item.description, item.columns) for item in opened.model.inputs if _is_table(item, name)]
        for opened in (old, new)
    ]
    return declared[0] == declared[1] and not rows.dropped_columns


def _is_table(item: object, name: str) -> TypeGuard[InputTable]:
    return isinstance(item, InputTable) and item.name == name


def _as_source(name: str, frame: pd.DataFrame, opened: Reopened) -> Source:
    reading = opened.context.host.readings.get(name)
    if reading is None:  # its rows come from a data file
        return table_source(f"{name}.csv", frame, [OWN_HEADINGS])
    return rewritten_source(f"{name}.csv", frame, reading)


def _with(sources: Mapping[str, Source], changed: Mapping[str, Source | None]) -> dict[str, Source]:
    """Return some inputs with others in their place. None takes one away."""
    return {name: source for name, source in {**sources, **changed}.items() if source is not None}


def _changed_files(before: FittedData, after: FittedData) -> list[str]:
    """Return the inputs that differ and that hold no data that could be read, such as a model's file."""
    data = {*before.tables, *after.tables, before.data_file, after.data_file}
    hashes = [{name: source.sha256 for name, source in one.sources.items()} for one in (before, after)]
    return [name for name in hashes[0] | hashes[1] if name not in data and hashes[0].get(name) != hashes[1].get(name)]


def _has_more_than_rows(before: FittedData, after: FittedData) -> bool:
    """Say whether two data files differ in anything that the steps of their rows could not change."""
    if not before.data_file or not after.data_file:
        return before.data_file != after.data_file
    tables = matched_tables(before, after).values()
    has_other_columns = any(rows.added_columns or rows.dropped_columns for rows in tables)
    has_other_tables = not are_both_by_year(before, after) or before.tables.keys() != after.tables.keys()
    return has_other_columns or has_other_tables or any(array_differences(before, after))
