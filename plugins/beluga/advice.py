"""Current carrying capacity, the reference levels that rest on it, and PBR."""

import numpy as np

from marmam.core import Array, minimum_of_draws, potential_biological_removal
from marmam.plugins.beluga.equilibrium import carrying_capacity
from marmam.plugins.beluga.history import Values, parameters_of
from marmam.plugins.beluga.process import Conditions
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import Stock

LEVELS = {"mnpl": 0.6, "prl": 0.48, "lrl": 0.24}


def current_capacity(stock: Stock, values: Values) -> Array:
    """Return each draw's K with density's rise kept, alpha at 0, and covariates at their recent mean."""
    recent = stock.standardised.loc[stock.settings.recent_from :].mean()
    covariates = sum(values[f"beta_{name}"] * level for name, level in recent.items())
    parameters = parameters_of(values)._replace(alpha=0.0)
    return np.asarray(carrying_capacity(stock.life, parameters, Conditions(1.0, covariates))[:, 0])


def reference_points(abundance: Array, capacity: Array, settings: BelugaSettings) -> dict[str, float]:
    n_min = minimum_of_draws(abundance)
    k_current = float(np.median(capacity))
    pbr = potential_biological_removal(n_min, settings.r_max, settings.recovery_factor)
    points = {"n_min": n_min, "pbr": pbr, "k_current": k_current}
    for name, share in LEVELS.items():
        points[name] = share * k_current
    return points
