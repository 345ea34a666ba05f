"""St. Lawrence Estuary beluga: an integrated population model, and scenarios of recovery."""

from importlib.metadata import version
from importlib.util import find_spec

from marmam.core import Check, Correction, Dynamics, Model, Simulator, Surveys, hookimpl, install_command
from marmam.plugins.beluga import fitting, projection, results, simulator
from marmam.plugins.beluga.examples import DATA, EXAMPLES, INFORMED_BY_PRIORS
from marmam.plugins.beluga.figures import LABELS
from marmam.plugins.beluga.inputs import SCENARIOS, TABLES
from marmam.plugins.beluga.population import compare, describe
from marmam.plugins.beluga.settings import BelugaSettings, ProjectionSettings
from marmam.plugins.beluga.stock import SURVEYS, read_stock


@hookimpl
def marmam_checks() -> list[Check]:
    if find_spec("numpyro") is None:
        return [Check("NumPyro", "absent", f"Needed for the integrated models. Run: {install_command('numpyro')}")]
    return [Check("NumPyro", "ok", f"{version('numpyro')}, on JAX {version('jax')}")]


@hookimpl
def marmam_models() -> list[Model]:
    return [
        Model(
            name="ipm",
            title="Beluga integrated population model",
            method="A model by age, sex and reproductive state follows the stock from before the hunt. Natural causes, "
            "calving and hunting compete as hazards. It is fitted to all the sources at once. Abundance is the "
            "posterior mean, and current K the median.",
            citation="Tinker, Mosnier, St-Pierre, Gosselin, Lair, Michaud and Lesage 2024. DFO Can. Sci. Advis. Sec. "
            "Res. Doc. 2023/047.",
            settings=BelugaSettings,
            equations=[
                "Survival: S = exp(-(h_{base} + h_{calving} + h_{hunt}))",
                "Base hazard: log h_{base} = -10 + χ_{t} α + γ_{0} + Δ_{a} (γ_{1} + D_{t} + X_{t} β + ε_{young,t}) + "
                "Ω_{a} γ_{2} + male γ_{3} + ε_{all,t}",
                "Calving hazard: log h_{calving} = -10 + χ_{t} α + γ_{z} + ρ D_{t} + ε_{calving,t}",
                "Pregnancy: exp(-exp(η + ρ (D_{t} + ε_{young,t})))",
                "Density: D_{t} = exp(χ_{t} θ) φ N_{t} / 1000, where χ rises from 0 to 1 as the habitat is degraded",
            ],
            labels=LABELS,
            statistic="mean",
            inputs=TABLES,
            fit=fitting.fit,
            results=results.results,
            priors=results.parameters_with_priors,
            population=describe,
            surveys=Surveys(compare=compare, tables=SURVEYS, last_year=lambda context: read_stock(context).years[-1]),
            projection=Dynamics(settings=ProjectionSettings, inputs=[SCENARIOS], more=projection.more),
            simulator=Simulator(parameters=simulator.parameters, run=simulator.simulate),
            tables=["parameters", "abundance", "reference_points", "survival", "pregnancy", "stage_shares"],
            examples=EXAMPLES,
            batches=[DATA.with_name("batches") / "xi.toml"],
            corrections=[
                Correction(
                    format=1,
                    earlier={"class_ages": "midpoint"},
                    reason="It fits the carcasses' ages better, and hardly changes abundance.",
                ),
                Correction(
                    format=2,
                    earlier={},
                    reason="The informed example now fixes theta and alpha.",
                    examples=[INFORMED_BY_PRIORS],
                ),
            ],
        )
    ]
