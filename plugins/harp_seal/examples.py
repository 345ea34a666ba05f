"""The examples. The real one's downloads are M. T. Tinker's and DFO's harp seal programme's."""

from dataclasses import replace
from pathlib import Path

from marmam.core import Download, Example, Prepared

DATA = Path(__file__).with_name("data")
_GITHUB = "https://raw.githubusercontent.com"
_FOLDER = f"{_GITHUB}/mttinker/Harpseal/1a75855f3514652dc562be046b18b0816b4ea7ea/data"
INDEX = Download(
    "harp_seal/CEIndex.csv",
    f"{_GITHUB}/ices-eg/wk_WKSEALS-2020/adb7ff79ba9a05fd50735c1b652be7b4a79fff04/data/Canada/harpModICES/CEIndex.csv",
    "a2eeaf86c6080fe42bf2175f16956f28509381cdab29d6832062f68095096ae0",
)


def workbook(name: str, sha256: str) -> Download:
    return Download(f"harp_seal/{name}", f"{_FOLDER}/{name}", sha256)


def _environment(path: Path) -> str:
    years, values = (line.split(";") for line in path.read_text("utf-8").split())
    credit = "# Source: CEIndex.csv, by DFO's harp seal programme, for the ICES seal workshop of 2020.\nyear,index\n"
    return credit + "".join(f"{year},{value}\n" for year, value in zip(years, values, strict=True))


CLIMATE = workbook("NL_climate_index_v1.xlsx", "a96faeb29648c3048502c3f03d809c87ad9216e4ba0e25bf4d868a104cfa2390")
REMOVALS = workbook("Raw-removal-1952_v1.xlsx", "b7a82a0cadd72186b83cc9c2ed2a1e6fa13e86e1cd25f6059719e3b5072dbe47")
PREGNANCY = workbook("Reprodat_v1.xlsx", "6a660df60f79175a4659915dec4bbeba3a07bfbb5738d80a9c1dee73acb21c71")
ICE = workbook("IceAnom_v1.xlsx", "dd639982819347c8250cf5845f9ff4f166c1c9a3e19f11153abb3591bbb29b4e")
_CLIMATE = {"climate": CLIMATE}
_NORTHWEST_ATLANTIC = Example(
    name="northwest-atlantic-2019",
    description="the Northwest Atlantic stock, 1952 to 2019, as assessed in 2021; since superseded; downloads four "
    "files",
    data={
        **{name: DATA / f"northwest_atlantic_{name}.csv" for name in ("pups", "ice", "initial_ages")},
        "removals": REMOVALS,
        "pregnancy": PREGNANCY,
        "ice_cover": ICE,
        "environment": Prepared(INDEX, _environment),
    },
    data_for_setting={"climate_slope": _CLIMATE, "climate_slope_prior": _CLIMATE},
    settings={"title": "Northwest Atlantic harp seals", "advice_year": 2020},
)
_SIMULATED = Example(
    name="simulated",
    description="a simulated stock with a known truth",
    data={
        name: DATA / f"simulated_{name}.csv"
        for name in ("pups", "removals", "pregnancy", "initial_ages", "ice", "climate")
    },
    settings={"pregnancy_density": "same-year", "advice_year": 2020},  # the first as the stock was simulated
)
_AUTHORS_BOUNDS = {"pup_mortality_bounds": (0.05, 0.7), "carrying_capacity_bounds": (9e6, 14e6)}

_PREVIOUS = Example(
    name="northwest-atlantic-previous",
    description="the same stock under the previous formulation, with the data, bounds and ice that match the paper's "
    "figures for it; since superseded",
    data={
        name: _NORTHWEST_ATLANTIC.data[name] for name in ("ice", "initial_ages", "removals", "pregnancy", "ice_cover")
    }
    | {"pups": DATA / "northwest_atlantic_pups_to_2012.csv"},
    settings={
        **_NORTHWEST_ATLANTIC.settings,
        "formulation": "previous",
        "pup_mortality_bounds": (0.03, 0.18),  # three times the authors' bounds on M
        "carrying_capacity_bounds": (4e6, 12e6),
    },
    project={"ice": [1, 1, 0.85, 0.86, 0.88, 0.714, 0.351, 0.766, 0.773]},
)

EXAMPLES = [
    replace(_NORTHWEST_ATLANTIC, settings={**_NORTHWEST_ATLANTIC.settings, **_AUTHORS_BOUNDS}),
    _SIMULATED,
    _PREVIOUS,
]
BAYES_EXAMPLES = [_NORTHWEST_ATLANTIC, _SIMULATED]

# Format 1 had a climate index in place of the authors' own, and not their bounds.
_SHARED_DATA = {
    name: _NORTHWEST_ATLANTIC.data[name] for name in ("pups", "ice", "initial_ages", "removals", "pregnancy")
}
IN_FORMAT_1 = [replace(_NORTHWEST_ATLANTIC, data=_SHARED_DATA | _CLIMATE, data_for_setting={})]
