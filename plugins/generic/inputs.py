"""The tables of `generic:surplus-production`."""

from marmam.core import CATCH, YEAR, Column, InputTable, estimate_columns

TABLES = [
    InputTable(
        "surveys",
        "Estimates, each with an se, a cv or 95% limits. type is absolute (the default) or index; series "
        "tells indices apart.",
        [
            YEAR,
            *estimate_columns(aliases=["abundance", "abondance", "estimation"]),
            Column("series", "text", required=False, blanks=True, aliases=["serie"], guesses=["index", "indice"]),
            Column("type", "text", required=False, aliases=["kind"]),
        ],
    ),
    InputTable(
        "catches",
        "Animals landed in each year, after its survey.",
        [YEAR, CATCH],
        required=False,
        unique=["year"],
    ),
]
