"""Grey seal: the timing of births, from counts of pups by developmental stage, and abundance."""

from marmam.core import Correction, Example, Model, hookimpl
from marmam.plugins.grey_seal import durations, fitting, mbd, parameters, population, results, simulator
from marmam.plugins.grey_seal.examples import EXAMPLES, MBD_EXAMPLES
from marmam.plugins.grey_seal.inputs import COUNTS, DATA, DURATIONS, RECORDS, STAGES
from marmam.plugins.grey_seal.settings import BirthsSettings, DurationsSettings, MbdSettings

_CITATION = "Mosnier, den Heyer, Stenson and Hammill 2023. DFO Can. Sci. Advis. Sec. Res. Doc. 2023/052."


@hookimpl
def marmam_models() -> list[Model]:
    return [
        Model(
            name="births",
            title="Grey seal births, weaning and pup production",
            method="Birth dates and the time spent in each developmental stage follow gamma distributions. "
            "Together they predict the mix of stages on any day, which is fitted to the stage counts with a "
            "Dirichlet-multinomial likelihood in JAGS. Each colony and season is fitted separately. A total "
            "count is divided by the proportion born by its date. Estimates are posterior medians.",
            citation=_CITATION,
            settings=BirthsSettings,
            equations=[
                "Born by day t: G_{0}(t), a gamma distribution that starts on the day of the first birth",
                "Past stage j by day t: G_{j}(t), the gamma with the mean and variance of the birth date plus the "
                "durations of stages 1 to j",
                "Share in stage j: p_{j}(t) ∝ G_{j-1}(t) - G_{j}(t)",
                "Stage counts: y ~ Dirichlet-multinomial(w p(t) + 0.1), with a weight w for each sample",
                "Pup production: count / G_{0}(t), or count / (G_{0}(t) - G_{last}(t)) if corrected for pups that "
                "have left",
            ],
            labels={
                "shift": "first birth (days from the guess)",
                "day_50": "day by which half are born",
                "w": "weight of sample",
                "duration": "days in stage",
                "rate": "gamma rate of stage",
                "shape": "gamma shape",
                "born": "share born by survey",
                "birth_shape": "gamma shape of births",
                "birth_rate": "gamma rate of births",
                "nursing_mean": "days of nursing",
            },
            inputs=[STAGES, COUNTS, DURATIONS],
            fit=fitting.fit,
            results=results.results,
            priors=parameters.parameters_with_priors,
            tables=[*results.TABLES, "durations"],
            simulator=simulator.BIRTHS,
            examples=EXAMPLES,
            batches=[DATA.with_name("batches") / f"{name}.toml" for name in ("priors", "survey-designs")],
            corrections=[
                Correction(
                    format=1,
                    earlier={"lactation_term": "normal"},
                    reason="It takes lactation as one observation, and comes closer to the paper's dates.",
                )
            ],
        ),
        Model(
            name="mbd",
            title="Grey seal births, by the Myers birth distribution model",
            method="Births follow a gamma or Weibull distribution from a fixed first date. Stage durations are fixed, "
            "and no pup leaves. The stage counts are multinomial, and are fitted by maximum likelihood. The column "
            "'median' holds that estimate, and intervals are from a jackknife over samples.",
            citation=_CITATION,
            settings=MbdSettings,
            equations=[
                "In stage j on day t: n_{j}(t) = Σ_{s} m_{j}(s) Pr(D_{j} > t - s), where m_{j} pups enter the stage "
                "each day and D_{j} is its duration",
                "Stage counts: y ~ Multinomial(n(t) / Σ_{j} n_{j}(t))",
            ],
            inputs=[STAGES, COUNTS, DURATIONS],
            results=mbd.results,
            tables=[*results.TABLES, "likelihood"],
            simulator=simulator.MBD,
            examples=MBD_EXAMPLES,
        ),
        Model(
            name="durations",
            title="Stage durations of known-age pups",
            method="The time in each stage is gamma, with one shape for all. Each change of stage is known to lie "
            "between two sightings, or after the last. The fit is by maximum likelihood.",
            citation=_CITATION,
            settings=DurationsSettings,
            equations=[
                "Days in stage j: D_{j} ~ Gamma(shape, rate_{j})",
                "Each change of stage: Pr(last seen before it < its time < first seen after it)",
            ],
            inputs=[RECORDS],
            results=durations.results,
            tables=["stage_durations", "durations"],
            simulator=simulator.RECORDS,
            examples=[
                Example(
                    name="simulated",
                    description="47 simulated pups, seen daily; some are lost early",
                    data={"records": DATA / "simulated_records.csv"},
                )
            ],
        ),
        population.MODEL,
    ]
