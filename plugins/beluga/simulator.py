"""A full data set from known parameters, at the years and sample sizes of the context's own tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marmam.core import Array, Context, InputError, Simulation
from marmam.plugins.beluga import observations
from marmam.plugins.beluga.carcasses import SEXES
from marmam.plugins.beluga.history import EFFECTS, follow, rise_ratio, sparse_growth
from marmam.plugins.beluga.posterior import take
from marmam.plugins.beluga.priors import balancing_phi, priors
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import Stock, read_stock

# The means of the paper's Table 3.
_PUBLISHED = {
    **{"gamma_0": 3.227, "gamma_1": 6.0743, "gamma_2": 4.8303, "gamma_3": 0.0643, "gamma_z": 5.4792},
    **{"gamma_h": 6.0378, "delta": 0.2731, "omega": 0.1657, "beta_temperature": 0.3421, "sigma_d": 0.4688},
    **{"sigma_a": 1.0239, "sigma_z": 0.1908, "sigma_h": 1.5275, "theta": 0.2344, "alpha": 0.0489, "eta": -1.6971},
    **{"rho": 0.501, "psi_1": 0.0814, "psi_2": 0.9195, "nu": 75.4},
}
_HISTORIES_TRIED = 400


def parameters(context: Context[BelugaSettings]) -> dict[str, float]:
    """Return the defaults. phi is not among them, since it is solved so that the first year's stock is at K."""
    stock = read_stock(context)
    return {name: _PUBLISHED.get(name, 0.0) for name in priors(stock) if name != "phi"} | {stock.n_first: 13_287.0}


def simulate(context: Context[BelugaSettings], given: Mapping[str, float]) -> Simulation:
    from scipy import stats

    stock = read_stock(context)
    rng = context.rng("simulation")
    for name, value in given.items():
        prior = priors(stock)[name]
        if not np.isfinite(prior.log_density_inside(np.array(value), stats)) or (prior.positive and value <= 0):
            raise InputError(f"The parameter {name} cannot be {value:g}.")
    values = _draw_history(stock, given, rng)
    history = follow(stock, values)
    means = observations.expected(stock, observations.expected_series(stock, values, history))
    drawn = {name: observations.draw(stock, name, mean, values, rng)[0] for name, mean in means.items()}
    truth = {name: values[name].item() for name in priors(stock)} | {stock.n_last: history.abundance[-1].item()}
    # The constraints stand for outside knowledge, which here is the truth's own.
    targets = {
        "max_growth": sparse_growth(stock, values).item(),
        "rise_ratio": rise_ratio(stock, values, history).item(),
    }
    return Simulation({name: _table(stock, name, data) for name, data in drawn.items()}, truth, targets)


def _draw_history(stock: Stock, given: Mapping[str, float], rng: np.random.Generator) -> dict[str, Array]:
    """Draw yearly effects and hunts, and keep the first history that leaves a stock of the size asked for."""
    values = {name: np.full((_HISTORIES_TRIED, 1), value) for name, value in given.items()}
    values["phi"] = np.asarray(balancing_phi(stock, values))
    if values["phi"][0, 0] < 1e-9 or sparse_growth(stock, take(values, slice(1))) <= 1:
        raise InputError("With these parameters the stock declines at any size, so it has no K to start from.")
    for effect, sigma in EFFECTS.items():
        years = stock.hunt_years if effect == "epsilon_h" else stock.recent_years
        values[effect] = rng.normal(0, given[sigma], (_HISTORIES_TRIED, years.size))
    left = follow(stock, values).abundance[-stock.recent_years.size]
    low, high = stock.settings.simulated_remnant
    suitable = np.flatnonzero((left >= low) & (left <= high))
    if not suitable.size:
        raise InputError(
            f"None of {_HISTORIES_TRIED} hunts left {low:,g} to {high:,g} whales in {stock.settings.settled_year}; "
            f"the median was {np.median(left):,.0f}. Change gamma_h, or the setting simulated_remnant."
        )
    return take(values, suitable[:1])


def _table(stock: Stock, name: str, data: Array | NDArray[np.integer]) -> pd.DataFrame:
    design = stock.observed[name]
    if name != "carcasses":
        table = design.drop(columns=["cv", "lower", "upper"], errors="ignore")
        table[observations.column(name)] = np.round(data, 4)
        return table
    counts = pd.DataFrame(data.reshape(-1, len(stock.life.labels)), columns=[f"age_{a}" for a in stock.life.labels])
    counts.insert(0, "sex", np.tile(SEXES, len(design)))
    counts.insert(0, "year", design.year.to_numpy().repeat(len(SEXES)))
    return counts
