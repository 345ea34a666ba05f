"""The settings of the integrated model, and of its projection."""

from pydantic import Field

from marmam.core import USUAL_R_MAX, AdultShareSettings, NutsSettings, PbrRate, Positive, RecoveryFactor, RuleName
from marmam.plugins.harp_seal.settings import Animals, Recovered, Share


class IpmSettings(NutsSettings):
    """Settings of `harp-seal:ipm`."""

    first_year: int | None = Field(
        None,
        ge=1500,
        le=2300,
        description="The model's first year. Default: that of the removals. Any years before those take the mean of "
        "their first two.",
    )
    first_age: int = Field(
        8, ge=1, le=30, description="The youngest age whose samples are fitted. Younger seals are not sampled evenly."
    )
    priors: dict[str, Positive | tuple[float, Positive]] = Field(
        {},
        description="Priors' numbers in place of the assessment's, by parameter, as {tau = 30, psi2 = [4, 1]}. Each "
        "prior keeps its family and its bounds.",
    )
    capacity_from: int = Field(
        2000, description="K, and every future, have the ice and climate of the years from this one on."
    )
    largest_survey_cv: Positive = Field(0.2, description="A survey's sd is at most this share of its estimate.")
    removals_cv: Positive = Field(0.1, description="The CV of each year's reported removals around the model's.")
    front_share: Share | None = Field(
        None, description="The Front's share of pups, in years with no count by area. Default: the surveys' mean."
    )
    last_whitecoat_year: int = Field(1983, description="The last year of the whitecoat hunt.")
    pups_recovered_early: Recovered = Field(
        0.99, description="The share of pups killed in Canada that were landed, up to last_whitecoat_year."
    )
    pups_recovered: Recovered = Field(0.95, description="The share of pups killed in Canada that were landed since.")
    others_recovered: Recovered = Field(
        0.5,
        description="The share that is reported of Canada's older seals, and of Greenland's and the Arctic's seals.",
    )
    arctic_pup_share: Share = Field(0.034, description="Share of pups in the Arctic catch.")
    r_max: PbrRate = USUAL_R_MAX["pinniped"]
    recovery_factor: RecoveryFactor = Field(
        0.5, description="Recovery factor, for PBR. The default is that of a stock that is not known to be healthy."
    )
    iter: int = Field(1500, ge=2, description="Iterations a chain before any extension, burn-in included.")
    target_accept: float = Field(0.93, gt=0.5, lt=1, description="NUTS takes shorter steps as this nears 1.")

    shown_in_advice = ("first_age", "r_max", "recovery_factor")
    change_with_the_data = ("first_year",)


class IpmProjectionSettings(AdultShareSettings):
    """Settings of `marmam project`. Quotas and catches count landed seals."""

    rule: RuleName | None = Field("dfo-2025", description="The harvest rule. dfo-2025 is DFO's rule by zone.")
    generation_time: float | None = Field(20, gt=0, le=100, description="In years, for dfo-2025 and the decline.")
    quota_step: Positive | None = Field(1000, description="The largest quota is a multiple of this.")
    replicates: int | None = Field(4000, ge=100, le=100_000, description="Futures for each quota.")
    greenland: Animals = Field(50_000, description="The yearly Greenland catch.")
    arctic: Animals = Field(1000, description="The yearly Arctic catch.")
    bycatch: Animals = Field(2000, description="The yearly bycatch.")
    greenland_pup_share: Share = Field(0.143, description="The share of pups in the Greenland catch.")
    arctic_pup_share: Share = Field(0.05, description="The share of pups in the Arctic catch.")
    bycatch_pup_share: Share = Field(0.8, description="The share of pups in the bycatch.")

    risk_leaves_out = ("p_above_current",)
