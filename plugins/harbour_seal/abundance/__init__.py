"""`harbour-seal:abundance`: counts to corrected abundance, trends and PBR."""

from dataclasses import replace

from marmam.core import Correction, Example, Model
from marmam.plugins.harbour_seal.abundance.inputs import TABLES
from marmam.plugins.harbour_seal.abundance.population import describe
from marmam.plugins.harbour_seal.abundance.results import results
from marmam.plugins.harbour_seal.abundance.settings import AbundanceSettings
from marmam.plugins.harbour_seal.abundance.simulator import SIMULATOR
from marmam.plugins.harbour_seal.common import CITATION, DATA

_BRITISH_COLUMBIA = Example(
    name="british-columbia-2019",
    description="British Columbia's seven regional series, 1966 to 2019",
    data={"regional": DATA / "british_columbia_regional.csv"},
    settings={
        "title": "Harbour seals of British Columbia",
        "advice_year": 2020,
        "region_names": {
            "SOG": "Strait of Georgia",
            "WCVI": "West coast of Vancouver Island",
            "QCS": "Queen Charlotte Strait",
            "DP": "Discovery Passage",
            "CMC": "Central mainland coast",
            "NMC": "Northern mainland coast",
            "HG": "Haida Gwaii",
        },
        "anchors": {"WCVI": 1320, "QCS": 880, "DP": 616, "CMC": 1672, "NMC": 2376, "HG": 1056},
        "basis_sizes": {"SOG": 5, "HG": 4, "WCVI": 4, "DP": 1},
        "interval_multiplier": 2.228,
        "periods": [(2003, 2008), (2015, 2019)],
        "recovery_factor": 1.0,
        "recovery_factors": {"QCS": 0.5, "DP": 0.1, "CMC": 0.25, "HG": 0.5},
        "waive": {
            "trend": "The 2025 research document judges the stock abundant, near its historical size, and stable or "
            "in slight decline"
        },
        "waived_for": {"trend": 2019},
    },
)
_IN_FORMAT_1 = {"basis_sizes": {"SOG": 5, "HG": 4, "DP": 1}, "interval_multiplier": 1.96}

MODEL = Model(
    name="abundance",
    title="Harbour seal abundance, trends and PBR",
    method="Counts are corrected for unborn pups, for seals at sea and for shoreline missed, with a beta-binomial "
    "variance for each subregion. Each region's trend is a quasi-Poisson GAM, weighted by how much shoreline each "
    "survey covered. The trends are projected to a common year and summed. Regional PBRs use each region's latest "
    "survey, and the total's uses the summed trends.",
    citation=CITATION,
    settings=AbundanceSettings,
    equations=[
        "Seals on surveyed shore: the count, corrected for unborn pups, over P, the proportion hauled out",
        "Trend: log E(N_{t}) = s(t), a smooth curve for each region",
        "PBR = 0.5 r_{max} F_{R} N_{min}, where N_{min} = N / exp(0.842 √log(1 + CV^{2}))",
    ],
    labels={"n_surveyed": "seals on surveyed shore", "n_added": "seals added for missed shore"},
    inputs=TABLES,
    results=results,
    tables=["abundance", "trend", "pbr", "series"],
    population=describe,
    simulator=SIMULATOR,
    corrections=[
        Correction(
            format=1,
            earlier={"trend_weights": "coverage", "anchor_weight": 1.0, "total_n_min": "trend"},
            reason="It weights the surveys as the authors did, and keeps the total's N_min within the surveys' error.",
            examples=[replace(_BRITISH_COLUMBIA, settings={**_BRITISH_COLUMBIA.settings, **_IN_FORMAT_1})],
        )
    ],
    examples=[
        _BRITISH_COLUMBIA,
        Example(
            name="simulated",
            description="site counts on a simulated coast with a known truth",
            data={name: DATA / f"simulated_{name}.csv" for name in ("counts", "coverage")},
            settings={"p_change_year": 1990, "p": 0.75, "rho": 0.02, "advice_year": 2024},
        ),
    ],
)
