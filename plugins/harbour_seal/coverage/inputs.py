"""The files and settings of `harbour-seal:coverage`."""

from dataclasses import replace

from pydantic import Field

from marmam.core import YEAR, Column, InputFile, InputTable, Settings
from marmam.plugins.harbour_seal.common import POSITION, SUBREGION

SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")

FIXES = InputTable(
    "tracks",
    "GPS fixes, with a time or a year.",
    [
        *POSITION,
        Column("time", "time", required=False, aliases=["date", "datetime", "timestamp"]),
        replace(YEAR, required=False),
        replace(SUBREGION, required=False, blanks=True),
        Column("flight", "text", required=False, aliases=["track", "vol"]),
    ],
)

INPUTS: list[InputFile | InputTable] = [
    InputFile(
        "shoreline",
        "Shore lines or land polygons, as GeoJSON, a GeoPackage or a shapefile, with each one's region and subregion.",
        companions=SHAPEFILE,
    ),
    InputFile(
        "subregions",
        "Polygons of the subregions, for a shoreline that does not name them.",
        required=False,
        companions=SHAPEFILE,
    ),
    InputFile("tracks", "A GPX file, a table of latitude, longitude and time, or a folder of those.", required=False),
    InputTable(
        "sites",
        "The haul-out sites of surveys with no track, in the order flown.",
        [
            SUBREGION,
            YEAR,
            *POSITION,
            Column("order", "number", required=False, aliases=["ordre"]),
            Column("site", "text", required=False, blanks=True),
        ],
        required=False,
    ),
]


class CoverageSettings(Settings):
    """Settings of `harbour-seal:coverage`."""

    buffer_m: float = Field(500, ge=50, le=20_000, description="Shoreline within this distance of a track is surveyed.")
    crs: str | None = Field(None, description="The coordinate system of map files that state none, as EPSG:3005.")
    layer: str | None = Field(None, description="The shoreline's layer, in a file that has several.")
    subregion_field: str = Field("subregion", description="The attribute that names a feature's subregion.")
    region_field: str = Field("region", description="The attribute that names its region.")
    gap_seconds: float = Field(
        120,
        gt=0,
        description="A track is broken where fixes stop for this long, and for ten times their usual interval.",
    )
    shrink_m: float = Field(50, ge=0, description="A rebuilt track may come this far inland.")
    open_water_cost: float = Field(
        5, ge=1, description="A rebuilt track follows the shore unless that is this many times longer than crossing."
    )
