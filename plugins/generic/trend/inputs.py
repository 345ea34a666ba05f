"""The tables of `generic:trend`, and the counts that they hold."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marmam.core import YEAR, Array, Column, Context, InputError, InputTable, IntArray, estimate_columns, shell_quote
from marmam.plugins.generic.inputs import CATCHES, ONE_SURVEY, check_catch_years, from_first_year, read_catches
from marmam.plugins.generic.trend.settings import TrendSettings

_MOST_CELLS = 30_000_000  # of sites times years squared, which is what the fit holds in memory
_SITE = Column(
    "site",
    "text",
    required=False,
    aliases=["site name", "location", "haulout", "haul-out site", "rookery", "colony", "colonie", "echouerie", "lieu"],
    guesses=[
        "site id",
        "site code",
        "station",
        "beach",
        "island",
        *(
            f"{place} {code}"
            for place in ("area", "subarea", "region", "subregion", "zone")
            for code in ("", "id", "code", "name")
        ),
    ],
)
_SERIES = [
    Column("series", "text", required=False, blanks=True, aliases=["serie"]),
    Column("type", "text", required=False, aliases=["kind"]),
]
COUNTS = InputTable(
    "counts",
    "Counts, or estimates with their errors, by year or date and by any site. Sites may be rows or columns.",
    [YEAR, _SITE, *estimate_columns("count", aliases=["counts", "denombrement", "compte"], counts=True)],
    required=False,
)
SURVEYS = replace(
    COUNTS,
    name="surveys",
    description="In place of counts, the table that the surplus production model takes.",
    columns=[YEAR, _SITE, *estimate_columns(aliases=["abundance", "abondance"], counts=True), *_SERIES],
)
TABLES = [COUNTS, SURVEYS, CATCHES]


@dataclass(frozen=True)
class Counts:
    """The counts and the catches, laid out by year.

    `rows` has year, site, count and cv, which is blank for a plain count. `table` and `column` name their source.
    `indices` are those that are left out of the fit.
    """

    table: str
    column: str
    rows: pd.DataFrame
    years: IntArray
    catch: Array  # NaN in a year with no record
    series: list[str]
    indices: pd.DataFrame

    @property
    def sites(self) -> list[str]:
        return sorted(set(self.rows.site))

    @property
    def site_of(self) -> IntArray:
        """Each count's place among the sites."""
        return np.asarray(pd.Index(self.sites).get_indexer(self.rows.site))

    @property
    def year_of(self) -> IntArray:
        """Each count's place among the years."""
        return np.asarray(self.rows.year - self.years[0])


def read_counts(context: Context[TrendSettings]) -> Counts:
    settings = context.settings
    given = [name for name in ("counts", "surveys") if name in context.tables]
    if len(given) == 2:
        raise InputError("generic:trend takes one table of counts, and was given both counts and surveys. Drop one.")
    if not given:
        raise InputError(
            "generic:trend needs one table of counts: add --data counts=FILE, or else --data surveys=FILE."
        )
    (name,) = given
    column = "count" if name == "counts" else "estimate"
    every_row = from_first_year(context, name, context.tables[name], settings.first_year)
    table, series = _without_indices(context, every_row)
    indices = every_row.drop(index=table.index).rename(columns={column: "index"})
    rows = pd.DataFrame({"year": table.year, "site": table.get("site", "all"), "count": table[column], "cv": table.cv})
    rows["cv"] = rows.cv.where(rows["count"] > 0)
    if rows.year.nunique() < 2:
        raise context.fault(name, f"a trend needs counts in at least 2 different years. {ONE_SURVEY}")
    if not rows["count"].any():
        raise context.fault(name, "every count is 0, so there is no trend to estimate.")

    catches = read_catches(context, settings.first_year)
    last_data_year = int(max([rows.year.max(), *catches.index]))
    if settings.last_year is not None and settings.last_year < last_data_year:
        raise InputError(f"last_year is {settings.last_year}, but the data run to {last_data_year}.")
    first_year = settings.first_year or rows.year.min()
    last_year = settings.last_year or last_data_year
    years = np.arange(first_year, last_year + 1)
    if rows.site.nunique() * years.size**2 > _MOST_CELLS:
        raise context.fault(
            name, "it has too many sites for so many years. Set first_year, or join sites into regions."
        )
    if len(catches):
        check_catch_years(context, set(catches.index), years)
    rows = rows.sort_values(["site", "year", "count", "cv"])  # so that the file's order cannot change the draws
    return Counts(name, column, rows, years, catches.reindex(years).to_numpy(dtype=float), series, indices)


def _without_indices(context: Context[TrendSettings], table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows to fit, and the names of their series. An index cannot be added to a total."""
    if "type" in table:
        kinds = table["type"].str.casefold()
        is_index = kinds.isin(["index", "indice"])
        unknown = table.index[~is_index & ~kinds.isin(["absolute", "absolu"])]
        context.refuse("surveys", [(row, "type", "this must be absolute or index.") for row in unknown])
        if is_index.all():
            if "series" in table and table.series.nunique() > 1:
                flag = "--set " + shell_quote(f"rows.surveys.{context.heading('surveys', 'series')}=NAME")
                raise context.fault("surveys", f"indices cannot be added up, so choose one of them with {flag}")
            return table, ["index"]
        if is_index.any():
            context.warn(
                "generic:trend follows the absolute surveys alone, so the indices are left out. The model generic "
                "fits them too."
            )
        table = table[~is_index]
    series = sorted(set(table.get("series", [])))
    if len(series) > 1 and "site" not in table and "type" not in table:
        flag = "--set " + shell_quote(f"columns.surveys.site={context.heading('surveys', 'series')}")
        context.assume(
            f"The series {', '.join(series)} are each taken for the whole stock. If that is right, add a column 'type' "
            f"that says absolute. If they are sites that add up to it, add {flag}"
        )
    return table, series
