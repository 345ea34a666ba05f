"""The priors that the fit draws from, for the table `priors`."""

import math

from marmam.core import Context, DataTree, Parameter, Prior
from marmam.plugins.whales.inputs import Stock, read_stock
from marmam.plugins.whales.settings import BackwardsSettings

_BEFORE_SOLVING = "The priors are shown before any draws that imply an impossible history are dropped."
_NOT_KEPT = "The fit keeps no draws of the catches' multipliers, nor of their place between lowest and highest."
_FITTED = "Each index takes the catchability that fits it best, which is as if its log had a flat prior."


def parameters(context: Context[BackwardsSettings], fitted: DataTree) -> list[Parameter]:
    settings = context.settings
    stock = read_stock(context)
    found = [
        Parameter("r_max", Prior("uniform", settings.r_max_range), note=_BEFORE_SOLVING),
        Parameter(f"abundance[{stock.recent + 1}]", Prior("uniform", stock.recent_range)),
        Parameter("theta", Prior("fixed", (settings.theta,))),
    ]
    if settings.multiplier_log_sd:
        prior = Prior("lognormal", (math.log(settings.multiplier_median), settings.multiplier_log_sd))
        found.append(Parameter("multiplier", prior))
    if stock.surveys.is_index.any():
        found.append(Parameter("log_q", "Uniform(min = -Inf, max = Inf)", note=_FITTED))
    return [*found, *_of_the_catches(stock, settings)]


def _of_the_catches(stock: Stock, settings: BackwardsSettings) -> list[Parameter]:
    found = []
    for series, (mean, sd) in settings.catch_factors.items():
        name = f"catch_factor ({series})"
        if sd:
            found.append(Parameter(name, Prior("normal", (mean, sd)), note=_NOT_KEPT))
        else:
            found.append(Parameter(name, Prior("fixed", (mean,))))
    if (stock.high > stock.low).any(axis=None):
        found.append(Parameter("catch_place", Prior("uniform", (0, 1)), note=_NOT_KEPT))
    return found
