"""The integrated model's tables. The headings of the assessment's own workbooks are among those that they take."""

from dataclasses import replace

from marmam.core import YEAR, Column, InputTable, estimate_columns
from marmam.plugins.harp_seal.inputs import PREGNANCY, REMOVALS

AREAS = ("southern_gulf", "northern_gulf", "front")
_PUPS, _SE, *_OTHER_ERRORS = estimate_columns("pups", aliases=["Total_Npup", "estimate", "jeunes"])
_AGE = Column("age", "integer", minimum=0)


def _area(name: str, heading: str) -> Column:
    return Column(name, "number", "The pups in that area.", required=False, blanks=True, minimum=0, aliases=[heading])


TABLES = [
    InputTable(
        "pups",
        "Survey estimates of pup production, each with an se, a cv or 95% limits, and by area where that is known.",
        [
            YEAR,
            _PUPS,
            replace(_SE, aliases=[*_SE.aliases, "Total_se"]),
            *_OTHER_ERRORS,
            *map(_area, AREAS, ("Sgulf_N", "Ngulf_N", "Front_N")),
        ],
        unique=["year"],
    ),
    REMOVALS,
    PREGNANCY,
    InputTable(
        "ages",
        "Seals sampled at each age: a row for each age and a column for each year, or else age, year and count.",
        [
            _AGE,
            replace(YEAR, required=False),
            Column("count", "integer", required=False, minimum=0, aliases=["n", "nombre"]),
        ],
        unique=["age", "year"],
        others=Column("sample", "integer", "one for each year", blanks=True, minimum=0),
    ),
    InputTable(
        "ice",
        "The ice anomaly in the Gulf and at the Front, which is 0 in a usual year and -1 with no ice.",
        [
            YEAR,
            Column("gulf_anomaly", "number", unit="share", minimum=-1, maximum=10, aliases=["Gulf_dwnld_nnw"]),
            Column("front_anomaly", "number", unit="share", minimum=-1, maximum=10, aliases=["Front_dwnld_nnw"]),
        ],
        unique=["year"],
    ),
    InputTable(
        "climate",
        "A standardised index of the climate, around 0, up to the year after the last removals.",
        [YEAR, Column("index", "number", minimum=-20, maximum=20, aliases=["CI", "indice"])],
        unique=["year"],
    ),
    InputTable(
        "initial_ages",
        "The first year's share, or number, of seals at each age from 1. Only their shape matters.",
        [_AGE, Column("abundance", "number", minimum=0, unit="any", aliases=["SAD", "share", "abondance"])],
        unique=["age"],
    ),
]
