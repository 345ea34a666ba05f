"""The tables that the beluga model takes. Each is optional, but one kind of abundance survey is needed."""

from dataclasses import replace

from marmam.core import CATCH, YEAR, Column, InputTable, estimate_columns

_LAST_YEAR = Column("last_year", "integer", required=False, blanks=True, minimum=1500, maximum=2300)


def _count(name: str, *aliases: str) -> Column:
    return Column(name, "integer", minimum=0, aliases=aliases)


def _table(name: str, description: str, *columns: Column, others: Column | None = None) -> InputTable:
    return InputTable(name, description, [YEAR, *columns], required=False, unique=["year", "sex"], others=others)


_SURVEY = [
    YEAR,
    *estimate_columns(aliases=["abundance", "abondance", "estimation"]),
]

TABLES = [
    InputTable("photo_surveys", "Abundance from photographic surveys.", _SURVEY, required=False),
    InputTable("visual_surveys", "Abundance from visual surveys.", _SURVEY, required=False),
    _table(
        "young",
        "Calves and yearlings among all animals photographed.",
        _count("young", "jeunes"),
        _count("seen", "total"),
    ),
    _table(
        "carcasses",
        "Carcasses by year, sex (F or M) and age class.",
        Column("sex", "text", aliases=["sexe"]),
        others=Column("age", "integer", "one for each class, such as age_0, age_4-7 and age_56+", minimum=0, adds=True),
    ),
    _table(
        "dystocia",
        "Deaths in calving among adult females examined, in a year or pooled up to last_year.",
        _LAST_YEAR,
        _count("dystocia", "dystocie"),
        _count("examined", "necropsies"),
    ),
    _table(
        "proportion_grey",
        "Grey animals other than calves, as a share of all seen from boats. As in the paper, se is only drawn.",
        Column("proportion", "number", positive=True, maximum=0.9999),
        Column("se", "number", required=False, blanks=True, minimum=0, unit="share", aliases=["erreur-type"]),
    ),
    _table(
        "hunt_sample",
        "Grey animals in a sample of the hunt, without calves.",
        _count("grey", "gris"),
        _count("examined", "total"),
    ),
    _table(
        "harvest",
        "Animals killed, with those struck and lost. A year that is left out or blank is unknown, not zero.",
        replace(
            CATCH,
            kind="integer",
            blanks=True,
            aliases=["removals", "harvest", "captures", "prises"],
            guesses=[*CATCH.aliases, *CATCH.guesses],
        ),
    ),
    _table(
        "covariates",
        "Conditions that may affect the survival of the young, in any units.",
        others=Column("covariate", "number", "one for each covariate", blanks=True),
    ),
    InputTable(
        "colour",
        "The share that is grey at each age; or animals' ages and colours (grey or white), to fit that curve.",
        [
            Column("age", "number", minimum=0, maximum=150),
            Column("grey", "number", required=False, minimum=0, maximum=1, aliases=["gris"]),
            Column("colour", "text", required=False, aliases=["color", "couleur"]),
        ],
        required=False,
    ),
]

SCENARIOS = InputTable(
    "scenarios",
    "Scenarios of your own, as percent changes: to a hazard at once, or to a covariate by the last year.",
    [
        Column("scenario", "text", aliases=["name", "description"]),
        Column("base_hazard", "number", unit="percent", required=False, blanks=True, minimum=-99.9, maximum=1000),
        Column("dystocia_hazard", "number", unit="percent", required=False, blanks=True, minimum=-99.9, maximum=1000),
    ],
    required=False,
    unique=["scenario"],
    others=Column(
        "covariate", "number", "one for any covariate", blanks=True, minimum=-1000, maximum=1000, unit="percent"
    ),
)
