"""The tables, which may be rSPAMM's files as they are, and the stock that they describe."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core import YEAR, Array, Column, InputError, InputTable, IntArray, estimate_columns, year_spans
from marmam.plugins.northeast_seals.settings import StockContext

AGES = 20  # the last holds all older seals too
PARAMETERS = {"initial_size": "k", "mortality": "m", "pup_mortality": "m0"}
_OLDER = ["1+", "adults", "adult", "age 1+", "aged 1+", "adultes"]

TABLES = [
    InputTable(
        "catches",
        "Pups and older seals caught in every year, which set the model's span (catch_data.dat).",
        [
            YEAR,
            Column("pups", "number", minimum=0, adds=True, aliases=["pup catch", "jeunes"]),
            Column("older", "number", minimum=0, adds=True, aliases=_OLDER),
        ],
        unique=["year"],
        unheaded=["year", "pups", "older"],
    ),
    InputTable(
        "pups",
        "Surveys of pup production, each with an se, a cv or 95% limits (pup_production.dat). A year may repeat.",
        [YEAR, *estimate_columns("pups", aliases=["estimate"])],
        unheaded=["year", "pups", "cv"],
    ),
    InputTable(
        "fecundity",
        "The share of mature females that give birth, in the years when it was measured (fecundity.dat).",
        [
            YEAR,
            Column("fecundity", "number", minimum=0, maximum=1, aliases=["F", "fecondite"], guesses=["rate"]),
            Column("sd", "number", "Not used.", required=False, blanks=True, unit="any", aliases=["std", "se"]),
        ],
        unique=["year"],
        unheaded=["year", "fecundity", "sd"],
    ),
    InputTable(
        "maturity",
        "The share of females that are mature at each age, with a column for each period (wgharp.ogi).",
        [
            Column("age", "integer", minimum=0),
            Column("period", "number", numbered=True, minimum=0, maximum=1, aliases=["P", "maturity", "periode"]),
        ],
        unique=["age"],
    ),
    InputTable(
        "periods",
        "The first and last year of each period of maturity, if there are several (wgharp.ogp).",
        [
            Column("first_year", "integer", minimum=1500, aliases=["Pstart", "start", "first", "from"]),
            Column("last_year", "integer", minimum=1500, aliases=["Pstop", "stop", "end", "last", "to"]),
        ],
        required=False,
    ),
    InputTable(
        "priors",
        "Normal priors of K, M and M0, in that order unless a column names them (priors.dat). Settings override it.",
        [
            Column("mean", "number", positive=True),
            Column("sd", "number", positive=True, aliases=["std"]),
            Column("parameter", "text", required=False, aliases=["name"]),
        ],
        required=False,
        unique=["parameter"],
        unheaded=["mean", "sd"],
    ),
]


@dataclass(frozen=True)
class Stock:
    """The catches, rates, surveys and priors, laid out by year.

    The years run from one before the first catch to one after the last. `maturity` is (year, age), and `priors` is
    (parameter, mean and sd).
    """

    years: IntArray
    pup_catch: Array
    older_catch: Array
    fecundity: Array
    maturity: Array
    surveys: pd.DataFrame
    priors: Array

    @property
    def rows(self) -> IntArray:
        """Each survey's place among the years."""
        return np.asarray(self.surveys.year - self.years[0])

    @property
    def prior_means(self) -> Array:
        return self.priors[:, 0]

    @property
    def prior_sds(self) -> Array:
        return self.priors[:, 1]


def read_stock(context: StockContext) -> Stock:
    catches = context.tables["catches"].set_index("year")
    surveys = context.tables["pups"]
    first = catches.index.min()
    last = catches.index.max()
    if gaps := set(range(first, last)) - set(catches.index):
        raise context.fault("catches", f"there is no row for {year_spans(gaps)}. Give 0 where none were taken.")
    years = np.arange(first - 1, last + 2)
    caught = catches.reindex(years, fill_value=0)
    landed = surveys.year.map(caught.pups)
    faults = []
    for row in surveys.index[surveys.year < first]:
        faults.append((row, "year", f"this survey is before the first catch, in {first}. Start the catches earlier."))
    for row in surveys.index[surveys.year > last + 1]:
        faults.append((row, "year", f"the catches end in {last}. Add those up to this survey."))
    for row in surveys.index[landed > surveys.pups + 4 * surveys.se]:
        faults.append((row, "pups", "far more pups were caught that year. Check the units."))
    context.refuse("pups", faults)
    rates = context.tables["fecundity"].sort_values("year")
    fecundity = np.where(years < last, np.interp(years, rates.year, rates.fecundity), rates.fecundity.mean())
    pups = caught.pups.to_numpy()
    older = caught.older.to_numpy()
    return Stock(years, pups, older, fecundity, _maturity(context, years), surveys, _priors(context))


def _maturity(context: StockContext, years: IntArray) -> Array:
    curves = context.tables["maturity"].set_index("age").sort_index()
    if gaps := set(range(curves.index[0], min(curves.index[-1], AGES))) - set(curves.index):
        raise context.fault("maturity", f"there is no row for the ages {year_spans(gaps)}.")
    if curves.index[0] > 1 or curves.index[-1] < AGES:
        context.warn("Seals younger than the table of maturity are taken as immature, and older ones as its last age.")
    curves = curves.reindex(range(1, AGES + 1), method="ffill").fillna(0)
    periods = context.tables.get("periods", pd.DataFrame({"first_year": [0], "last_year": [0]}))
    if len(periods) != curves.shape[1]:
        raise context.fault("maturity", f"it has {curves.shape[1]} periods, so the table periods needs as many rows.")
    disordered = (periods.last_year < periods.first_year) | (periods.first_year <= periods.last_year.shift())
    problem = "periods must be in order, and must not overlap."
    context.refuse("periods", [(row, "first_year", problem) for row in periods.index[disordered]])
    ends = periods[["first_year", "last_year"]].to_numpy().ravel()
    return np.column_stack([np.interp(years, ends, np.repeat(shares, 2)) for shares in curves.to_numpy()])


def _priors(context: StockContext) -> Array:
    table = context.tables.get("priors")
    given = {}
    if table is not None:
        if len(table) != len(PARAMETERS) and "parameter" not in table:
            raise context.fault("priors", "it needs three rows: K, M and M0.")
        names = table.parameter.str.casefold() if "parameter" in table else PARAMETERS
        given = dict(zip(names, table[["mean", "sd"]].to_numpy().tolist(), strict=True))
    settings = context.settings
    chosen = {
        "initial_size": settings.initial_size_prior,
        "mortality": settings.mortality_prior,
        "pup_mortality": settings.pup_mortality_prior,
    }
    priors = {}
    for name, symbol in PARAMETERS.items():
        in_table = given.get(name, given.get(symbol))
        priors[f"{name}_prior"] = chosen[name] or in_table
    if lacking := [name for name, prior in priors.items() if prior is None]:
        raise InputError(
            f"The model needs its priors. Give --data priors=FILE, or set {', '.join(lacking)} to MEAN,SD."
        )
    values = np.array(list(priors.values()), dtype=float)
    initial_size, *mortalities = values[:, 0]
    if initial_size <= 1 or max(mortalities) >= 1:
        raise InputError("The priors must be of a number of seals, and then of two mortalities that are below 1.")
    context.resolved(**priors)
    return values
