"""The examples."""

from pathlib import Path

from marmam.core import Example
from marmam.plugins.generic.inputs import TABLES

DATA = Path(__file__).with_name("data")
EXAMPLES = [
    Example(
        name="strait-of-georgia",
        description="the Strait of Georgia's harbour seals, 1966 to 2019",
        data={"surveys": DATA / "strait_of_georgia.csv"},
        settings={"taxon": "pinniped", "advice_year": 2020},
    ),
    Example(
        name="simulated",
        description="a simulated hunted stock, with surveys, an index and a known truth",
        data={table.name: DATA / f"simulated_{table.name}.csv" for table in TABLES},
        settings={"taxon": "cetacean", "struck_and_lost": 0.2, "struck_and_lost_sd": 0.05, "advice_year": 2025},
    ),
]
