"""The examples, from the paper's surveys of 2020-21."""

import datetime as dt
from dataclasses import replace

from marmam.core import Example
from marmam.plugins.grey_seal.inputs import DATA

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
EXAMPLES = [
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
# The colonies of each example whose births are Weibull in Table 2b.
_WEIBULL = {"sable-2021": ["Sable Island"], "canada-2021": ["Sable Island", "Pictou Island"]}
MBD_EXAMPLES = [
    replace(example, settings={**example.settings, "family": dict.fromkeys(_WEIBULL[example.name], "weibull")})
    for example in EXAMPLES
]
