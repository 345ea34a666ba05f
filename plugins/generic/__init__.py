"""Any stock with a few surveys: a surplus production model that needs no code."""

from pathlib import Path

from marmam.core import Example, Model, Projection, hookimpl
from marmam.plugins.generic import fitting, projection, results
from marmam.plugins.generic.inputs import TABLES, ProductionSettings, ProjectionSettings
from marmam.plugins.generic.simulator import SIMULATOR

DATA = Path(__file__).with_name("data")
_EXAMPLES = [
    Example(
        name="strait-of-georgia",
        description="the Strait of Georgia's harbour seals, 1966 to 2019",
        data={"surveys": DATA / "strait_of_georgia.csv"},
        settings={"taxon": "pinniped"},
    ),
    Example(
        name="simulated",
        description="a simulated hunted stock, with surveys, an index and a known truth",
        data={table.name: DATA / f"simulated_{table.name}.csv" for table in TABLES},
        settings={"taxon": "cetacean", "struck_and_lost": 0.2, "struck_and_lost_sd": 0.05},
    ),
]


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
            inputs=TABLES,
            fit=fitting.fit,
            results=results.results,
            tables=["reference_points", "parameters", "abundance", "depletion", "growth_rate", "prior_influence"],
            projection=Projection(run=projection.project, settings=ProjectionSettings),
            simulator=SIMULATOR,
            examples=_EXAMPLES,
        )
    ]
