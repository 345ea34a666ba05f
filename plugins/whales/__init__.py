"""Whale stocks with a long history of catches, by the International Whaling Commission's backwards method."""

from marmam.core import Dynamics, Model, Surveys, hookimpl
from marmam.plugins.whales import fitting, population, priors, results
from marmam.plugins.whales.examples import EXAMPLES
from marmam.plugins.whales.inputs import TABLES, read_stock
from marmam.plugins.whales.settings import BackwardsSettings
from marmam.plugins.whales.simulator import SIMULATOR


@hookimpl
def marmam_models() -> list[Model]:
    return [
        Model(
            name="backwards",
            title="Recovery of a whale stock",
            method="The stock starts at its carrying capacity, and grows by a generalised logistic curve, less the "
            "catch. The growth rate, a recent abundance and the catches are drawn from their priors, and the carrying "
            "capacity that gives that abundance is solved for. The draws are weighted by the surveys and resampled. "
            "Estimates are posterior medians.",
            citation="Zerbini et al. 2011. J. Cetacean Res. Manage. Special Issue 3: 131-144. Zerbini et al. 2019. "
            "R. Soc. Open Sci. 6: 190368.",
            settings=BackwardsSettings,
            equations=[
                "Abundance: N_{t+1} = max(1, N_{t} + r N_{t} (1 - (N_{t} / K)^{θ}) - C_{t}), from N = K in the first "
                "year",
                "Surveys: log I_{t} ~ Normal(log(q N_{t}), log(1 + CV^{2})). For absolute surveys, q = 1",
            ],
            labels={
                "n_lowest": "lowest abundance",
                "log_q": "log catchability",
                "catch_factor": "multiplier of catches",
                "catch_place": "catches' place between lowest and highest",
            },
            intervals="credible",
            inputs=TABLES,
            fit=fitting.fit,
            results=results.results,
            tables=["reference_points", "parameters", "abundance", "depletion"],
            priors=priors.parameters,
            population=population.describe,
            surveys=Surveys(
                compare=population.compare, tables=["surveys"], last_year=lambda context: read_stock(context).years[-1]
            ),
            projection=Dynamics(),
            simulator=SIMULATOR,
            examples=EXAMPLES,
        )
    ]
