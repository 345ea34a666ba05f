"""Any stock with a few surveys: a surplus production model that needs no code."""

from marmam.core import Model, Projection, hookimpl
from marmam.plugins.generic import fitting, projection, results
from marmam.plugins.generic.examples import EXAMPLES
from marmam.plugins.generic.inputs import TABLES
from marmam.plugins.generic.settings import ProductionSettings, ProjectionSettings
from marmam.plugins.generic.simulator import SIMULATOR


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
            examples=EXAMPLES,
        )
    ]
