"""The examples. The real one's workbooks are M. T. Tinker's and DFO's harp seal programme's, and are downloaded."""

from pathlib import Path

from marmam.core import Download, Example
from marmam.plugins.harp_seal.inputs import TABLES

DATA = Path(__file__).with_name("data")
_FOLDER = "https://raw.githubusercontent.com/mttinker/Harpseal/1a75855f3514652dc562be046b18b0816b4ea7ea/data"


def workbook(name: str, sha256: str) -> Download:
    return Download(f"harp_seal/{name}", f"{_FOLDER}/{name}", sha256)


EXAMPLES = [
    Example(
        name="northwest-atlantic-2019",
        description="the Northwest Atlantic stock, 1952 to 2019; downloads three workbooks",
        data={
            "pups": DATA / "northwest_atlantic_pups.csv",
            "ice": DATA / "northwest_atlantic_ice.csv",
            "initial_ages": DATA / "northwest_atlantic_initial_ages.csv",
            "removals": workbook(
                "Raw-removal-1952_v1.xlsx", "b7a82a0cadd72186b83cc9c2ed2a1e6fa13e86e1cd25f6059719e3b5072dbe47"
            ),
            "pregnancy": workbook(
                "Reprodat_v1.xlsx", "6a660df60f79175a4659915dec4bbeba3a07bfbb5738d80a9c1dee73acb21c71"
            ),
            "climate": workbook(
                "NL_climate_index_v1.xlsx", "a96faeb29648c3048502c3f03d809c87ad9216e4ba0e25bf4d868a104cfa2390"
            ),
        },
    ),
    Example(
        name="simulated",
        description="a simulated stock with a known truth",
        data={table.name: DATA / f"simulated_{table.name}.csv" for table in TABLES},
    ),
]
