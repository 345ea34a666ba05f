"""The examples. The real one's downloads are M. T. Tinker's and A. Mosnier's, and Duplisea et al. 2020's."""

import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marmam.core import Download, Example, Prepared
from marmam.plugins.beluga.inputs import TABLES
from marmam.plugins.beluga.priors import BORROWED_PRIORS, BORROWED_VALUES

DATA = Path(__file__).with_name("data")
_GITHUB = "https://raw.githubusercontent.com"
_WORKBOOK = Download(
    "beluga/Beluga_data.xlsx",
    f"{_GITHUB}/mttinker/Beluga/dc29b67637a0c873aabfe1c106318eb851c74e23/data/Beluga_data.xlsx",
    "6a624204f0ab60646e7ceceefcc8b8672ae5dc7bada06fdf9449058284551e78",
)
_ECOSYSTEM = Download(
    "beluga/EA.data.rda",
    f"{_GITHUB}/duplisea/gslea/57778692fcd76605c758f239ec8870c4715fa962/data/EA.data.rda",
    "18b8b95de9abdbfb2d1e288f13f450daf9830b5ad0755d4f92e8d015e1a1b8ee",
)
_FROM_WORKBOOK = "Source: Beluga_data.xlsx, by M. T. Tinker and A. Mosnier."
_LATER_CORRECTION = 1.4
_WHALES_FOR_EACH_SEEN = 4.22


def _csv(table: pd.DataFrame, *comments: str) -> str:
    return "".join(f"# {comment}\n" for comment in comments) + str(table.to_csv(index=False, lineterminator="\n"))


def _photographs(path: Path) -> pd.DataFrame:
    table = pd.read_excel(path, "Aerial surveys")[["Year", "Pop size estimate", "SE", "Prop_juv"]]
    # The paper rejects the survey of 1988 for its design.
    return table.set_axis(["year", "estimate", "se", "share"], axis="columns").query("year > 1988")


def _photo_surveys(path: Path) -> str:
    table = _photographs(path).set_index("year")[["estimate", "se"]] * _LATER_CORRECTION
    table.loc[2019] = [2119, 267]
    return _csv(
        table.round(1).reset_index(),
        "Approximated: this is not the official estimate. Much of the assessment's data is unpublished, and this "
        "example has only what is open.",
        "Approximated: the photographic surveys of 1990 to 2009 are old estimates times 1.4. The corrections that "
        "replaced them raised them 1.3 to 1.5 times (DFO Science Advisory Report 2023/024).",
        f"{_FROM_WORKBOOK} 2019 is from St-Pierre et al., DFO Can. Sci. Advis. Sec. Res. Doc. 2023/048.",
    )


def _young(path: Path) -> str:
    table = _photographs(path)
    seen = (table.estimate / _WHALES_FOR_EACH_SEEN).round()
    return _csv(
        pd.DataFrame({"year": table.year, "young": (table.share * seen).round(), "seen": seen}).astype(int),
        "Approximated: counts of young are rebuilt from their shares, with each old estimate / 4.22 as the number "
        "seen. 2019 is missing.",
        _FROM_WORKBOOK,
    )


def _harvest(path: Path) -> str:
    recorded = pd.read_excel(path, "Hunt")[["Year", "Removals"]].set_axis(["year", "catch"], axis="columns")
    return _csv(
        pd.concat([recorded, pd.DataFrame({"year": range(1960, 1979), "catch": 25})]),
        "Approximated: the catches of 1866 to 1911 are missing, and those of 1960 to 1978 are the paper's rough 25 a "
        "year.",
        f"{_FROM_WORKBOOK} Its catches are from Reeves and Mitchell 1984.",
    )


def _covariates(path: Path) -> str:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes that it reads as plain data frames
        series = rdata.read_rda(path)["EA.data"]
    names = {"t200": "temperature", "ice.duration": "ice_duration", "ice.max": "ice_volume"}
    series = series[series.variable.isin(names) & series.EAR.isin([1, 2, 3]) & (series.year >= 1969)]
    table = series.astype({"year": int}).pivot_table("value", "year", "variable")[list(names)].rename(columns=names)
    return _csv(
        table.round(4).reset_index(),
        "Approximated: the Gulf's temperature at 200 m, and its ice, are means of ecosystem regions 1 to 3.",
        "Source: Duplisea et al. 2020, Gulf of St. Lawrence ecosystem approach data.",
    )


_OPEN_DATA: dict[str, Path | Prepared] = {
    "photo_surveys": Prepared(_WORKBOOK, _photo_surveys),
    "young": Prepared(_WORKBOOK, _young),
    "harvest": Prepared(_WORKBOOK, _harvest),
    "covariates": Prepared(_ECOSYSTEM, _covariates),
    **{
        name: DATA / f"st_lawrence_{name}.csv"
        for name in ("visual_surveys", "carcasses", "dystocia", "proportion_grey")
    },
}
_ST_LAWRENCE = {"title": "St. Lawrence Estuary belugas", "advice_year": 2023}
_FIXED = {name: f"fixed({value})" for name, value in BORROWED_VALUES.items()}
_INFORMED = Example(
    name="st-lawrence-informed",
    description="the same open data, with theta and alpha fixed at the paper's result; a stand-in for trying "
    "scenarios, which confirms nothing",
    data=_OPEN_DATA,
    settings={**_ST_LAWRENCE, "covariates": ["temperature"], "priors": _FIXED},
)
# Up to format 2 it borrowed three priors, of which theta's did not hold: Equation 24 pushes it upwards.
INFORMED_BY_PRIORS = replace(
    _INFORMED, settings={**_INFORMED.settings, "priors": BORROWED_PRIORS, "target_accept": 0.95}
)
EXAMPLES = [
    Example(
        name="st-lawrence",
        description="the open part of the St. Lawrence data, 1865 to 2022; not the official estimate; downloads two "
        "files",
        data=_OPEN_DATA,
        settings={**_ST_LAWRENCE, "covariates": ["temperature"]},
    ),
    Example(
        name="simulated",
        description="a simulated stock with all eight sources, and a known truth",
        data={table.name: DATA / f"simulated_{table.name}.csv" for table in TABLES if table.name != "colour"},
        settings={"max_growth": 1.0404, "rise_ratio": 2.5748, "advice_year": 2023},  # the first two are the truth's
    ),
    _INFORMED,
]
