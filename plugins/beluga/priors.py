"""The priors, which are Table 2's unless the user sets others, and values to start the chains from."""

import numpy as np

from marmam.core import InputError, ModelArray, Prior, check_names
from marmam.plugins.beluga.distributions import range_of, read_prior
from marmam.plugins.beluga.equilibrium import bisect, replacement
from marmam.plugins.beluga.history import SPARSE_STOCK, Values, parameters_of
from marmam.plugins.beluga.process import Conditions, vital_rates
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import Stock, covariate_name

RISE_RATIO_RATE = 8.57  # Equation 24
# From the paper's posterior, in its Table 3: as means and sds, and as medians.
BORROWED_PRIORS = {"theta": (0.234, 0.22), "alpha": (0.049, 0.058), "gamma_h": (6.04, 0.07)}
BORROWED_VALUES = {"theta": 0.157, "alpha": 0.0282}


def table_2(stock: Stock) -> dict[str, Prior]:
    """Return the paper's priors, in Table 3's order."""

    def half_cauchy(scale: float, *names: str) -> dict[str, Prior]:
        return dict.fromkeys(names, Prior("cauchy", (0, scale), positive=True))

    return {
        **half_cauchy(1, "gamma_0", "gamma_1", "gamma_2"),
        "gamma_3": Prior("cauchy", (0, 0.5)),
        **dict.fromkeys(["gamma_z", "gamma_h"], Prior("cauchy", (0, 1))),
        **half_cauchy(0.1, "delta", "omega", "phi"),
        **dict.fromkeys(stock.betas, Prior("cauchy", (0, 1))),
        **half_cauchy(0.5, "sigma_d", "sigma_a", "sigma_z", "sigma_h", "theta", "alpha"),
        "eta": Prior("normal", (-1.7, 0.1)),
        "rho": Prior("beta", (50, 50)),
        **dict.fromkeys(["psi_1", "psi_2"], Prior("beta", (1, 1))),
        **half_cauchy(5, "nu"),
        stock.n_first: Prior("lognormal", stock.settings.initial_abundance_prior),
    }


def priors(stock: Stock) -> dict[str, Prior]:
    """Return Table 2's priors, with the user's in place of any."""
    found = table_2(stock)
    for name, written in stock.settings.priors.items():
        if name in found:  # a covariate's may have been dropped by the selection
            try:
                found[name] = read_prior(written, range_of(found[name]))
            except ValueError as reason:
                raise InputError(f"Setting 'priors.{name}' cannot be '{written}': {reason}.") from None
    return found


def fixed_values(stock: Stock) -> dict[str, float]:
    return {name: prior.numbers[0] for name, prior in priors(stock).items() if prior.is_fixed}


def check_priors(stock: Stock, headings: list[str]) -> list[str]:
    """Refuse a prior that names no parameter, and return those that are borrowed from the paper's own answer.

    `headings` are those of the covariates table. One that this fit leaves out may keep its prior.
    """
    settings = stock.settings
    used = priors(stock)
    check_names("priors", settings.priors, [*used, *(f"beta_{covariate_name(h)}" for h in headings)], "parameter")
    usual = BelugaSettings.model_fields["initial_abundance_prior"].default
    if stock.n_first in settings.priors and settings.initial_abundance_prior != usual:
        raise InputError(f"priors.{stock.n_first} and initial_abundance_prior set the same prior. Give only one.")
    fixed = fixed_values(stock)
    if "phi" in fixed and stock.n_first in fixed:
        raise InputError(
            f"The stock starts at its carrying capacity, so phi and {stock.n_first} follow from each other. Fix only "
            "one of them."
        )
    borrowed = []
    for name, moments in BORROWED_PRIORS.items():
        has_the_prior = used[name].family == "normal" and used[name].numbers == moments
        has_the_value = name in fixed and fixed[name] == BORROWED_VALUES.get(name)
        if has_the_prior or has_the_value:
            borrowed.append(name)
    return borrowed


def balancing_phi(stock: Stock, values: Values) -> ModelArray:
    """Return the phi at which the first year's stock neither grows nor shrinks, or about 0 if there is none."""

    def grows(phi: ModelArray) -> object:
        parameters = parameters_of({**values, "phi": phi})
        rates = vital_rates(stock.life, parameters, values[stock.n_first], Conditions())
        return replacement(stock.life, rates, 1.0) > 1

    return bisect(grows, 0 * values[stock.n_first], 5000 / values[stock.n_first])


def starting_values(stock: Stock, rng: np.random.Generator) -> dict[str, ModelArray]:
    """Draw a long-lived stock that meets both constraints on growth, which almost no draw from the priors does."""
    ranges = {
        **{"gamma_0": (2.5, 3.5), "gamma_2": (4, 5), "gamma_3": (-0.2, 0.2), "gamma_z": (5, 6), "gamma_h": (5, 6)},
        **{"delta": (0.1, 0.5), "omega": (0.05, 0.4), "theta": (0.1, 1), "alpha": (0.05, 0.5), "eta": (-1.8, -1.6)},
        **dict.fromkeys(["sigma_d", "sigma_a", "sigma_z"], (0.2, 0.8)),
        **{"sigma_h": (1, 2), "rho": (0.45, 0.55), "psi_1": (0.05, 0.3), "psi_2": (0.7, 0.95), "nu": (30, 100)},
        **dict.fromkeys(stock.betas, (-0.3, 0.3)),
    }
    fixed = fixed_values(stock)
    if stock.n_first in fixed:
        ranges[stock.n_first] = (fixed[stock.n_first], fixed[stock.n_first])
    else:
        mean_of_log, _ = priors(stock)[stock.n_first].numbers
        ranges[stock.n_first] = tuple(np.exp(mean_of_log + np.array([0.1, 0.4])))
    for name, prior in priors(stock).items():
        if name in ranges and name in stock.settings.priors:  # a tight prior must not leave the chains far outside it
            ranges[name] = tuple(np.clip(ranges[name], *prior.quantile(np.array([0.02, 0.98]))))
    values: dict[str, ModelArray] = {name: rng.uniform(low, high, (1, 1)) for name, (low, high) in ranges.items()}

    # The first of the gammas that is free is solved from the growth of a sparse stock.
    if "gamma_1" in fixed:
        values["gamma_1"] = np.full((1, 1), fixed["gamma_1"])
    solved = next((name for name in ("gamma_1", "gamma_0", "gamma_2") if name not in fixed), None)
    if solved:
        values[solved] = _gamma_for_max_growth(stock, values, solved)
    values["phi"] = balancing_phi(stock, values)
    if "phi" in fixed:
        values[stock.n_first] = values[stock.n_first] * values["phi"] / fixed["phi"]
        values["phi"] = np.full((1, 1), fixed["phi"])
    return values


def _gamma_for_max_growth(stock: Stock, values: Values, name: str) -> ModelArray:
    def too_fast(gamma: ModelArray) -> object:
        parameters = parameters_of({**values, name: gamma, "phi": np.zeros((1, 1))})
        rates = vital_rates(stock.life, parameters, np.full((1, 1), SPARSE_STOCK), Conditions())
        return replacement(stock.life, rates, stock.settings.max_growth) > 1

    return bisect(too_fast, np.full((1, 1), 0.5), np.full((1, 1), 10.0))
