"""Grey seal: the timing of births, from counts of pups by developmental stage."""

import datetime as dt
from dataclasses import replace

from marmam.core import Correction, Example, Model, hookimpl
from marmam.plugins.grey_seal import births, durations, mbd, results, simulators
from marmam.plugins.grey_seal.inputs import (
    COUNTS,
    DATA,
    DURATIONS,
    RECORDS,
    STAGES,
    BirthsSettings,
    DurationsSettings,
    MbdSettings,
)

# Days of December 2020, from the paper's Table 2b.
_FIRST_BIRTHS = {
    "Sable Island": 3,
    "Southwest Nova Scotia": 10,
    "Hay Island": 14,
    "Pictou Island": 16,
    "Brion Island": 20,
    "Henry Island": 21,
    "Saddle Island": 21,
}

_EXAMPLES = [
    Example(
        name="sable-2021",
        description="Sable Island's ground transects of 2020-21",
        data={"stages": DATA / "sable_2021_stages.csv", "counts": DATA / "sable_2021_counts.csv"},
        settings={"first_birth": dt.date(2020, 12, _FIRST_BIRTHS["Sable Island"])},
    ),
    Example(
        name="canada-2021",
        description="the seven largest Canadian colonies in 2020-21",
        data={"stages": DATA / "canada_2021_stages.csv", "counts": DATA / "canada_2021_counts.csv"},
        settings={
            "first_birth": {colony: dt.date(2020, 12, day) for colony, day in _FIRST_BIRTHS.items()},
            "borrow": {"Scatarie Island": "Hay Island"},
        },
    ),
]
_WEIBULL = ["Sable Island", "Pictou Island"]  # Table 2b
_MBD_EXAMPLES = [
    replace(example, settings={**example.settings, "family": dict.fromkeys(_WEIBULL[:count], "weibull")})
    for count, example in enumerate(_EXAMPLES, start=1)
]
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
            inputs=[STAGES, COUNTS, DURATIONS],
            fit=births.fit,
            results=results.results,
            tables=[*results.TABLES, "durations"],
            simulator=simulators.BIRTHS,
            examples=_EXAMPLES,
            batches=sorted(DATA.with_name("batches").glob("*.toml")),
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
            inputs=[STAGES, COUNTS, DURATIONS],
            results=mbd.results,
            tables=[*results.TABLES, "likelihood"],
            simulator=simulators.MBD,
            examples=_MBD_EXAMPLES,
        ),
        Model(
            name="durations",
            title="Stage durations of known-age pups",
            method="The time in each stage is gamma, with one shape for all. Each change of stage is known to lie "
            "between two sightings, or after the last. The fit is by maximum likelihood.",
            citation=_CITATION,
            settings=DurationsSettings,
            inputs=[RECORDS],
            results=durations.results,
            tables=["stage_durations", "durations"],
            simulator=simulators.RECORDS,
            examples=[
                Example(
                    name="simulated",
                    description="47 simulated pups, seen daily; some are lost early",
                    data={"records": DATA / "simulated_records.csv"},
                )
            ],
        ),
    ]
