"""Grey seal: the timing of births, from counts of pups by developmental stage."""

import datetime as dt

from marmam.core import Example, Model, hookimpl
from marmam.plugins.grey_seal import births, results
from marmam.plugins.grey_seal.inputs import COUNTS, DATA, DURATIONS, STAGES, BirthsSettings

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
            citation="Mosnier, den Heyer, Stenson and Hammill 2023. DFO Can. Sci. Advis. Sec. Res. Doc. 2023/052.",
            settings=BirthsSettings,
            inputs=[STAGES, COUNTS, DURATIONS],
            fit=births.fit,
            results=results.results,
            examples=_EXAMPLES,
        )
    ]
