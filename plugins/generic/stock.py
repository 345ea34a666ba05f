"""The checked data, the priors, and what the surveys should see."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, check_names, year_spans
from marmam.plugins.generic.settings import TAXA, ProductionSettings

_TYPES = {"absolute": False, "absolu": False, "index": True, "indice": True}
_FEWEST_YEARS = 2


@dataclass(frozen=True)
class Stock:
    """`surveys` has year, estimate, cv, series and is_index. `catch` is NaN in a year with no record."""

    years: Any
    surveys: pd.DataFrame
    catch: Array
    priors: dict[str, tuple[float, float]]
    default_r_max: float

    @property
    def rows(self) -> Any:
        return self.surveys.year.to_numpy() - self.years[0]

    @property
    def indices(self) -> list[str]:
        return sorted(set(self.surveys.series[self.surveys.is_index]))

    @property
    def scale_of(self) -> Any:
        """For each survey, 0 if it is absolute, and otherwise its index's number from 1."""
        return np.array([self.indices.index(r.series) + 1 if r.is_index else 0 for r in self.surveys.itertuples()])


def read_stock(context: Context[ProductionSettings]) -> Stock:
    settings, surveys = context.settings, _surveys(context)
    catches = context.tables.get("catches", pd.DataFrame({"year": [], "catch": []})).set_index("year").catch
    span = [*surveys.year, *catches.index]
    if settings.last_year is not None and settings.last_year < max(span):
        raise InputError(f"last_year is {settings.last_year}, but the data run to {max(span):.0f}.")
    years = np.arange(int(min(span)), (settings.last_year or int(max(span))) + 1)
    if len(catches) and (gaps := set(range(catches.index.min(), catches.index.max())) - set(catches.index)):
        raise context.fault("catches", f"there is no row for {year_spans(gaps)}. Give 0 where none were taken.")
    if len(catches) and (unknown := set(years[:-1]) - set(catches.index)):
        context.warn(f"There are no catches for {year_spans(unknown)}, so they are taken as 0.")
    if settings.taxon is None:
        context.warn(
            "taxon is not set, so the defaults are a pinniped's. For a whale, --set taxon=cetacean: its PBR is a third."
        )
    absolute = surveys.estimate[~surveys.is_index]
    if absolute.empty and settings.k_prior is None:
        raise InputError("Indices alone do not say how many animals there are. Add an absolute survey, or set k_prior.")
    if absolute.empty:
        context.warn("With no absolute survey, the size of the stock rests on k_prior and the catches.")
    r_max, process_sd = TAXA[settings.taxon or "pinniped"]
    priors = {
        "r_max": settings.r_max_prior or (r_max, 0.4),
        "theta": settings.theta_prior,
        "process_sd": settings.process_sd_prior or (process_sd, 0.5),
        "extra_cv": settings.extra_cv_prior,
        "k": settings.k_prior or (absolute.max() + catches.sum() / 2, 1.0),
    }
    context.resolved(taxon="pinniped", pbr_r_max=r_max, last_year=int(years[-1]))
    context.resolved(**{f"{name}_prior": list(map(float, prior)) for name, prior in priors.items()})
    return Stock(years, surveys, catches.reindex(years).to_numpy(dtype=float), priors, r_max)


def _surveys(context: Context[ProductionSettings]) -> pd.DataFrame:
    table = context.tables["surveys"]
    # Where the file gives both, the se is used, since a CV is usually rounded more.
    cv = table.cv.where(table.se == table.cv * table.estimate, table.se / table.estimate)
    is_index = _which_are_indices(context)
    checks = [
        (
            ~cv.between(0.002, 3) & (table.se / table.estimate == cv) & bool(context.heading("surveys", "se")),
            "se",
            "this is not in the estimate's units. A CV goes in 'cv'.",
        ),
        (is_index.isna(), "type", "this must be absolute or index."),
    ]
    context.refuse(
        "surveys", sorted((row, column, problem) for bad, column, problem in checks for row in table.index[bad])
    )
    surveys = table[["year", "estimate"]].assign(cv=cv, series=table.get("series", ""), is_index=is_index.astype(bool))
    surveys["series"] = surveys.series.mask(
        surveys.series == "", surveys.is_index.map({True: "index", False: "absolute"})
    )
    for name, own in surveys.groupby("series"):
        if own.is_index.nunique() > 1:
            raise context.fault("surveys", f"the series '{name}' is both absolute and an index.", column="type")
        if own.year.duplicated().any():
            repeated = year_spans(own.year[own.year.duplicated()])
            context.warn(
                f"'{name}' has more than one survey in {repeated}. Each is taken as an estimate of the whole stock."
            )
        if own.is_index.all() and own.year.nunique() == 1:
            context.warn(f"The index '{name}' has one year, so it says nothing about the stock.")
    if "type" not in table and context.settings.indices is None and surveys.series.nunique() > 1:
        context.warn(
            "Every series is taken as absolute abundance. To mark one as an index, add the column 'type' or the "
            "setting indices."
        )
    if surveys.year.nunique() < _FEWEST_YEARS:
        raise context.fault("surveys", f"at least {_FEWEST_YEARS} different years need a survey.")
    return surveys.sort_values(["year", "series", "estimate", "cv"])


def _which_are_indices(context: Context[ProductionSettings]) -> pd.Series:
    table, named = context.tables["surveys"], context.settings.indices
    series = table.get("series", pd.Series("index", table.index)).replace("", "index")
    if named is not None:
        check_names("indices", named, series, "series")
        return series.isin(named)
    if "type" in table:
        return table["type"].str.casefold().map(_TYPES)
    for column in ("series", "estimate"):
        if re.search("ind(ex|ice)|cpue", heading := context.heading("surveys", column), re.IGNORECASE):
            names = sorted(set(series))
            raise context.fault(
                "surveys",
                f"the heading '{heading}' suggests an index, so the type of each series ({', '.join(names)}) is "
                "needed. Add a column 'type' that says absolute or index, or name the indices, as in "
                f'--set "indices={names[-1]}". If all are absolute abundance, add --set "indices=[]"',
            )
    return pd.Series(False, table.index)


def survey_distribution(stock: Stock, abundance: Array, log_q: Array, extra_cv: Array) -> Any:
    """Return the surveys' lognormal, for arrays with a row a draw. `log_q` starts with the absolute surveys' 0."""
    from scipy.stats import lognorm

    variance = np.log1p(stock.surveys.cv.to_numpy() ** 2 + extra_cv[:, None] ** 2)
    return lognorm(np.sqrt(variance), scale=abundance[:, stock.rows] * np.exp(log_q[:, stock.scale_of] - variance / 2))
