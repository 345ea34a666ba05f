"""The tables of `harbour-seal:haulout`."""

from marmam.core import Column, InputTable

_TIME_NAMES = ["date", "datetime", "timestamp", "heure"]

TABLES = [
    InputTable(
        "tags",
        "Hourly percent dry: a row for each seal and hour, or Wildlife Computers' Histos.csv, "
        "with a bin for each hour of the UTC day. A folder of such files will do.",
        [
            Column("seal", "text", aliases=["DeployID", "tag", "phoque"], guesses=["Ptt", "id", "animal"]),
            Column("time", "time", aliases=_TIME_NAMES),
            Column(
                "percent_dry",
                "number",
                required=False,
                blanks=True,
                minimum=0,
                maximum=100,
                unit="percent",
                aliases=["dry"],
            ),
            Column("HistType", "text", required=False, only=["Percent", "1Percent"]),
            Column("bin", "number", required=False, blanks=True, numbered=True),
        ],
    ),
    InputTable(
        "tides",
        "Tide heights in metres, hourly or finer, over the whole of the tag records.",
        [
            Column("time", "time", aliases=[*_TIME_NAMES, "Obs_date"]),
            Column(
                "height",
                "number",
                blanks=True,
                minimum=-20,
                maximum=25,
                aliases=["tide", "height_m", "SLEV(metres)", "hauteur"],
                guesses=[
                    "water level",
                    "sea level",
                    "level",
                    "tide height",
                    "verified",
                    "prediction",
                    "predicted",
                    "niveau d'eau",
                    "maree",
                ],
                unit="m",
            ),
        ],
    ),
    InputTable(
        "readers",
        "Two readers' counts of the same photographs.",
        [
            Column("reader1", "number", minimum=0),
            Column("reader2", "number", minimum=0),
            Column("site", "text", required=False),
        ],
        required=False,
    ),
]
