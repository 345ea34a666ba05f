"""The files of `harbour-seal:coverage`."""

from dataclasses import replace

from marmam.core import YEAR, Column, InputFile, InputTable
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
