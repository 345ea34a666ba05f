"""The tables of `generic:surplus-production`."""

from marmam.core import YEAR, Column, InputTable

TABLES = [
    InputTable(
        "surveys",
        "Estimates, each with an se or a cv. type is absolute (the default) or index; series tells indices apart.",
        [
            YEAR,
            Column("estimate", "number", positive=True, aliases=["abundance", "abondance", "estimation"]),
            Column("se", "number", required=False, blanks=True, positive=True, aliases=["erreur-type"]),
            Column("cv", "number", required=False, blanks=True, positive=True, maximum=3),
            Column("series", "text", required=False, blanks=True, aliases=["serie"]),
            Column("type", "text", required=False, aliases=["kind"]),
        ],
    ),
    InputTable(
        "catches",
        "Animals landed in each year, after its survey.",
        [YEAR, Column("catch", "number", minimum=0, aliases=["catches", "landed", "harvest", "captures", "prises"])],
        required=False,
        unique=["year"],
    ),
]
