"""The examples. The downloads are Rossi, Cox and Benoît's of 2024, with data from Hammill et al. 2017."""

from functools import partial
from pathlib import Path

from marmam.core import Download, Example, Prepared
from marmam.plugins.grey_seal.inputs import DATA

_HASHES = {
    "seal-ice-survival.csv": "9eb044098212b6384e6a562bd0f2dac81a1826e6f0b2a6d8f21ef01028b4fba8",
    "seal-pup-production-gulf.csv": "02481a2b8d611de1d46dd5e94e7c6e7114ad8adc956df2076806ddc6a792bed2",
    "seal-pup-production-shelf.csv": "70ed907f869f7332b50635f43b4ebb38ecb95c1ec45398f076913dc4101deb88",
    "seal-removal-shelf.csv": "5d492a956a2ba9c8b3b2bcb90dfbef48fa4ff65ad58956149644a4a2a11e1f5a",
    "seal-removals-gulf.csv": "a12de31c5c95b8070c77ed1d8e47336637d60a4dd199aa439a1d6819dda7c9f1",
    "seal-reproductive.csv": "a5709e9918bab764159666a27023d24ad4273fc39a5c6b7283d5416ef2101464",
}
_COMMIT = "01fda97edc76ebcaeb4f2d6d272f98302928b5b9"
FILES = {
    name: Download.from_github("stevenrossi/MICE-sGSL-data", _COMMIT, name, name=f"grey_seal/{name}", sha256=sha256)
    for name, sha256 in _HASHES.items()
}


def _with_2021(pups: int, se: int, path: Path) -> str:
    credit = (
        "# Source: Rossi, Cox and Benoît 2024, from Hammill et al. 2017, DFO Can. Sci. Advis. Sec. Res. Doc. 2017/052. "
        "2021 is from DFO Science Advisory Report 2022/018."
    )
    return "\n".join([credit, *path.read_text("utf-8").splitlines(), f"2021,{pups},{se}", ""])


EXAMPLES = [
    Example(
        name="scotian-shelf",
        description="Sable Island and coastal Nova Scotia, 1960 to 2021; not DFO's estimate; downloads three files",
        data={
            "pups": Prepared(FILES["seal-pup-production-shelf.csv"], partial(_with_2021, 81_300, 3470)),
            "removals": FILES["seal-removal-shelf.csv"],
            "pregnancy": FILES["seal-reproductive.csv"],
        },
        settings={"title": "Grey seals of the Scotian Shelf", "advice_year": 2022},
    ),
    Example(
        name="gulf",
        description="the Gulf of St. Lawrence, 1960 to 2021; not DFO's estimate; downloads four files",
        data={
            "pups": Prepared(FILES["seal-pup-production-gulf.csv"], partial(_with_2021, 16_900, 2350)),
            "removals": FILES["seal-removals-gulf.csv"],
            "pregnancy": FILES["seal-reproductive.csv"],
            "ice": FILES["seal-ice-survival.csv"],
        },
        settings={"title": "Grey seals of the Gulf of St. Lawrence", "advice_year": 2022},
    ),
    Example(
        name="simulated",
        description="a simulated herd with a known truth",
        data={name: DATA / f"simulated_herd_{name}.csv" for name in ("pups", "removals", "pregnancy", "ice")},
        settings={"advice_year": 2022},
    ),
]
