"""`grey-seal:population`: from pup production to abundance and a take. Its dynamics are in its JAGS file alone."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from marmam.core import (
    DataTree,
    Dynamics,
    Population,
    Results,
    Table,
    estimates,
    finding_from,
    flatten,
    pooled,
    round_count,
)
from marmam.jags import stock_model
from marmam.plugins.grey_seal.inputs import DATA
from marmam.plugins.grey_seal.population import priors
from marmam.plugins.grey_seal.population.data import PARAMETERS, PopulationContext, prepare
from marmam.plugins.grey_seal.population.examples import EXAMPLES
from marmam.plugins.grey_seal.population.figures import pregnancy_figures
from marmam.plugins.grey_seal.population.inputs import TABLES
from marmam.plugins.grey_seal.population.settings import PopulationSettings, ProjectionSettings
from marmam.plugins.grey_seal.population.simulator import JAGS_FILE, SIMULATOR


def _results(context: PopulationContext, fitted: DataTree) -> Results:
    posterior = fitted["posterior"].to_dataset()
    crowd = "older seals" if context.settings.density == "older" else "other pups"
    context.caveat(
        f"Assumed: the young are crowded by {crowd}. The surveys cannot tell whether older seals or other pups do "
        "that, and a quota of pups can differ by half or more between the two. Both should be tried before a quota is "
        "relied on."
    )
    context.warn("To see how far the quota rests on what crowds the young, fit both values of the setting density.")
    draws = {name: chains.ravel() for name, chains in flatten(posterior[list(PARAMETERS)]).items()}
    table = estimates(np.column_stack(list(draws.values())), parameter=list(draws))
    caption = "In the run's files, b[1] to b[5] are the pregnancy rates at ages 4 to 8 and over."
    pups = pooled(posterior["pups"])
    years = context.tables["removals"].year.min() + np.arange(pups.shape[1])
    for number, year in enumerate(years, start=1):
        context.labels[f"abundance[{number}]"] = f"abundance, {year}"
        context.labels[f"pups[{number}]"] = f"pups born, {year}"
    born = finding_from(f"Pups born in {years[-1]}", pups[:, -1], round_count, unit="animals")
    figures = pregnancy_figures(context, pooled(posterior["b"]))
    return Results([born], [Table("parameters", "Parameters", table, caption, "fit")], figures)


def _population(context: PopulationContext, fitted: DataTree) -> Population | Mapping[str, Population]:
    """Return the JAGS file's stock. That file cannot tell which of its removals only repeat the last on record."""
    assert _OF_THE_FILE.population
    stock = _OF_THE_FILE.population(context, fitted)
    if not isinstance(stock, Population):
        return stock
    last_recorded = context.tables["removals"].year.max()
    return replace(stock, assumed_removal_years=list(stock.years[stock.years > last_recorded]))


_OF_THE_FILE = stock_model(
    JAGS_FILE,
    stock={
        "abundance": "abundance",
        "births": "pups",
        "reference": "n_max",  # DFO's level is one number, and not 70% of each draw's own largest
        "surveys": {"survey": "survey_year"},
        "removals": {"pup_catch": 0.95, "older_catch": 0.05},
        "older_removals": "older_catch",
        "other_removals": ["other_pups", "other_older"],
    },
    settings=PopulationSettings,
    inputs=TABLES,
    prepare=prepare,
    results=_results,
    priors=priors.parameters,
    yearly=False,
    name="population",
    title="Grey seal abundance, from pup production",
    method="A model of females by age, and of males, is fitted to pup surveys and pregnancy samples in JAGS. Older "
    "seals survive at the rates of branded ones. Crowding, poor ice and hunting act on the young in their first year. "
    "Estimates are posterior medians.",
    citation="marmam; Hammill, den Heyer, Bowen and Lang 2017. DFO Can. Sci. Advis. Sec. Res. Doc. 2017/052.",
    equations=[
        "Pups: P_{t} = Σ_{a} b_{a} f_{a,t}, over females of age 4 and over",
        "Recruits of each sex: 0.5 (P_{t} ice_{t} - pup removals_{t}) s_{max} / (1 + (X_{t} / D)^{θ}), with X the "
        "older seals or the pups left",
        "Older seals: f_{a+1,t+1} = f_{a,t} s_{f} (1 - removals_{t} / N_{t}), and males likewise",
    ],
    labels={
        "smax": "young's uncrowded survival (smax)",
        "theta": "sharpness of crowding (theta)",
        "D": "size that halves survival (D)",
        "N0": "older seals in the first year (N0)",
        "sf": "females' survival (sf)",
        "sm": "males' survival (sm)",
        "b": "pregnancy rate",
        "b[1]": "pregnancy rate at age 4",
        "b[2]": "pregnancy rate at age 5",
        "b[3]": "pregnancy rate at age 6",
        "b[4]": "pregnancy rate at age 7",
        "b[5]": "pregnancy rate at age 8 and over",
        "extra_sd": "surveys' extra log sd",
        "survey": "pup surveys",
        "ice": "the pups' survival of the ice",
    },
    projection=Dynamics(settings=ProjectionSettings),
    simulator=SIMULATOR,
    examples=EXAMPLES,
    batches=[DATA.with_name("batches") / "density.toml"],
)
MODEL = replace(_OF_THE_FILE, population=_population)
