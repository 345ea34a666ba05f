"""The examples. The real one's downloads are those of Zerbini et al. 2011, as kept in the package HumpbackSIR."""

from pathlib import Path

import pandas as pd

from marmam.core import Download, Example, Prepared

DATA = Path(__file__).with_name("data")
_CREDIT = "# Source: Zerbini et al. 2011, J. Cetacean Res. Manage. Special Issue 3: 131-144, by way of HumpbackSIR.\n"


def _download(name: str, sha256: str) -> Download:
    return Download.from_github(
        "antarctic-humpback-2019-assessment/HumpbackSIR",
        "9e70ade620af02116888f928c4a9e03bc27d36e3",
        f"data/{name}.rda",
        name=f"whales/{name}.rda",
        sha256=sha256,
    )


_ABSOLUTE = _download("Abs.Abundance.2005", "7656006b89cdd3960ad34694d8e2de593847690b74b53ea1f8c9518304e09107")
_INDICES = _download("Rel.Abundance", "9a7f695750f21d1d52fed2e10846c8534a89b4ec28eb205ad1464471011af8bc")
_CATCHES = _download("Catch.data", "7626ecddb50a9837108017f4b562f52a50024f88bc4c755b27ec710c5bfabc5a")


def _frame(path: Path, *columns: str) -> pd.DataFrame:
    import rdata

    return rdata.read_rda(path, default_encoding="ascii")[path.stem].set_axis(columns, axis="columns")


def _surveys(absolute: Path, indices: Path) -> str:
    whole = _frame(absolute, "year", "estimate", "cv").assign(series="absolute", type="absolute")
    parts = _frame(indices, "series", "year", "estimate", "cv").assign(type="index")
    return _CREDIT + str(pd.concat([whole, parts.astype({"series": int})]).to_csv(index=False))


def _catches(path: Path) -> str:
    return _CREDIT + str(_frame(path, "year", "catch").to_csv(index=False))


EXAMPLES = [
    Example(
        name="south-atlantic-humpback-2006",
        description="the western South Atlantic's humpback whales, 1901 to 2006; downloads three files",
        data={"surveys": Prepared(_ABSOLUTE, _surveys, [_INDICES]), "catches": Prepared(_CATCHES, _catches)},
        settings={
            "title": "Western South Atlantic humpback whales",
            "r_max_range": (0, 0.106),
            "recent_range": (500, 22_000),
            "last_year": 2006,
            "advice_year": 2007,
        },
    ),
    Example(
        name="simulated",
        description="a simulated stock with a known truth, hunted to a few percent of K",
        data={name: DATA / f"simulated_{name}.csv" for name in ("surveys", "catches")},
        settings={"advice_year": 2021},
    ),
]
