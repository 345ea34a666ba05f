"""`generic:trend`: counts at one site or many, with gaps, zeros and repeats. It assumes no carrying capacity."""

from pathlib import Path

from marmam.core import Dynamics, Example, Model, Surveys
from marmam.plugins.generic.trend import fitting, population, priors, results
from marmam.plugins.generic.trend.inputs import TABLES, read_counts
from marmam.plugins.generic.trend.settings import TrendSettings

_DATA = Path(__file__).parents[1] / "data"

MODEL = Model(
    name="trend",
    title="Trend in counts",
    method="The log of each site's size follows a trend and a random walk that all sites share, and a slope and a walk "
    "of its own. Counts are negative binomial, and estimates with an error are lognormal. The total is the sum over "
    "sites, times any multiplier. It is fitted by Laplace's approximation, and estimates are posterior medians.",
    settings=TrendSettings,
    equations=[
        "Sites: ln n_{s,t} = level_{s} + (drift + b_{s}) t + shared_{t} + own_{s,t}, where shared and own are random "
        "walks",
        "Counts: y ~ Negative binomial, with mean n_{s,t} and variance n + (extra CV n)^{2}",
        "Total: N_{t} = multiplier Σ_{s} n_{s,t}",
    ],
    labels={
        "shared_sd": "sd of the shared steps",
        "slope_sd": "spread of the sites' slopes",
        "site_sd": "sd of a site's own steps",
        "first_size": "each site's size in the first year",
        "p_fall": "chance of a fall",
    },
    intervals="credible",
    inputs=TABLES,
    fit=fitting.fit,
    results=results.results,
    tables=["abundance", "sites", "growth_rate", "decline", "reference_points"],
    priors=priors.parameters,
    population=population.describe,
    surveys=Surveys(
        compare=population.compare,
        tables=["counts", "surveys"],
        last_year=lambda context: read_counts(context).years[-1],
    ),
    projection=Dynamics(more=results.falling_below),
    examples=[
        Example(
            name="simulated",
            description="simulated counts at six sites, with gaps, zeros and repeats",
            data={"counts": _DATA / "simulated_counts.csv"},
            settings={"taxon": "pinniped", "multiplier": [1.5, 0.1], "advice_year": 2025},
        )
    ],
)
