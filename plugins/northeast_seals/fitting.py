"""The working group's fit by optimisation, and the same model in JAGS."""

from pathlib import Path
from typing import Any

import numpy as np

from marmam.core import Array, Context, DataTree, Optimum, find_optimum, posterior_from, solve_each
from marmam.jags import sample
from marmam.plugins.northeast_seals.inputs import PARAMETERS, Stock, read_stock
from marmam.plugins.northeast_seals.process import exhausted, history
from marmam.plugins.northeast_seals.settings import BayesSettings, IcesSettings

_FEWEST_SEALS = 10_000
_PENALTY = 0.004


def natural(x: Array) -> Array:
    """Turn (point, parameter) of ln K, logit M and logit M0 into the process's (parameter, point)."""
    initial_size = np.exp(np.minimum(x[:, 0], 40))
    mortalities = (1 + np.tanh(x[:, 1:].T / 2)) / 2  # the inverse logit, in a form that cannot overflow
    return np.vstack([initial_size, mortalities])


def objective(stock: Stock, parameters: Array) -> Array:
    """Return minus the log of the surveys' and priors' densities, with ICES' penalty on a vanishing stock."""
    found = history(stock, parameters)
    mean, sd = np.vstack([stock.surveys[["pups", "se"]], stock.priors]).T[:, :, None]
    gaps = (np.vstack([found.pups[stock.rows], parameters]) - mean) / sd
    penalty = _PENALTY * np.maximum(_FEWEST_SEALS - found.older[:-2], 0) ** 2
    return np.asarray((gaps**2 / 2 + np.log(sd * np.sqrt(2 * np.pi))).sum(axis=0) + penalty.sum(axis=0))


def optimum(context: Context[Any], stock: Stock) -> Optimum:
    prior_means = stock.priors[:, 0]
    mortalities = prior_means[1:]
    centre = [np.log(prior_means[0]), *np.log(mortalities / (1 - mortalities))]
    # The search starts from a grid of initial sizes and mortalities around the priors' means.
    size_shifts, mortality_shifts = np.meshgrid(np.linspace(-4, 4, 200), np.linspace(-1, 1, 41))
    starts = np.tile(centre, (size_shifts.size, 1))
    starts[:, 0] += size_shifts.ravel()
    starts[:, 1] += mortality_shifts.ravel()
    found = find_optimum(lambda x: objective(stock, natural(x)), starts)
    seals = history(stock, natural(found.x[None]))
    table = context.tables["catches"]
    for column, short in zip(("pups", "older"), exhausted(stock, seals)[:, :, 0], strict=True):
        if short.any():
            problem = "the stock that the surveys and priors allow cannot supply this catch. Check it, and its units."
            row = (table.year == stock.years[short][0]).idxmax()
            raise context.fault("catches", problem, row=row, column=column)
    if seals.older.min() < 1.02 * _FEWEST_SEALS:
        context.warn(f"The model's penalty holds the stock above {_FEWEST_SEALS:,} seals, so it suits no smaller one.")
    return found


def normal_draws(stock: Stock, found: Optimum, rng: np.random.Generator, count: int) -> Array:
    """Draw the last year's log abundance and the mortalities from their normal, and solve for the initial size.

    The parameters lie on a thin curved ridge. Normal draws of the initial size fall off it, and the stock dies out.
    """

    def measured(x: Array) -> Array:
        return np.column_stack([np.log(history(stock, natural(x)).older[-1]), natural(x)[1:].T])

    drawn = found.draws(measured, rng, 2 * count)
    mortalities = drawn[:, 1:]
    is_possible = ((mortalities > 0) & (mortalities < 1)).all(axis=1)
    last, *rates = drawn[is_possible][:count].T

    def enough(log_size: Array) -> Any:
        seals = history(stock, np.array([np.exp(log_size), *rates]))
        return (seals.older[-1] > np.exp(last)) & ~exhausted(stock, seals).any(axis=(0, 1))

    best_log_size = np.full(last.size, found.x[0])
    log_size = solve_each(enough, best_log_size - 4, best_log_size + 4, 24)
    return np.array([np.exp(log_size), *rates])


def fit_ices(context: Context[IcesSettings]) -> DataTree:
    stock = read_stock(context)
    found = optimum(context, stock)
    context.verdict = found.verdict
    parameters = normal_draws(stock, found, context.rng("draws"), context.settings.draws)
    seals = history(stock, parameters)
    series = {"abundance": seals.abundance.T, "pup_production": seals.pups.T}
    return posterior_from(dict(zip(PARAMETERS, parameters, strict=True)) | series, year=stock.years)


def jags_data(stock: Stock) -> dict[str, Any]:
    return {
        "pup_catch": stock.pup_catch,
        "older_catch": stock.older_catch,
        "fecundity": stock.fecundity,
        "maturity": stock.maturity,
        "survey_year": stock.rows + 1,
        "estimate": stock.surveys.pups,
        "se": stock.surveys.se,
        "prior_mean": stock.priors[:, 0],
        "prior_sd": stock.priors[:, 1],
    }


def _ridge(near: Array) -> dict[str, Any]:
    """Fit a line for mortality on pup mortality, and a cubic for the log initial size on both, for the tuned file."""
    initial_size, mortality, pup_mortality = near
    line = np.polyfit(pup_mortality, mortality, 1)
    off_line = mortality - np.polyval(line, pup_mortality)
    powers = np.array([(i, j) for i in range(4) for j in range(4 - i)])
    terms = pup_mortality[:, None] ** powers[:, 0] * (off_line / off_line.std())[:, None] ** powers[:, 1]
    cubic, *_ = np.linalg.lstsq(terms, np.log(initial_size))
    off_cubic = np.log(initial_size) - terms @ cubic
    return {"line": line, "cubic": cubic, "powers": powers, "spread": [off_line.std(), off_cubic.std()]}


def fit_bayes(context: Context[BayesSettings]) -> DataTree:
    import xarray as xr

    stock = read_stock(context)
    form = context.settings.parameterization
    near = normal_draws(stock, optimum(context, stock), context.rng("ridge"), 1000)
    data = jags_data(stock)
    if form == "tuned":
        data |= _ridge(near)

    def inits(rng: np.random.Generator) -> dict[str, Any]:
        start = dict(zip(PARAMETERS, near[:, rng.integers(near.shape[1])], strict=True))
        if form == "tuned":
            return {"pup_mortality": start["pup_mortality"], "z": rng.normal(size=2)}
        return start

    series = dict.fromkeys(["abundance", "pup_production"], ("year",))
    model = Path(__file__).with_name(f"northeast_seals_{form}.jags")
    posterior = sample(context, model, data, [*PARAMETERS, *series], inits=inits, dims=series)
    return xr.DataTree.from_dict({"posterior": posterior.assign_coords(year=stock.years)})
