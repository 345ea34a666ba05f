"""The checked data of one stock, laid out by year."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, IntArray, suggest, year_spans
from marmam.plugins.beluga.carcasses import read_carcasses, read_life_history
from marmam.plugins.beluga.colour import grey_by_age
from marmam.plugins.beluga.life_history import LifeHistory
from marmam.plugins.beluga.process import degradation
from marmam.plugins.beluga.settings import BelugaSettings

SURVEYS = ("photo_surveys", "visual_surveys")
SOURCES = {
    "photo_surveys": "photographic surveys",
    "visual_surveys": "visual surveys",
    "young": "young in photographs",
    "carcasses": "carcasses",
    "dystocia": "deaths in calving",
    "proportion_grey": "proportion grey",
    "hunt_sample": "colours in the hunt",
    "harvest": "catches",
}


class BinomialColumns(NamedTuple):
    """The columns of a source that counts some animals among others."""

    part: str
    whole: str


BINOMIAL = {
    "young": BinomialColumns("young", "seen"),
    "dystocia": BinomialColumns("dystocia", "examined"),
    "hunt_sample": BinomialColumns("grey", "examined"),
}


@dataclass(frozen=True)
class Stock:
    """A stock's checked data, with its settings and its life history.

    `observed` has a table for each source given, in order of year. `covariates` are in their own units.
    A year's hazards act between the summer before and its own, so they are held for `years[1:]`.
    """

    settings: BelugaSettings
    life: LifeHistory
    years: IntArray
    observed: Mapping[str, pd.DataFrame]
    covariates: pd.DataFrame
    grey: Array

    @cached_property
    def recent_years(self) -> IntArray:
        return self.years[self.years >= self.settings.settled_year]

    @cached_property
    def hunt_years(self) -> IntArray:
        return self.years[1:][self.years[1:] <= self.settings.last_hunt_year]

    @cached_property
    def degradation(self) -> Array:
        return np.asarray(degradation(self.years[1:], self.settings.settled_year, self.settings.xi))

    @cached_property
    def standardised(self) -> pd.DataFrame:
        return ((self.covariates - self.covariates.mean()) / self.covariates.std()).fillna(0.0)

    @property
    def surveys(self) -> list[str]:
        """The kinds of abundance survey that were given."""
        return [name for name in SURVEYS if name in self.observed]

    @property
    def betas(self) -> list[str]:
        return [f"beta_{name}" for name in self.covariates]

    @property
    def n_first(self) -> str:
        return f"n_{self.years[0]}"

    @property
    def n_last(self) -> str:
        return f"n_{self.years[-1]}"

    def rows(self, source: str) -> IntArray:
        """Return where a source's years are in `years`."""
        return np.asarray(self.observed[source].year.to_numpy() - self.years[0])


def read_stock(context: Context[BelugaSettings]) -> Stock:
    settings = context.settings
    life = read_life_history(context)
    observed = {name: context.tables[name] for name in SOURCES if name in context.tables}
    if "carcasses" in observed:
        observed["carcasses"] = read_carcasses(context, life)
    if "harvest" in observed:
        observed["harvest"] = _catches(context)
    if "dystocia" in observed:
        observed["dystocia"] = _necropsies(context)
    for name, (part, whole) in BINOMIAL.items():
        if name in observed:
            excess = observed[name].query(f"{part} > {whole}").year.items()
            context.refuse(name, [(row, part, f"in {year}, {part} is more than {whole}.") for row, year in excess])

    last_year = settings.last_year
    if not last_year:
        ends = [table.get("last_year", table.year).max() for table in observed.values() if len(table)]
        last_year = int(max(ends, default=settings.first_year))
    observed = {name: _in_span(context, name, table, last_year) for name, table in observed.items()}
    observed = {name: table for name, table in observed.items() if len(table)}
    if not set(SURVEYS) & set(observed):
        raise InputError(
            "There is no abundance survey: add --data photo_surveys=FILE or --data visual_surveys=FILE. The other "
            "sources give shares and catches, which leave the size of today's stock to the priors."
        )
    if last_year <= settings.settled_year:
        raise InputError(f"The fit ends in {last_year}, and needs years after settled_year ({settings.settled_year}).")
    if settings.recent_from > last_year and "covariates" in context.tables:
        raise InputError(f"recent_from ({settings.recent_from}) is after the last year, {last_year}. Lower it.")
    if absent := [label for name, label in SOURCES.items() if name not in observed]:
        context.caveat(f"Missing: this fit has no data on {', '.join(absent)}.")
    years = np.arange(settings.first_year, last_year + 1)
    covariates = _covariates(context, years[years >= settings.settled_year])
    context.resolved(last_year=last_year, age_classes=list(life.first_ages), covariates=list(covariates))
    return Stock(settings, life, years, observed, covariates, grey_by_age(context, life.middle_age))


def covariate_name(heading: str) -> str:
    """Return a heading in lower case and without accents, with its words joined by underscores."""
    unaccented = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    return "_".join(re.findall(r"[a-z0-9]+", unaccented.lower()))


def _catches(context: Context[BelugaSettings]) -> pd.DataFrame:
    table = context.tables["harvest"].dropna()
    last = context.settings.last_hunt_year
    late = table[(table.year > last) & (table.catch > 0)].year.items()
    context.refuse(
        "harvest",
        [(row, "year", f"{year} is after last_hunt_year ({last}). Raise that setting.") for row, year in late],
    )
    return table[table.year <= last].astype(int)


def _necropsies(context: Context[BelugaSettings]) -> pd.DataFrame:
    table = context.tables["dystocia"].sort_values("year")
    table["last_year"] = table.get("last_year", table.year).fillna(table.year).astype(int)
    backwards = table.index[table.last_year < table.year]
    overlapping = table.index[table.year <= table.last_year.cummax().shift()]
    faults = [(row, "last_year", "the span ends before it starts.") for row in backwards]
    faults += [(row, "year", "this year is already in an earlier span.") for row in overlapping]
    context.refuse("dystocia", faults)
    return table


def _in_span(context: Context[BelugaSettings], name: str, table: pd.DataFrame, last_year: int) -> pd.DataFrame:
    first = context.settings.first_year
    early = table.year[table.year <= first].items()
    context.refuse(
        name, [(row, "year", f"{year} is not after first_year ({first}). Lower that setting.") for row, year in early]
    )
    late = table.get("last_year", table.year) > last_year
    if late.any():
        context.warn(
            f"{context.files[name].name}: {year_spans(table.year[late])} left out, as last_year is {last_year}."
        )
    return table[~late].sort_values(list(table))


def _covariates(context: Context[BelugaSettings], years: IntArray) -> pd.DataFrame:
    wanted = context.settings.covariates
    table = context.tables.get("covariates", pd.DataFrame({"year": years}))
    table = table.set_index("year").rename(columns=covariate_name).reindex(years)
    if table.columns.has_duplicates or "" in table:
        raise context.fault("covariates", "each column needs a name of its own, with a letter or a digit in it.")
    names = list(table) if wanted is None else list(dict.fromkeys(map(covariate_name, wanted)))
    for name in names:
        if name not in table:
            raise InputError(f"There is no covariate '{name}'. {suggest(name, table)}")
        if table[name].nunique() < 2:
            raise context.fault("covariates", f"it does not vary in {year_spans(years)}.", column=name)
        if table[name].hasnans:
            context.warn(f"The covariate {name} is taken at its mean in {year_spans(years[table[name].isna()])}.")
    return table[names]
