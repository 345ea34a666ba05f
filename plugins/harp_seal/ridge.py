"""The curved ridge in the posterior, which the JAGS file straightens.

Heavy hunting puts the stock on a knife edge: for each mortality and K, only a narrow range of alpha
avoids both extinction and explosion. Chains that move alpha relative to that range mix far faster.
"""

import numpy as np

from marmam.core import Array
from marmam.plugins.harp_seal.history import history
from marmam.plugins.harp_seal.objective import Objective


def _terms(m: Array, k: Array) -> Array:
    """The JAGS file's terms. `m` is mortality and `k` is K, relative to the ridge's origin and bounded."""
    return np.column_stack([m, m**2, m**3, k, k**2, m * k])


def fit_ridge(objective: Objective, best: Array) -> dict[str, Array]:
    """Return JAGS data for the log alpha that keeps abundance in mid-series where the point fit has it."""
    stock = objective.stock
    origin = np.array([max(best[1], 0.01), np.exp(best[2])])
    m, k = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.7, 1.2, 12), np.linspace(-0.25, 0.25, 5)))
    middle = stock.survey_rows[len(stock.survey_rows) // 2]
    target = history(stock, objective.parameters(best), stock.pregnancy.rate).abundance[middle]

    x = np.tile(best[:, None], m.size)
    x[1] = origin[0] * (1 + m)
    x[2] = np.log(origin[1] / (1 + k))
    low = x[0] - 1
    high = x[0] + 1
    for _ in range(30):
        x[0] = (low + high) / 2
        short = history(stock, objective.parameters(x), stock.pregnancy.rate[..., None]).abundance[middle] < target
        low = np.where(short, x[0], low)
        high = np.where(short, high, x[0])
    return {"ridge_origin": origin, "ridge": np.linalg.lstsq(_terms(m, k), x[0] - best[0])[0]}
