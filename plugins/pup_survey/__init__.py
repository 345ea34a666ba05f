"""Pup production from counts on aerial photographs along strip transects."""

from marmam.core import Model, hookimpl
from marmam.plugins.pup_survey.examples import EXAMPLES
from marmam.plugins.pup_survey.inputs import TABLES
from marmam.plugins.pup_survey.results import results
from marmam.plugins.pup_survey.settings import TransectSettings
from marmam.plugins.pup_survey.simulator import SIMULATOR


@hookimpl
def marmam_models() -> list[Model]:
    return [
        Model(
            name="transects",
            title="Pup production from aerial photographs",
            method="The pups counted on each transect are scaled up from the area photographed to the strip that the "
            "transect stands for. The sampling error comes from the differences between neighbouring transects. Counts "
            "are corrected for each reader's error, and the total for the pups that were not on the ice.",
            citation="ICES 2019. Working Group on Harp and Hooded Seals (WGHARP), as in Norsk Regnesentral's pupR.",
            settings=TransectSettings,
            equations=[
                "Pups on the ice: N = T Σ_{j} u_{j}, where u_{j} = x_{j} l_{j} / A_{j} for x pups on a transect of "
                "length l and area A, and T is the spacing",
                "Sampling variance: V = T J (T - Σ A / Σ l) Σ_{j} (u_{j} - u_{j+1})^{2} / (2 (J - 1)), over J "
                "transects",
                "Pup production: N / Q, with variance (V + V_{readers}) / Q^{2} + (N / Q^{2})^{2} var(Q), for a share "
                "Q on the ice",
            ],
            inputs=TABLES,
            results=results,
            tables=["estimate", "intervals", "pups", "transects", "readers"],
            simulator=SIMULATOR,
            examples=EXAMPLES,
        )
    ]
