"""The priors that the approximation uses, for the table `priors`."""

import math

from marmam.core import Context, DataTree, Parameter, Prior
from marmam.plugins.generic.trend.laplace import DRIFT_SD, LEVEL_SD, SCALES
from marmam.plugins.generic.trend.settings import TrendSettings

_SEARCHED = "The fit tries no sd below 0.0003 or above 4.5."


def parameters(context: Context[TrendSettings], fitted: DataTree) -> list[Parameter]:
    settings = context.settings
    estimated = fitted["posterior"].data_vars
    found = [Parameter("drift", Prior("normal", (0, DRIFT_SD)))]
    for name, scale in SCALES.items():
        if name in estimated:  # a single site has no slope or steps of its own
            found.append(Parameter(name, Prior("normal", (0, scale), positive=True), note=_SEARCHED))
    if settings.multiplier_log_sd:
        prior = Prior("lognormal", (math.log(settings.multiplier_median), settings.multiplier_log_sd))
        found.append(Parameter("multiplier", prior))
    return [*found, Parameter("first_size", f"Lognormal(median = mean(count), sdlog = {LEVEL_SD:g})")]
