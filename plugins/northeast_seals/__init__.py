"""Harp and hooded seals of the Northeast Atlantic, by the model of the ICES working group."""

from dataclasses import replace

from marmam.core import Dynamics, Model, Surveys, hookimpl
from marmam.plugins.northeast_seals import fitting, population, results
from marmam.plugins.northeast_seals.examples import EXAMPLES
from marmam.plugins.northeast_seals.inputs import TABLES
from marmam.plugins.northeast_seals.settings import BayesSettings, IcesSettings, ProjectionSettings
from marmam.plugins.northeast_seals.simulator import SIMULATOR

_PROCESS = (
    "Seals are followed by age from the year before the first catch, with constant mortality and no density "
    "dependence. Maturity and fecundity are given. The starting size and two mortalities have normal priors, and are "
    "fitted to surveys of pup production. "
)
_ICES = Model(
    name="ices",
    title="Northeast Atlantic seal population model",
    method=_PROCESS + "The estimate is the optimum, with errors by the delta method.",
    citation="ICES 2019. Working Group on Harp and Hooded Seals (WGHARP), as in Norsk Regnesentral's rSPAMM.",
    settings=IcesSettings,
    equations=[
        "Yearlings: n_{1,t+1} = (P_{t} - pup catch_{t}) exp(-M_{0})",
        "Older seals: n_{a+1,t+1} = n_{a,t} (1 - older catch_{t} / N_{t}) exp(-M), where N is the sum of ages 1+",
        "Pups: P_{t} = 0.5 F_{t} Σ_{a} p_{a,t} n_{a,t}, with fecundity F and maturity p",
        "Surveys: estimate_{t} ~ Normal(P_{t}, SE^{2})",
    ],
    labels={
        "initial_size": "seals aged 1+ in the first year",
        "mortality": "mortality of seals aged 1+",
        "pup_mortality": "mortality of pups",
        "growth_with_no_catch": "growth with no catch",
        "equilibrium_catch": "equilibrium catch",
        "ices_catch": "ICES' advised catch",
    },
    inputs=TABLES,
    fit=fitting.fit_ices,
    results=results.results,
    tables=["reference_points", "parameters", "abundance", "pup_production"],
    priors=results.parameters_with_priors,
    population=population.describe,
    surveys=Surveys(compare=population.compare, tables=["pups"]),
    projection=Dynamics(settings=ProjectionSettings),
    simulator=SIMULATOR,
    examples=EXAMPLES,
)


@hookimpl
def marmam_models() -> list[Model]:
    method = _PROCESS + "It is fitted in JAGS, and estimates are posterior medians."
    return [_ICES, replace(_ICES, name="bayes", method=method, settings=BayesSettings, fit=fitting.fit_bayes)]
