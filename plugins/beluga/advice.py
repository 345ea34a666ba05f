"""Current carrying capacity, the reference levels that rest on it, where productivity peaks, and PBR."""

import numpy as np

from marmam.core import Array, ModelArray, minimum_of_draws, potential_biological_removal
from marmam.plugins.beluga.equilibrium import carrying_capacity, growth_rate, stable_stages
from marmam.plugins.beluga.history import Values, parameters_of
from marmam.plugins.beluga.process import Conditions, Parameters, step, vital_rates
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import Stock

LEVELS = {"mnpl": 0.6, "prl": 0.48, "lrl": 0.24}
_FIRST_SHARE_OF_K = 0.2
_YEARS_OF_GROWTH = 400


def _today(stock: Stock, values: Values) -> tuple[Parameters, Conditions]:
    """Return what current K assumes: density's rise is kept, alpha is 0, and covariates are at their recent mean."""
    recent = stock.standardised.loc[stock.settings.recent_from :].mean()
    covariates = sum(values[f"beta_{name}"] * level for name, level in recent.items())
    return parameters_of(values)._replace(alpha=0.0), Conditions(1.0, covariates)


def current_capacity(stock: Stock, values: Values) -> Array:
    """Return each draw's K."""
    parameters, conditions = _today(stock, values)
    return np.asarray(carrying_capacity(stock.life, parameters, conditions)[:, 0])


def productivity_peak(stock: Stock, values: Values) -> Array:
    """Let each draw's stock grow towards current K, and return the share of K at which it gains most in a year.

    A draw that declines at any size, or grows too slowly to pass its peak, is left out.
    """
    life = stock.life
    parameters, conditions = _today(stock, values)
    capacity = current_capacity(stock, values)
    abundance = _FIRST_SHARE_OF_K * capacity[:, None]
    rates = vital_rates(life, parameters, abundance, conditions)
    growth = growth_rate(life, rates)
    shape = stable_stages(life, rates, growth)
    stages: ModelArray = abundance * shape / shape.sum(axis=-1, keepdims=True)
    path = [abundance]
    for _ in range(_YEARS_OF_GROWTH):
        stages = step(life, stages, vital_rates(life, parameters, path[-1], conditions), growth)
        path.append(np.maximum(stages.sum(axis=-1, keepdims=True), 1e-100))
        growth = path[-1] / path[-2]
    sizes = np.hstack(path)
    best_year = np.diff(sizes).argmax(axis=1)
    at_the_peak = sizes[np.arange(len(sizes)), best_year]
    has_peaked = (capacity > 1) & (best_year < _YEARS_OF_GROWTH - 1)
    return np.asarray((at_the_peak / capacity)[has_peaked])


def reference_points(abundance: Array, capacity: Array, settings: BelugaSettings) -> dict[str, float]:
    n_min = minimum_of_draws(abundance)
    k_current = float(np.median(capacity))
    pbr = potential_biological_removal(n_min, settings.r_max, settings.recovery_factor)
    points = {"n_min": n_min, "pbr": pbr, "k_current": k_current}
    for name, share in LEVELS.items():
        points[name] = share * k_current
    return points
