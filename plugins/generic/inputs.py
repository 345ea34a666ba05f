"""The tables of `generic:surplus-production`."""

from marmam.core import CATCH, SURVEYS, YEAR, InputTable

TABLES = [
    SURVEYS,
    InputTable(
        "catches",
        "Animals landed in each year, after its survey.",
        [YEAR, CATCH],
        required=False,
        unique=["year"],
    ),
]
