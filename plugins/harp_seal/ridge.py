"""The curved ridge in the posterior, which the JAGS file straightens.

Heavy hunting puts the stock on a knife edge: for each mortality and K, only a narrow range of alpha
avoids both extinction and explosion. Chains that move alpha relative to that range mix far faster.
"""

import numpy as np

from marmam.core import Array
from marmam.plugins.harp_seal.history import history
from marmam.plugins.harp_seal.objective import LOG_ALPHA, LOG_CAPACITY, MORTALITY, Objective


def _terms(m: Array, k: Array) -> Array:
    """Return the JAGS file's terms. `m` is mortality and `k` is K, relative to the ridge's origin and bounded."""
    return np.column_stack([m, m**2, m**3, k, k**2, m * k])


def fit_ridge(objective: Objective, best: Array) -> dict[str, Array]:
    """Return JAGS data for the log alpha that keeps abundance in mid-series where the point fit has it."""
    stock = objective.stock
    log_alpha, mortality, log_capacity = best[:3]
    mortality = max(mortality, 0.01)
    capacity = np.exp(log_capacity)
    m, k = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.7, 1.2, 12), np.linspace(-0.25, 0.25, 5)))
    middle = stock.survey_rows[len(stock.survey_rows) // 2]
    target = history(stock, objective.parameters(best), stock.pregnancy.rate).abundance[middle]

    x = np.tile(best[:, None], m.size)
    x[MORTALITY] = mortality * (1 + m)
    x[LOG_CAPACITY] = np.log(capacity / (1 + k))
    low = x[LOG_ALPHA] - 1
    high = x[LOG_ALPHA] + 1
    for _ in range(30):
        x[LOG_ALPHA] = (low + high) / 2
        short = history(stock, objective.parameters(x), stock.pregnancy.rate[..., None]).abundance[middle] < target
        low = np.where(short, x[LOG_ALPHA], low)
        high = np.where(short, high, x[LOG_ALPHA])
    coefficients, *_ = np.linalg.lstsq(_terms(m, k), x[LOG_ALPHA] - log_alpha)
    return {"ridge_origin": np.array([mortality, capacity]), "ridge": coefficients}
