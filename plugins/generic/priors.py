"""The priors, as both JAGS files state them, for the table `priors`."""

import numpy as np

from marmam.core import Context, DataTree, Parameter, Prior, read_draws
from marmam.plugins.generic.fitting import beta_shapes
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import read_stock

_STABLE = 2.0
_SD_OF_LOG_CATCHABILITY = 20
_STABILITY = "The growth rate times theta is kept at or below 2, beyond which the stock would cycle."


def parameters(context: Context[ProductionSettings], fitted: DataTree) -> list[Parameter]:
    settings = context.settings
    stock = read_stock(context)
    lognormal = {name: Prior("lognormal", (np.log(median), sd)) for name, (median, sd) in stock.priors.items()}
    r_max = lognormal["r_max"]
    theta = lognormal["theta"]
    found = [
        Parameter("k", lognormal["k"]),
        Parameter("r_max", r_max.with_product_below(_STABLE, theta, "theta"), note=_STABILITY),
        Parameter("theta", theta.with_product_below(_STABLE, r_max, "r_max"), note=_STABILITY),
        Parameter("initial_depletion", Prior("uniform", settings.initial_depletion)),
        Parameter("process_sd", lognormal["process_sd"]),
        Parameter("extra_cv", lognormal["extra_cv"]),
        Parameter("struck_and_lost", _prior_of_loss(settings)),
    ]
    if settings.multiplier_log_sd:
        # The surveys are scaled by its median, so its error is all that their catchability holds.
        multiplier = settings.multiplier_median / np.exp(read_draws(fitted)["log_q"][:, 0])
        prior = Prior("lognormal", (np.log(settings.multiplier_median), settings.multiplier_log_sd))
        found.append(Parameter("multiplier", prior, posterior=multiplier))
    for number in range(2, len(stock.indices) + 2):
        found.append(Parameter(f"log_q[{number}]", Prior("normal", (0, _SD_OF_LOG_CATCHABILITY))))
    return found


def _prior_of_loss(settings: ProductionSettings) -> Prior:
    if not settings.struck_and_lost_sd:
        return Prior("fixed", (settings.struck_and_lost,))
    return Prior("beta", tuple(beta_shapes(settings.struck_and_lost, settings.struck_and_lost_sd)))
