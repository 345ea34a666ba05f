"""The tables that a JAGS stock takes, and its own data written out as those tables."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import YEAR, Array, Column, Context, InputError, InputTable, Results, Table
from marmam.core._inputs import OverridingTable
from marmam.jags._language import names_in
from marmam.jags._stock.preparing import Prepared
from marmam.jags._stock.reading.outline import Outline
from marmam.jags._stock.settings import StockSettings
from marmam.jags._stock.tables.given_table import name_in
from marmam.jags._stock.tables.survey_data import meaning_of_its_years, observation_listed_by
from marmam.jags._stock.tables.survey_layouts import SurveyLayout, survey_layouts
from marmam.jags._stock.tables.table_columns import column_headed
from marmam.jags._stock.tables.year_counts import counts_ending_the_years
from marmam.jags._stock.tables.yearly_data import yearly_columns, yearly_table
from marmam.jags._values import as_arrays

type Preparing = Callable[[Context[StockSettings]], Prepared]

_AS_THE_MODEL_TAKES_THEM = "Values are as the model takes them, so a column of logs needs a log."


def tables_taken(prepared: Preparing, *, are_all_the_data: bool) -> list[InputTable]:
    yearly = OverridingTable(
        "yearly",
        "The model's data that go by year, each under its name in the JAGS file. A blank is a missing value.",
        [YEAR],
        required=are_all_the_data,
        unique=["year"],
        others=Column("datum", "number", "one for each datum", blanks=True, unit="any"),
        overrides="data",
        further_description=f"A row for each survey, with its calendar year. {_AS_THE_MODEL_TAKES_THEM}",
        filled_in=partial(_filled_in, prepared),
        lacking=partial(_lacking, prepared),
        data_of=partial(_data_of, prepared),
    )
    return [yearly]


def tables_to_fill_in(context: Context[StockSettings], outline: Outline, first_year: int) -> Results:
    caption = f"Add a row for a new year, and refit with --data yearly=FILE. {_AS_THE_MODEL_TAKES_THEM}"
    tables = [Table("yearly_data", "The yearly data", yearly_table(context, outline, first_year), caption, "fit")]
    for layout in _layouts_to_fill_in(outline, first_year):
        caption = f"Add a row for a new survey, and refit with --data {layout.name}=FILE. {_AS_THE_MODEL_TAKES_THEM}"
        if layout.index.is_in_doubt:
            caption += f" {meaning_of_its_years(layout, outline.data)}"
        title = f"The data of the surveys {layout.name}"
        tables.append(Table(f"{layout.name}_data", title, layout.table(outline.data), caption, "fit"))
    return Results(tables=tables)


def _layouts_to_fill_in(outline: Outline, first_year: int) -> list[SurveyLayout]:
    return [layout for layout in survey_layouts(outline, first_year) if observation_listed_by(layout, outline) is None]


def _filled_in(prepare: Preparing, context: Context[StockSettings]) -> dict[str, pd.DataFrame]:
    prepared = prepare(context)
    outline = prepared.outline
    if outline is None:
        raise InputError(prepared.lacking)
    tables = {"yearly": yearly_table(context, outline, prepared.first_year)}
    for layout in _layouts_to_fill_in(outline, prepared.first_year):
        tables[layout.name] = layout.table(outline.data)
    return tables


def _data_of(prepare: Preparing, context: Context[StockSettings]) -> tuple[dict[str, Array], set[str]]:
    prepared = prepare(context)
    outline = prepared.outline
    if outline is None:
        return as_arrays(prepared.data), set()
    in_tables = {column.name for column in yearly_columns(outline)} | counts_ending_the_years(outline)
    for layout in survey_layouts(outline, prepared.first_year):
        in_tables |= {column.name for column in layout.columns} | layout.counts
        in_tables |= {index.name for index in layout.indices.values()}
    return as_arrays(prepared.data), in_tables


def _lacking(prepare: Preparing, context: Context[StockSettings], headings: Collection[str]) -> list[str]:
    prepared = prepare(context)
    variables = names_in(prepared.source.text())
    columns = [column_headed(name_in(heading), variables) for heading in headings]
    names = dict.fromkeys(column.name for column in columns if column is not None)
    return [name for name in names if not np.size(prepared.data.get(name, ()))]
