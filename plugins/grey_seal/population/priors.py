"""The priors that the standard normal scores of `population.jags` stand for, for the table `priors`."""

import math

from marmam.core import DataTree, Parameter, Prior
from marmam.plugins.grey_seal.population.data import BREEDING_AGES, PopulationContext, priors_of_sizes, read_surveys

_ANY_SHARE = Prior("uniform", (0, 1))


def parameters(context: PopulationContext, fitted: DataTree) -> list[Parameter]:
    settings = context.settings
    half_survival, first_abundance = priors_of_sizes(settings, read_surveys(context))
    return [
        Parameter("smax", _ANY_SHARE),
        Parameter("theta", Prior("gamma", settings.theta_prior)),
        Parameter("D", _lognormal(*half_survival)),
        Parameter("N0", _lognormal(*first_abundance)),
        Parameter("sf", Prior("normal", settings.female_survival)),
        Parameter("sm", Prior("normal", settings.male_survival)),
        *(Parameter(f"b[{number}]", _ANY_SHARE) for number in range(1, len(BREEDING_AGES) + 1)),
        Parameter("extra_sd", Prior("normal", (0, settings.extra_sd_scale), positive=True)),
    ]


def _lognormal(median: float, sd_of_log: float) -> Prior:
    return Prior("lognormal", (math.log(median), sd_of_log))
