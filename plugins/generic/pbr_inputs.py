"""The tables of `generic:pbr`, which may have the headings of US stock assessment reports."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core import USUAL_R_MAX, YEAR, Column, Context, InputTable, estimate_columns, minimum_population, suggest
from marmam.plugins.generic.settings import PbrSettings

_FASTEST_GROWTH = 2 * USUAL_R_MAX["pinniped"]
_USUAL_RECOVERY_FACTOR = 0.5
_YEARS_OF_DEATHS = 5
_Z = 1.959964
_TAXA = {
    "pinniped": r"pinnip\w*|seals?|sea ?lions?|walrus|phoques?|otaries?|morses?",
    "cetacean": r"c[e\u00e9]tac\w*|whales?|dolphins?|porpoises?|b[e\u00e9]lugas?|narwhals?|"
    r"baleines?|dauphins?|marsouins?",
}
_PLACE = r"(river|islands?|bay|rocks?|cove|point|lake|harbou?r|creek|inlet)\b"  # Seal River has belugas
_BEST = ["n est", "n best", "nest", "best estimate", "best abundance estimate", "abundance", "abundance estimate"]
_DEATHS = [
    f"{total} {annual} {deaths}"
    for total in ("", "total", "mean")
    for annual in ("", "annual")
    for deaths in (
        "deaths",
        "mortality",
        "m/si",
        "si/m",
        "s.i. and mort.",
        "mortality and serious injury",
        "mortality + serious injury",
        "serious injury and mortality",
        "human-caused mortality",
        "human-caused m/si",
        "human-caused mortality and serious injury",
    )
]


def _optional(column: Column, **changes: object) -> Column:
    return replace(column, required=False, blanks=True, **changes)  # type: ignore[arg-type]


_estimate, _se, _cv, _lower, _upper = estimate_columns(aliases=_BEST)
_STOCK = Column("stock", "text", required=False, aliases=["stock name", "stock area"], guesses=["name", "population"])
_SPECIES = _optional(Column("species", "text", aliases=["espece", "common name"]))
_DEATHS_COLUMN = Column(
    "deaths", "number", minimum=0, may_be_bounds=True, aliases=_DEATHS, guesses=["removals", "catch"]
)
TABLES = [
    InputTable(
        "stocks",
        "A row for each stock, with an estimate and its error, or else n_min.",
        [
            _STOCK,
            _SPECIES,
            _optional(YEAR, guesses=[*YEAR.guesses, "last survey", "year of last survey", "most recent survey"]),
            _optional(Column("estimate", "number", positive=True, aliases=_BEST, guesses=_estimate.guesses)),
            _optional(_se, positive=False, minimum=0),
            _optional(_cv, positive=False, minimum=0),
            _optional(_lower, positive=True),
            _upper,
            _optional(
                Column("n_min", "number", minimum=0, aliases=["minimum population estimate", "minimum estimate"])
            ),
            _optional(Column("r_max", "number", positive=True, maximum=0.5, unit="share")),
            _optional(Column("taxon", "text")),
            _optional(Column("recovery_factor", "number", positive=True, maximum=1, aliases=["fr", "rf"])),
            _optional(_DEATHS_COLUMN),
        ],
    ),
    InputTable(
        "deaths",
        "The deaths that people caused in each year. The mean of the last five is set beside PBR.",
        [_STOCK, _SPECIES, YEAR, replace(_DEATHS_COLUMN, adds=True)],
        required=False,
        unique=["stock", "species", "year"],
    ),
]


def read_stocks(context: Context[PbrSettings]) -> pd.DataFrame:
    """Return a row for each stock, with every column filled in that can be."""
    given = context.tables["stocks"]
    if "estimate" not in given and "n_min" not in given:
        problem = (
            "it needs a column 'estimate', with its cv, or a column 'n_min'. If one has another heading, add "
            "--set columns.stocks.estimate=HEADING or --set columns.stocks.n_min=HEADING"
        )
        raise context.fault("stocks", problem)
    stocks = given.reindex(columns=[column.name for column in TABLES[0].columns])
    stocks["stock"] = _names(given)
    repeated = stocks.index[stocks.stock.duplicated()]
    if len(repeated):
        problem = (
            "each row needs a stock of its own, in a column 'stock'. For several years' surveys of one stock, use: "
            "marmam fit generic:trend --data surveys=FILE"
        )
        raise context.fault("stocks", problem, row=repeated[0])
    stocks["n_min"] = _minimum_estimates(context, stocks)
    _warn_of_unlikely_values(context, stocks)
    stocks["r_max"] = _growth_rates(context, stocks)
    settings = context.settings
    stocks["factor_is_assumed"] = stocks.recovery_factor.isna() & (settings.recovery_factor is None)
    stocks["recovery_factor"] = stocks.recovery_factor.fillna(settings.recovery_factor or _USUAL_RECOVERY_FACTOR)
    if "deaths" in context.tables:
        stocks["deaths"] = _recent_deaths(context, stocks).fillna(stocks.deaths)
    return stocks


def _warn_of_unlikely_values(context: Context[PbrSettings], stocks: pd.DataFrame) -> None:
    if (stocks.r_max > _FASTEST_GROWTH).any():
        context.warn(
            f"An r_max of {stocks.r_max.max():g} is more than twice a pinniped's usual one, and PBR rises with it. "
            "Check its decimal point."
        )
    if (stocks.year > dt.date.today().year).any():
        context.warn(f"An estimate is dated {stocks.year.max():.0f}, which is still to come, so it counts as recent.")


def _names(table: pd.DataFrame) -> pd.Series:
    """Return each row's name for its stock.

    US reports name a stock by its species and its area, and many share an area.
    """
    parts = table.reindex(columns=["species", "stock"]).astype(object).fillna("")
    return pd.Series([", ".join(filter(None, row)) for row in parts.itertuples(index=False)], table.index)


def _minimum_estimates(context: Context[PbrSettings], stocks: pd.DataFrame) -> pd.Series:
    settings = context.settings
    of_limits = np.sqrt(np.expm1((np.log(stocks.upper / stocks.lower) / (2 * _Z)) ** 2))
    cv = stocks.cv.fillna(stocks.se / stocks.estimate).fillna(of_limits)
    needs_cv = stocks.n_min.isna() & stocks.estimate.notna() & cv.isna()
    if needs_cv.any() and settings.default_cv:
        context.warn(f"default_cv, {settings.default_cv:g}, was assumed for the estimates that have no error.")
        cv = cv.mask(needs_cv, settings.default_cv)
        needs_cv[:] = False
    problem = "this has no se, cv or limits, and no n_min. To assume a CV, add --set default_cv=0.2"
    faults = [(row, "estimate", problem) for row in stocks.index[needs_cv]]
    problem = "a CV cannot be above 3. If the column is in percent, add --set units.stocks.cv=percent"
    faults += [(row, "cv", problem) for row in stocks.index[cv > 3]]
    faults += [(row, "n_min", "this is above the estimate.") for row in stocks.index[stocks.n_min > stocks.estimate]]
    outside = (stocks.lower > stocks.estimate) | (stocks.upper < stocks.estimate)
    faults += [(row, "estimate", "it is not between lower and upper.") for row in stocks.index[outside]]
    context.refuse("stocks", sorted(faults))

    whole_cv = np.sqrt((1 + cv**2) * (1 + settings.multiplier_cv**2) - 1)
    known = stocks.index[stocks.estimate.notna() & cv.notna()]
    worked_out = pd.Series(list(map(minimum_population, stocks.estimate[known], whole_cv[known])), known, float)
    n_min = (stocks.n_min * minimum_population(1, settings.multiplier_cv)).fillna(worked_out)
    if n_min.isna().all():
        raise context.fault("stocks", "no stock has an estimate or an n_min.")
    return n_min * settings.multiplier_median


def _taxon_in(text: object) -> str | None:
    found = [taxon for taxon, words in _TAXA.items() if re.search(rf"(?i)\b({words})\b(?! {_PLACE})", str(text))]
    return found[0] if len(found) == 1 else None


def _growth_rates(context: Context[PbrSettings], stocks: pd.DataFrame) -> pd.Series:
    """Return each stock's growth rate.

    A row's own r_max comes first, then its taxon, and then the settings and what its name says.
    """
    settings = context.settings
    stated = stocks.taxon.map(_taxon_in)
    unknown = stocks.index[stocks.taxon.notna() & (stocks.taxon != "") & stated.isna()]
    context.refuse("stocks", [(row, "taxon", "this must be pinniped or cetacean.") for row in unknown])
    rates = stocks.r_max.fillna(stated.map(USUAL_R_MAX))
    if settings.pbr_r_max:
        return rates.fillna(settings.pbr_r_max)
    by_name = stocks.stock.map(_taxon_in).map(USUAL_R_MAX)
    if settings.taxon:
        # The lower of the two stands, so that a setting meant for a table's seals does not triple a whale's PBR.
        return rates.fillna(np.fmin(by_name, USUAL_R_MAX[settings.taxon]))
    rates = rates.fillna(by_name)
    if (rates.isna() & stocks.n_min.notna()).any():
        context.warn(
            "Where nothing says what a stock is, its growth rate is a cetacean's, which is the lower. For a seal, add "
            "--set taxon=pinniped: its PBR is three times as large."
        )
    return rates.fillna(USUAL_R_MAX["cetacean"])


def _recent_deaths(context: Context[PbrSettings], stocks: pd.DataFrame) -> pd.Series:
    table = context.tables["deaths"]
    names = _names(table)
    is_one_stock = len(stocks) == 1 and names.nunique() == 1
    if is_one_stock and "" in (names.iloc[0], stocks.stock.iloc[0]):  # one of the two tables does not name it
        names[:] = stocks.stock.iloc[0]
    strangers = names[~names.isin(stocks.stock)].drop_duplicates()
    faults = [
        (row, "stock", f"'{name}' is not a stock. {suggest(name, stocks.stock)}") for row, name in strangers.items()
    ]
    context.refuse("deaths", faults)
    is_recent = table.year > table.year.groupby(names).transform("max") - _YEARS_OF_DEATHS
    recent = table.deaths[is_recent].groupby(names[is_recent])
    if (recent.size() < _YEARS_OF_DEATHS).any():
        context.warn(f"Some of the last {_YEARS_OF_DEATHS} years have no row of deaths. The mean is of those that do.")
    return stocks.stock.map(recent.mean())
