"""The tables of `generic:surplus-production`, and the handling of years and catches that `generic:trend` shares."""

from typing import Any

import pandas as pd

from marmam.core import CATCH, SURVEYS, YEAR, Context, InputTable, year_spans

CATCHES = InputTable(
    "catches", "Animals landed in each year, after its survey.", [YEAR, CATCH], required=False, unique=["year"]
)
TABLES = [SURVEYS, CATCHES]
ONE_SURVEY = "For PBR from a single estimate, use: marmam fit generic:pbr --data stocks=FILE"


def from_first_year(context: Context[Any], name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table without its rows from before the setting first_year."""
    is_early = table.year < (context.settings.first_year or 0)
    if is_early.any():
        context.warn(f"The {name} of {year_spans(table.year[is_early])} are before first_year, and are left out.")
    return table[~is_early].copy()


def read_catches(context: Context[Any]) -> pd.Series:
    """Return the catches by year, which are none if there is no table."""
    table = context.tables.get("catches", pd.DataFrame({"year": [], "catch": []}))
    return from_first_year(context, "catches", table).set_index("year").catch


def check_catch_years(context: Context[Any], recorded: set[int], years: Any) -> None:
    gaps = set(range(min(recorded), max(recorded))) - recorded
    if gaps:
        raise context.fault("catches", f"there is no row for {year_spans(gaps)}. Give 0 where none were taken.")
    unrecorded = set(years[:-1]) - recorded
    if unrecorded:
        context.warn(f"There are no catches for {year_spans(unrecorded)}, so they are taken as 0.")
