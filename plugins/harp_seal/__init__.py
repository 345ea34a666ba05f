"""Harp seal: abundance and harvest advice from pup surveys, pregnancy rates, removals and ice."""

from marmam.core import Correction, Dynamics, Model, Surveys, hookimpl
from marmam.plugins.harp_seal import bayes, ipm, least_squares, projection, results
from marmam.plugins.harp_seal.examples import BAYES_EXAMPLES, DATA, EXAMPLES, IN_FORMAT_1
from marmam.plugins.harp_seal.inputs import FUTURE_ICE, TABLES
from marmam.plugins.harp_seal.population import compare, describe
from marmam.plugins.harp_seal.process import AGE_CLASSES
from marmam.plugins.harp_seal.settings import BayesSettings, LeastSquaresSettings, ProjectionSettings
from marmam.plugins.harp_seal.simulator import SIMULATOR

_TABLES = ["parameters", "abundance", "pup_production", "reference_points"]
_PROCESS = (
    "An age-structured model follows the stock from the first year of removals. Pups are born at the sampled or "
    "smoothed pregnancy rates, and survive according to ice, hunting and density. Removals are corrected for "
    "animals struck and lost. "
)
_EQUATIONS = [
    "Pups: P_{t} = 0.5 Σ_{a} f_{a,t} n_{a,t}, with pregnancy rates f",
    "Yearlings: n_{1,t+1} = (P_{t} ice_{t} - pup removals_{t}) exp(-M_{0}) (1 - (N_{t} / K)^{2.4})",
    "Older seals: n_{a+1,t+1} = (n_{a,t} exp(-M / 2) - removals_{a,t}) exp(-M / 2)",
    "Pregnancy at 8+: f_{t} = 0.88 (1 - (N / (K E_{t}))^{2.4}), with an index E of the environment",
]
_LABELS = {
    "alpha": "initial multiplier, alpha",
    "M0": "pup mortality, M0",
    "M": "adult mortality, M",
    "K": "parameter K",
    "slope": "climate slope",
    "pup_cv": "extra CV of surveys",
    "dispersion": "dispersion of 8+ pregnancy",
    **{f"next_ages[{age}]": f"next year's seals of age {age}" for age in range(1, AGE_CLASSES)},
    f"next_ages[{AGE_CLASSES}]": f"next year's seals of age {AGE_CLASSES} and over",
}
_CITATION = "Hammill, Stenson, Mosnier and Doniol-Valcroze 2021. DFO Can. Sci. Advis. Sec. Res. Doc. 2021/006."
_PROJECTION = Dynamics(settings=ProjectionSettings, inputs=[FUTURE_ICE], more=projection.more)


@hookimpl
def marmam_models() -> list[Model]:
    return [
        Model(
            name="least-squares",
            title="Harp seal abundance, by Monte Carlo least squares",
            method=_PROCESS + "Each replicate redraws the pup surveys and pregnancy rates, then minimises the "
            "weighted squares of pup production and 8+ pregnancy. Estimates are means over replicates.",
            citation=_CITATION,
            settings=LeastSquaresSettings,
            equations=_EQUATIONS,
            labels=_LABELS,
            statistic="mean",
            inputs=TABLES,
            fit=least_squares.fit,
            results=results.results,
            tables=_TABLES,
            population=describe,
            surveys=Surveys(compare=compare, tables=["pups"]),
            projection=_PROJECTION,
            simulator=SIMULATOR,
            examples=EXAMPLES,
            batches=[DATA.with_name("batches") / "formulations.toml"],
            corrections=[
                Correction(
                    format=1,
                    earlier={"pregnancy_density": "same-year", "pup_variance": "own", "pregnancy_draws": "yearly"},
                    reason="It follows the authors' script, and with their index, the table environment, gives the "
                    "published estimates.",
                    examples=IN_FORMAT_1,
                )
            ],
        ),
        Model(
            name="bayes",
            title="Harp seal abundance, Bayesian",
            method=_PROCESS + "Pup surveys are normal and 8+ pregnancies beta-binomial around the model, each with "
            "an estimated extra variance. It is fitted in JAGS. Estimates are posterior means.",
            citation=_CITATION,
            settings=BayesSettings,
            equations=_EQUATIONS,
            labels=_LABELS,
            statistic="mean",
            inputs=TABLES,
            fit=bayes.fit,
            results=bayes.results,
            priors=bayes.parameters_with_priors,
            tables=_TABLES,
            population=describe,
            surveys=Surveys(compare=compare, tables=["pups"]),
            projection=_PROJECTION,
            simulator=SIMULATOR,
            examples=BAYES_EXAMPLES,
            corrections=[
                Correction(
                    format=1,
                    earlier={"pregnancy_density": "same-year"},
                    reason="It follows the authors' script, in which pregnancy responds to last year's abundance.",
                    examples=IN_FORMAT_1,
                )
            ],
        ),
        ipm.MODEL,
    ]
