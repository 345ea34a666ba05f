"""The priors. Each is cut off at its bounds, and the setting `priors` changes its numbers."""

from typing import Any, Literal, NamedTuple

import numpy as np

from marmam.core import Array, InputError, check_names
from marmam.plugins.harp_seal.ipm.settings import IpmSettings

_NUMBERS = {
    "exponential": ("a mean",),
    "cauchy": ("a scale",),
    "gamma": ("a shape", "a rate"),
    "normal": ("a mean", "an sd"),
}


class Prior(NamedTuple):
    """A Cauchy is centred on 0."""

    family: Literal["exponential", "cauchy", "gamma", "normal"]
    numbers: tuple[float, ...]
    lower: float
    upper: float

    def __str__(self) -> str:
        numbers = ", ".join(f"{number:g}" for number in self.numbers)
        return f"{self.family}({numbers}), from {self.lower:g} to {self.upper:g}"

    def _as_scipy(self) -> tuple[str, tuple[float, ...]]:
        """Return the name and the arguments that SciPy and JAX have for it, before it is cut off."""
        if self.family == "exponential":
            return "expon", (0, *self.numbers)
        if self.family == "cauchy":
            return "cauchy", (0, *self.numbers)
        if self.family == "gamma":
            shape, rate = self.numbers
            return "gamma", (shape, 0, 1 / rate)
        return "norm", self.numbers

    def _below_the_bounds(self) -> Array:
        from scipy import stats

        name, arguments = self._as_scipy()
        return np.asarray(getattr(stats, name).cdf([self.lower, self.upper], *arguments))

    @property
    def share_inside(self) -> float:
        return float(np.ptp(self._below_the_bounds()))

    def log_density(self, value: Any, stats: Any) -> Any:
        """`stats` is SciPy's module or JAX's."""
        name, arguments = self._as_scipy()
        inside = getattr(stats, name).logpdf(value, *arguments) - np.log(self.share_inside)
        return inside.__array_namespace__().where((value > self.lower) & (value < self.upper), inside, -np.inf)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        from scipy import stats

        name, arguments = self._as_scipy()
        low, high = self._below_the_bounds()
        return np.asarray(getattr(stats, name).ppf(rng.uniform(low, high, size), *arguments))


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
        found[name] = usual._replace(numbers=numbers)
        if found[name].share_inside < 1e-6:
            raise InputError(f"Setting 'priors.{name}': {found[name]} has almost no weight inside those bounds.")
    return found


def log_prior(settings: IpmSettings, values: Any, stats: Any) -> Any:
    """Return the log density of the parameters and of the yearly terms, summed."""
    terms = [prior.log_density(values[name], stats) for name, prior in priors(settings).items()]
    terms += [
        stats.norm.logpdf(values["eF"], 0, values["sigmaF"]),
        stats.norm.logpdf(values["eS"], 0, values["sigmaS"]),
        stats.norm.logpdf(values["u0"], values["m0"], values["sigmaH"]),
        stats.norm.logpdf(values["u1"], values["m1"], values["sigmaH"]),
    ]
    return sum(term.sum() for term in terms)
