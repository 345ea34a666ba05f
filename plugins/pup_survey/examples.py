"""The examples. The real ones' download is Norsk Regnesentral's, from the Institute of Marine Research's survey."""

import datetime as dt
from pathlib import Path

from marmam.core import Download, Example

PHOTOGRAPHS = Download.from_github(
    "NorskRegnesentral/pupR",
    "89b8c2040972b8a4f215726479156717355a62a7",
    "Data/WestIce2012/WestIce2012.csv",
    name="pup_survey/WestIce2012.csv",
    sha256="5aa8bf75083bcc41cd3f0cf378df09c7cf51c1d270f2a8b3ed9b76e4ff63dc4a",
)
# The shares on the ice, with their standard errors, are those of pupR's own script.
_PRESENT = {"harp": (0.99, 0.00014), "hooded": (0.82, 0.0134)}

EXAMPLES = [
    *(
        Example(
            name=f"greenland-sea-{species}-2012",
            description=f"{species} seals in the Institute of Marine Research's survey of 2012; downloads one file",
            data={"photographs": PHOTOGRAPHS},
            settings={"species": species, "date": dt.date(2012, 3, 28), "present": share, "present_se": se},
        )
        for species, (share, se) in _PRESENT.items()
    ),
    Example(
        name="simulated",
        description="a simulated survey with a known truth",
        data={"photographs": Path(__file__).with_name("data") / "simulated_photographs.csv"},
        settings={"date": dt.date(2021, 3, 22), "present": 0.9, "present_se": 0.02},
    ),
]
