"""The fit's findings and tables. The host adds abundance, the reference points and the advice."""

import numpy as np

from marmam.core import DataTree, Parameter, Results, Table, estimates, finding_from, pooled, round_count
from marmam.plugins.harp_seal.ipm.figures import figures
from marmam.plugins.harp_seal.ipm.history import read_values
from marmam.plugins.harp_seal.ipm.priors import PRIORS, priors
from marmam.plugins.harp_seal.ipm.stock import IpmContext, read_stock


def parameters_with_priors(context: IpmContext, fitted: DataTree) -> list[Parameter]:
    return [
        *(Parameter(name, prior) for name, prior in priors(context.settings).items()),
        Parameter("eF", "Normal(mean = 0, sd = sigmaF)"),
        Parameter("eS", "Normal(mean = 0, sd = sigmaS)"),
        Parameter("u0", "Normal(mean = m0, sd = sigmaH)"),
        Parameter("u1", "Normal(mean = m1, sd = sigmaH)"),
    ]


def results(context: IpmContext, fitted: DataTree) -> Results:
    stock = read_stock(context)
    posterior = fitted["posterior"].to_dataset()
    derived = fitted["derived"].to_dataset()
    values = read_values(posterior)
    pups = pooled(posterior["pup_production"])
    since = stock.settings.capacity_from
    context.warn(
        f"Only the samples of age {stock.settings.first_age} and over are fitted (first_age). For the Northwest "
        "Atlantic that choice moves abundance by a tenth and the quota by half. "
        "`marmam batch harp-seal:first-age` shows it."
    )

    capacities = {f"since {since}": derived["k"].values}
    if "k_before" in derived:
        capacities[f"before {since}"] = derived["k_before"].values
    findings = [
        finding_from(
            "Carrying capacity (K)", derived["k"].values, round_count, np.mean, key="carrying_capacity", unit="animals"
        ),
        finding_from(f"Pups born in {stock.years[-1]}", pups[:, -1], round_count, np.mean, unit="animals"),
    ]
    tables = [
        Table(
            "parameters", "Parameters", estimates(np.hstack([values[name] for name in PRIORS]), parameter=list(PRIORS))
        ),
        Table("pup_production", "Pup production", estimates(pups, year=stock.years), "Pups born, before any die."),
        Table(
            "carrying_capacity",
            "Carrying capacity under each period's ice and climate",
            estimates(np.column_stack(list(capacities.values())), period=list(capacities)),
            "Each draw's mean abundance over the second half of a century with no hunt. The reference levels prl and "
            f"lrl are 70% and 30% of the mean since {since}.",
        ),
        Table(
            "pregnancy",
            "Pregnancy rate at age 8 and over",
            estimates(derived["adult_pregnancy"].values, year=stock.years),
            section="fit",
        ),
    ]
    return Results(findings, tables, figures(stock, fitted))
