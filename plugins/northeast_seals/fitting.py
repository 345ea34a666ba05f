"""The working group's fit by optimisation, and the same model in JAGS."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, Context, DataTree, Optimum, find_optimum, posterior_from, solve_each
from marmam.jags import sample
from marmam.plugins.northeast_seals.inputs import PARAMETERS, Stock, read_stock
from marmam.plugins.northeast_seals.process import History, exhausted, history
from marmam.plugins.northeast_seals.settings import BayesSettings, IcesSettings, StockContext

_FEWEST_SEALS = 10_000
_PENALTY = 0.004
_LOG_SIZE_REACH = 4  # how far a search goes to either side of its first log initial size


def natural(x: Array) -> Array:
    """Turn the optimiser's (point, parameter) of ln K, logit M and logit M0 into the process's (parameter, point)."""
    log_size = x[:, 0]
    logit_mortalities = x[:, 1:].T
    initial_size = np.exp(np.minimum(log_size, 40))
    mortalities = (1 + np.tanh(logit_mortalities / 2)) / 2  # the inverse logit, in a form that cannot overflow
    return np.vstack([initial_size, mortalities])


def objective(stock: Stock, parameters: Array) -> Array:
    """Return minus the log of the surveys' and priors' densities, with ICES' penalty on a vanishing stock."""
    seals = history(stock, parameters)
    # The surveys and the priors are all normal. Each has a row, and each point a column.
    values = np.vstack([seals.pups[stock.rows], parameters])
    means = np.concatenate([stock.surveys.pups, stock.prior_means])[:, None]
    sds = np.concatenate([stock.surveys.se, stock.prior_sds])[:, None]
    gaps = (values - means) / sds
    minus_log_densities = gaps**2 / 2 + np.log(sds * np.sqrt(2 * np.pi))
    shortfall = np.maximum(_FEWEST_SEALS - seals.older[:-2], 0)
    penalties = _PENALTY * shortfall**2
    return np.asarray(minus_log_densities.sum(axis=0) + penalties.sum(axis=0))


def optimum(context: StockContext, stock: Stock) -> Optimum:
    """Return the working group's estimate, on the optimiser's scale. Refuse a catch that it cannot supply."""
    found = find_optimum(lambda x: objective(stock, natural(x)), _starting_points(stock))
    seals = history(stock, natural(found.x[None]))
    _refuse_impossible_catches(context, stock, seals)
    if seals.older.min() < 1.02 * _FEWEST_SEALS:
        context.warn(f"The model's penalty holds the stock above {_FEWEST_SEALS:,} seals, so it suits no smaller one.")
    return found


def _starting_points(stock: Stock) -> Array:
    """Return (point, parameter) of a grid of initial sizes and older seals' mortalities, around the priors' means."""
    log_size = np.log(stock.prior_means[0])
    mortalities = stock.prior_means[1:]
    logit_mortality, logit_pup_mortality = np.log(mortalities / (1 - mortalities))
    size_shifts, mortality_shifts = np.meshgrid(
        np.linspace(-_LOG_SIZE_REACH, _LOG_SIZE_REACH, 200), np.linspace(-1, 1, 41)
    )
    return np.column_stack(
        [
            log_size + size_shifts.ravel(),
            logit_mortality + mortality_shifts.ravel(),
            np.full(size_shifts.size, logit_pup_mortality),
        ]
    )


def _refuse_impossible_catches(context: StockContext, stock: Stock, seals: History) -> None:
    table = context.tables["catches"]
    for column, is_exhausted in zip(("pups", "older"), exhausted(stock, seals), strict=True):
        years = stock.years[is_exhausted.any(axis=1)]
        if years.size:
            problem = "the stock that the surveys and priors allow cannot supply this catch. Check it, and its units."
            rows = table.index[table.year == years[0]]
            raise context.fault("catches", problem, row=rows[0], column=column)


def normal_draws(stock: Stock, found: Optimum, rng: np.random.Generator, count: int) -> Array:
    """Draw the last year's log abundance and the mortalities from their normal, and solve for the initial size.

    The parameters lie on a thin curved ridge. Normal draws of the initial size fall off it, and the stock dies out.
    """

    def last_size_and_mortalities(x: Array) -> Array:
        parameters = natural(x)
        _, mortality, pup_mortality = parameters
        last_size = history(stock, parameters).older[-1]
        return np.column_stack([np.log(last_size), mortality, pup_mortality])

    drawn = found.draws(last_size_and_mortalities, rng, 2 * count)
    mortalities = drawn[:, 1:]
    is_possible = ((mortalities > 0) & (mortalities < 1)).all(axis=1)
    log_last_size, mortality, pup_mortality = drawn[is_possible][:count].T

    def with_initial_size(log_size: Array) -> Array:
        return np.array([np.exp(log_size), mortality, pup_mortality])

    def is_enough(log_size: Array) -> NDArray[np.bool_]:
        seals = history(stock, with_initial_size(log_size))
        reaches_last_size = seals.older[-1] > np.exp(log_last_size)
        is_ever_exhausted = exhausted(stock, seals).any(axis=(0, 1))
        return np.asarray(reaches_last_size & ~is_ever_exhausted)

    best_log_size = np.full(log_last_size.size, found.x[0])
    log_size = solve_each(is_enough, best_log_size - _LOG_SIZE_REACH, best_log_size + _LOG_SIZE_REACH, halvings=24)
    return with_initial_size(log_size)


def fit_ices(context: Context[IcesSettings]) -> DataTree:
    stock = read_stock(context)
    found = optimum(context, stock)
    context.verdict = found.verdict
    parameters = normal_draws(stock, found, context.rng("draws"), context.settings.draws)
    seals = history(stock, parameters)
    draws = dict(zip(PARAMETERS, parameters, strict=True))
    draws["abundance"] = seals.abundance.T
    draws["pup_production"] = seals.pups.T
    return posterior_from(draws, year=stock.years)


def jags_data(stock: Stock) -> dict[str, object]:
    """Return the data that both JAGS files take."""
    return {
        "pup_catch": stock.pup_catch,
        "older_catch": stock.older_catch,
        "fecundity": stock.fecundity,
        "maturity": stock.maturity,
        "survey_year": stock.rows + 1,
        "estimate": stock.surveys.pups,
        "se": stock.surveys.se,
        "prior_mean": stock.prior_means,
        "prior_sd": stock.prior_sds,
    }


def _ridge(draws: Array) -> dict[str, object]:
    """Fit a line for mortality on pup mortality, and a cubic for the log initial size on both, for the tuned file."""
    initial_size, mortality, pup_mortality = draws
    line = np.polyfit(pup_mortality, mortality, 1)
    off_line = mortality - np.polyval(line, pup_mortality)
    powers = np.array([(i, j) for i in range(4) for j in range(4 - i)])
    of_pup_mortality, of_off_line = powers.T
    standardised = off_line / off_line.std()
    terms = pup_mortality[:, None] ** of_pup_mortality * standardised[:, None] ** of_off_line
    cubic, *_ = np.linalg.lstsq(terms, np.log(initial_size))
    off_cubic = np.log(initial_size) - terms @ cubic
    return {"line": line, "cubic": cubic, "powers": powers, "spread": [off_line.std(), off_cubic.std()]}


def fit_bayes(context: Context[BayesSettings]) -> DataTree:
    import xarray as xr

    stock = read_stock(context)
    form = context.settings.parameterization
    rough_draws = normal_draws(stock, optimum(context, stock), context.rng("ridge"), 1000)
    data = jags_data(stock)
    if form == "tuned":
        data |= _ridge(rough_draws)

    def inits(rng: np.random.Generator) -> dict[str, object]:
        chosen = rng.integers(rough_draws.shape[1])
        start = dict(zip(PARAMETERS, rough_draws[:, chosen], strict=True))
        if form == "tuned":
            return {"pup_mortality": start["pup_mortality"], "z": rng.normal(size=2)}
        return start

    series = dict.fromkeys(["abundance", "pup_production"], ("year",))
    model = Path(__file__).with_name(f"northeast_seals_{form}.jags")
    posterior = sample(context, model, data, [*PARAMETERS, *series], inits=inits, dims=series)
    return xr.DataTree.from_dict({"posterior": posterior.assign_coords(year=stock.years)})
