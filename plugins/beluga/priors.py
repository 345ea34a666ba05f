"""Table 2's priors, and values to start the chains from."""

from typing import Any, NamedTuple

import numpy as np

from marmam.plugins.beluga.equilibrium import bisect, replacement
from marmam.plugins.beluga.history import SPARSE_STOCK, Values, parameters_of
from marmam.plugins.beluga.process import Conditions, vital_rates
from marmam.plugins.beluga.stock import Stock

RISE_RATIO_RATE = 8.57  # Equation 24


class Prior(NamedTuple):
    """`family` is SciPy's name, and `shape` its arguments."""

    family: str
    shape: tuple[float, float]

    def log_density(self, value: Any, stats: Any) -> Any:
        if self.family == "halfcauchy":
            return stats.cauchy.logpdf(value, *self.shape) + np.log(2)
        if self.family == "lognorm":
            logged = value.__array_namespace__().log(value)
            return stats.norm.logpdf(logged, *self.shape) - logged
        return getattr(stats, self.family).logpdf(value, *self.shape)

    def draw(self, size: int, rng: np.random.Generator) -> Any:
        from scipy import stats

        if self.family == "lognorm":
            return rng.lognormal(*self.shape, size)
        return getattr(stats, self.family).rvs(*self.shape, size=size, random_state=rng)


def priors(stock: Stock) -> dict[str, Prior]:
    """Return the priors in Table 3's order."""
    return {
        **dict.fromkeys(["gamma_0", "gamma_1", "gamma_2"], Prior("halfcauchy", (0, 1))),
        "gamma_3": Prior("cauchy", (0, 0.5)),
        **dict.fromkeys(["gamma_z", "gamma_h"], Prior("cauchy", (0, 1))),
        **dict.fromkeys(["delta", "omega", "phi"], Prior("halfcauchy", (0, 0.1))),
        **dict.fromkeys(stock.betas, Prior("cauchy", (0, 1))),
        **dict.fromkeys(["sigma_d", "sigma_a", "sigma_z", "sigma_h", "theta", "alpha"], Prior("halfcauchy", (0, 0.5))),
        "eta": Prior("norm", (-1.7, 0.1)),
        "rho": Prior("beta", (50, 50)),
        **dict.fromkeys(["psi_1", "psi_2"], Prior("beta", (1, 1))),
        "nu": Prior("halfcauchy", (0, 5)),
        stock.n_first: Prior("lognorm", stock.settings.initial_abundance_prior),
    }


def balancing_phi(stock: Stock, values: Values) -> Any:
    """Return the phi at which the first year's stock neither grows nor shrinks, or about 0 if there is none."""

    def grows(phi: Any) -> Any:
        parameters = parameters_of({**values, "phi": phi})
        return (
            replacement(stock.life, vital_rates(stock.life, parameters, values[stock.n_first], Conditions()), 1.0) > 1
        )

    return bisect(grows, 0 * values[stock.n_first], 5000 / values[stock.n_first])


def starting_values(stock: Stock, rng: np.random.Generator) -> dict[str, Any]:
    """Draw a long-lived stock that meets both constraints on growth, which almost no draw from the priors does."""
    ranges = {
        **{"gamma_0": (2.5, 3.5), "gamma_2": (4, 5), "gamma_3": (-0.2, 0.2), "gamma_z": (5, 6), "gamma_h": (5, 6)},
        **{"delta": (0.1, 0.5), "omega": (0.05, 0.4), "theta": (0.1, 1), "alpha": (0.05, 0.5), "eta": (-1.8, -1.6)},
        **dict.fromkeys(["sigma_d", "sigma_a", "sigma_z"], (0.2, 0.8)),
        **{"sigma_h": (1, 2), "rho": (0.45, 0.55), "psi_1": (0.05, 0.3), "psi_2": (0.7, 0.95), "nu": (30, 100)},
        **dict.fromkeys(stock.betas, (-0.3, 0.3)),
        stock.n_first: tuple(np.exp(stock.settings.initial_abundance_prior[0] + np.array([0.1, 0.4]))),
    }
    values = {name: rng.uniform(low, high, (1, 1)) for name, (low, high) in ranges.items()}

    def too_fast(gamma_1: Any) -> Any:
        parameters = parameters_of({**values, "gamma_1": gamma_1, "phi": 0.0})
        rates = vital_rates(stock.life, parameters, np.full((1, 1), SPARSE_STOCK), Conditions())
        return replacement(stock.life, rates, stock.settings.max_growth) > 1

    values["gamma_1"] = bisect(too_fast, np.full((1, 1), 0.5), np.full((1, 1), 10.0))
    return values | {"phi": balancing_phi(stock, values)}
