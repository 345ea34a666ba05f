"""The tables of `generic:surplus-production`, and the handling of years and catches that `generic:trend` shares."""

import pandas as pd

from marmam.core import CATCH, SURVEYS, YEAR, Context, InputTable, IntArray, Settings, year_spans

CATCHES = InputTable(
    "catches", "Animals landed in each year, after its survey.", [YEAR, CATCH], required=False, unique=["year"]
)
TABLES = [SURVEYS, CATCHES]
ONE_SURVEY = "For PBR from a single estimate, use: marmam fit generic:pbr --data stocks=FILE"


def from_first_year[S: Settings](
    context: Context[S], name: str, table: pd.DataFrame, first_year: int | None
) -> pd.DataFrame:
    """Return a copy of a table without its rows from before the setting `first_year`, if that is set."""
    if first_year is None:
        return table.copy()
    is_early = table.year < first_year
    if is_early.any():
        context.warn(f"The {name} of {year_spans(table.year[is_early])} are before first_year, and are left out.")
    return table[~is_early].copy()


def read_catches[S: Settings](context: Context[S], first_year: int | None) -> pd.Series:
    """Return the catches by year, which are none if there is no table."""
    table = context.tables.get("catches", pd.DataFrame({"year": [], "catch": []}))
    return from_first_year(context, "catches", table, first_year).set_index("year").catch


def check_catch_years[S: Settings](context: Context[S], recorded: set[int], years: IntArray) -> None:
    """Refuse a gap among the years of the catches, and warn of fitted years that lie outside them."""
    gaps = set(range(min(recorded), max(recorded))) - recorded
    if gaps:
        raise context.fault("catches", f"there is no row for {year_spans(gaps)}. Give 0 where none were taken.")
    unrecorded = set(years[:-1]) - recorded
    if unrecorded:
        context.warn(f"There are no catches for {year_spans(unrecorded)}, so they are taken as 0.")
