"""The tables of `grey-seal:population`. The headings of the public files are among those that they take."""

from dataclasses import replace

from marmam.core import YEAR, Column, InputTable, estimate_columns

OTHER_OLDER = ("nuisance", "science", "cull1plus")


def _removed(name: str, *aliases: str, required: bool = False) -> Column:
    return Column(name, "number", required=required, minimum=0, adds=True, aliases=aliases)


TABLES = [
    InputTable(
        "pups",
        "Survey estimates of the herd's pup production, each with an se, a cv or 95% limits.",
        [YEAR, *estimate_columns("pups", aliases=["obs", "estimate", "jeunes"])],
        unique=["year"],
    ),
    InputTable(
        "removals",
        "The seals killed in every year, from the model's first: the hunt's pups and older seals, and any others.",
        [
            YEAR,
            _removed("canpup", "pups", "pup catch", required=True),
            _removed("can1plus", "older", "adults", "older catch", required=True),
            *map(_removed, ("cullpup", *OTHER_OLDER)),
        ],
        unique=["year"],
    ),
    InputTable(
        "pregnancy",
        "Females sampled (n) and pregnant (preg) at ages 4, 5, 6, 7, and 8 for 8 and older. Any years are added up.",
        [
            replace(YEAR, required=False),
            Column("age", "integer", minimum=0),
            Column("n", "integer", minimum=0, aliases=["sampled", "nSampled"]),
            Column("preg", "integer", minimum=0, blanks=True, aliases=["pregnant", "nPreg", "gestantes"]),
        ],
        unique=["year", "age"],
    ),
    InputTable(
        "ice",
        "The share of pups that survive poor ice, for a herd that breeds on it.",
        [YEAR, Column("survival", "number", minimum=0, maximum=1, unit="share", aliases=["survRate", "survie"])],
        required=False,
        unique=["year"],
    ),
    InputTable(
        "pup_production",
        "Colonies' corrected counts, which add up to a season's survey. A run of grey-seal:births will do.",
        [
            Column("colony", "text"),
            replace(YEAR, name="season", aliases=["year", "annee"], guesses=()),
            Column("date", "date", required=False),
            Column("count", "number", minimum=0),
            *(Column(name, "number", minimum=0) for name in ("median", "lower", "upper")),
        ],
        required=False,
    ),
]
