"""The priors. Each is cut off at its bounds, and the setting `priors` changes its numbers."""

from dataclasses import replace
from types import ModuleType

import numpy as np

from marmam.core import InputError, ModelArray, Prior, check_names
from marmam.plugins.harp_seal.ipm.process import Values
from marmam.plugins.harp_seal.ipm.settings import IpmSettings

_NUMBERS = {
    "exponential": ("a mean",),
    "cauchy": ("a scale",),
    "gamma": ("a shape", "a rate"),
    "normal": ("a mean", "an sd"),
}


# Each Cauchy is centred on 0, and its number is its scale.
PRIORS = {
    "N0": Prior("exponential", (2,), 0.001, 10),
    "b1": Prior("cauchy", (2.5,), 0, 25),
    "b2": Prior("cauchy", (0.1,), 0, 5),
    "phiF": Prior("cauchy", (1,), 0, 10),
    "thetaF": Prior("gamma", (5, 4), 0.001, 5),
    "deltaF": Prior("cauchy", (1,), -10, 10),
    "sigmaF": Prior("cauchy", (0.5,), 0, 10),
    "a0": Prior("cauchy", (1,), 0, 25),
    "a1": Prior("cauchy", (0.1,), 0, 5),
    "a2": Prior("cauchy", (0.1,), 0, 1),
    "phiS": Prior("cauchy", (1,), 0, 10),
    "thetaS": Prior("gamma", (5, 4), 0.001, 5),
    "deltaS": Prior("cauchy", (1,), -10, 10),
    "sigmaS": Prior("cauchy", (0.5,), 0, 10),
    "zeta": Prior("cauchy", (2.5,), 0, 25),
    "psiG": Prior("normal", (0, 1), -5, 5),
    "psiF": Prior("normal", (0, 1), -5, 5),
    "psi2": Prior("normal", (4, 2), 0, 10),
    "tau": Prior("cauchy", (50,), 0, 500),
    "m0": Prior("normal", (6, 1), 0, np.inf),
    "m1": Prior("normal", (4, 1), 0, np.inf),
    "sigmaH": Prior("cauchy", (0.5,), 0, 10),
}


def priors(settings: IpmSettings) -> dict[str, Prior]:
    """Return the assessment's priors, with the user's numbers in place of any."""
    check_names("priors", settings.priors, PRIORS, "parameter")
    found = dict(PRIORS)
    for name, given in settings.priors.items():
        usual = PRIORS[name]
        numbers = given if isinstance(given, tuple) else (given,)
        wanted = _NUMBERS[usual.family]
        if len(numbers) != len(wanted) or (usual.family == "gamma" and numbers[0] <= 0):
            raise InputError(f"Setting 'priors.{name}': its prior is {usual}. Give {' and '.join(wanted)}.")
        found[name] = replace(usual, numbers=numbers)
        if found[name].share_inside < 1e-6:
            raise InputError(f"Setting 'priors.{name}': {found[name]} has almost no weight inside those bounds.")
    return found


def log_prior(settings: IpmSettings, values: Values, stats: ModuleType) -> ModelArray | float:
    """Return the log density of the parameters and of the yearly terms, summed."""
    terms = [prior.log_density(values[name], stats) for name, prior in priors(settings).items()]
    terms += [
        stats.norm.logpdf(values["eF"], 0, values["sigmaF"]),
        stats.norm.logpdf(values["eS"], 0, values["sigmaS"]),
        stats.norm.logpdf(values["u0"], values["m0"], values["sigmaH"]),
        stats.norm.logpdf(values["u1"], values["m1"], values["sigmaH"]),
    ]
    return sum(term.sum() for term in terms)
