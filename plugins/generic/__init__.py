"""Any stock with a few surveys: a surplus production model that needs no code."""

from marmam.core import Dynamics, Example, Model, Surveys, hookimpl
from marmam.plugins.generic import fitting, pbr, priors, results, trend, trials
from marmam.plugins.generic.examples import EXAMPLES
from marmam.plugins.generic.inputs import TABLES
from marmam.plugins.generic.population import compare, describe
from marmam.plugins.generic.settings import ProductionSettings, ProjectionSettings, TrialSettings
from marmam.plugins.generic.simulator import SIMULATOR
from marmam.plugins.generic.stock import read_stock


@hookimpl
def marmam_models() -> list[Model]:
    return [
        Model(
            name="surplus-production",
            title="Surplus production model",
            method="Abundance grows by a theta-logistic curve, less the catch and those struck and lost, with yearly "
            "process error. Surveys are lognormal, and each index has a catchability of its own. It is fitted in "
            "JAGS. Headline estimates are posterior medians.",
            settings=ProductionSettings,
            equations=[
                "Abundance: N_{t+1} = (N_{t} exp(r (1 - (N_{t} / K)^{θ})) - C_{t} / (1 - L)) exp(ε_{t}), with catch C "
                "and a share L struck and lost",
                "Process error: ε_{t} ~ Normal(0, σ^{2})",
                "Surveys: I_{t} ~ Lognormal, with mean q N_{t} and CV^{2} = stated CV^{2} + extra CV^{2}. For "
                "absolute surveys, q = 1",
                "With a multiplier m, an absolute survey's I_{t} is m times what was counted, and is shown so",
            ],
            labels={
                "process_sd": "process error",
                "initial_depletion": "first year's share of K",
                "log_q": "log catchability",
            },
            inputs=TABLES,
            fit=fitting.fit,
            results=results.results,
            tables=["reference_points", "parameters", "abundance", "depletion", "growth_rate", "prior_influence"],
            priors=priors.parameters,
            population=describe,
            surveys=Surveys(
                compare=compare, tables=["surveys"], last_year=lambda context: read_stock(context).years[-1]
            ),
            projection=Dynamics(settings=ProjectionSettings),
            simulator=SIMULATOR,
            examples=EXAMPLES,
        ),
        Model(
            name="pbr-trials",
            title="Wade's trials of potential biological removal",
            method="A stock with theta-logistic growth is surveyed with error, and PBR is set from each survey and "
            "killed with error. Each trial makes one assumption false.",
            citation="Wade 1998. Marine Mammal Science 14: 1-37, as encoded in J. Brandon's PBR-Tier-System.",
            settings=TrialSettings,
            results=trials.results,
            tables=["trials"],
            examples=[Example(name="simulated", description="a made-up whale stock; it needs no data", data={})],
        ),
        trend.MODEL,
        pbr.MODEL,
    ]
