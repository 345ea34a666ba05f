"""The tables that the harp seal models take. Their headings are those of the assessment's own workbooks."""

from marmam.core import YEAR, Column, InputTable, estimate_columns


def _catch(name: str, *, required: bool = False) -> Column:
    return Column(name, "number", required=required, minimum=0, adds=True)


_SURVIVAL = Column("survival", "number", required=False, minimum=0, maximum=1, aliases=["survie"])
_COVER = [
    Column("gulf_anomaly", "number", unit="share", required=False, minimum=-1, aliases=["Gulf_dwnld_nnw"]),
    Column("front_anomaly", "number", unit="share", required=False, minimum=-1, aliases=["Front_dwnld_nnw"]),
    Column("gulf_cover", "number", unit="any", required=False, minimum=0),
    Column("front_cover", "number", unit="any", required=False, minimum=0),
]

REMOVALS = InputTable(
    "removals",
    "Reported removals in every year, which set the model's span: the Canadian hunt's and bycatch's pups and "
    "older seals, the Greenland and Arctic catches, and the share of pups in Greenland's.",
    [
        YEAR,
        _catch("canpup", required=True),
        _catch("can1plus", required=True),
        _catch("bypup"),
        _catch("by1plus"),
        _catch("greenland"),
        _catch("arctic"),
        Column("PpupGrnlnd", "number", required=False, minimum=0, maximum=1),
    ],
    unique=["year"],
)
PREGNANCY = InputTable(
    "pregnancy",
    "Females sampled (n) and pregnant (preg), by year and age class: 4, 5, 6, 7, and 8 for 8 and older.",
    [
        YEAR,
        Column("age", "integer", minimum=0),
        Column("n", "integer", minimum=0, aliases=["sampled"]),
        Column("preg", "integer", minimum=0, blanks=True, aliases=["pregnant", "gestantes"]),
        Column("prob", "number", required=False, blanks=True, minimum=0, maximum=1),
    ],
    unique=["year", "age"],
)

TABLES = [
    InputTable(
        "pups",
        "Survey estimates of pup production, each with an se, a cv or 95% limits.",
        [
            YEAR,
            *estimate_columns("pups", aliases=["Total_Npup", "estimate", "jeunes"]),
            Column("method", "text", required=False, blanks=True, aliases=["methode"]),
        ],
    ),
    REMOVALS,
    PREGNANCY,
    InputTable(
        "initial_ages",
        "The first year's numbers at age. Only their shape matters: the fit scales them by alpha.",
        [Column("age", "integer", minimum=0), Column("abundance", "number", minimum=0, aliases=["abondance"])],
        unique=["age"],
    ),
    InputTable(
        "ice",
        "Pups' survival of poor ice; or else the ice anomaly, or the cover, in the Gulf and at the Front.",
        [YEAR, _SURVIVAL, *_COVER],
        required=False,
        unique=["year"],
    ),
    InputTable(
        "ice_cover",
        "The ice anomaly, or the cover, in the Gulf and at the Front. It is only plotted, and changes no result.",
        [YEAR, *_COVER],
        required=False,
        unique=["year"],
    ),
    InputTable(
        "environment",
        "An index around 1 that multiplies, as it stands, the carrying capacity that pregnancy responds to.",
        [YEAR, Column("index", "number", positive=True, maximum=100, unit="share", aliases=["CEI", "IEC", "indice"])],
        required=False,
        unique=["year"],
    ),
    InputTable(
        "climate",
        "A standardised index around 0, in place of environment. Its effect on the carrying capacity is estimated.",
        [YEAR, Column("index", "number", minimum=-20, maximum=20, aliases=["CI", "indice"])],
        required=False,
        unique=["year"],
    ),
]

FUTURE_ICE = InputTable(
    "ice",
    "Future ice: pups' survival, or the cover as a share of the baseline year's.",
    [YEAR, _SURVIVAL, Column("relative_cover", "number", required=False, minimum=0, maximum=5)],
    required=False,
    unique=["year"],
)
