"""The settings of `generic:trend`."""

from typing import Literal

from pydantic import Field

from marmam.core import CountSettings, PbrRateByTaxon, RecoveryFactor


class TrendSettings(CountSettings):
    """Settings of `generic:trend`."""

    taxon: Literal["pinniped", "cetacean"] | None = Field(
        None, description="Sets the growth rate that PBR uses. Default: pinniped, with a warning."
    )
    pbr_r_max: PbrRateByTaxon = None
    recovery_factor: RecoveryFactor = 0.5
    struck_and_lost: float = Field(0, ge=0, lt=1, description="The share of animals killed that are not landed.")
    first_year: int | None = Field(
        None, ge=1500, description="The first year to estimate. Earlier data are left out. Default: the first count's."
    )
    last_year: int | None = Field(None, le=2300, description="The last year to estimate. Default: that of the data.")
    draws: int = Field(4000, ge=200, le=40_000, description="Draws from the approximate posterior.")

    shown_in_advice = ("taxon", "pbr_r_max", "recovery_factor", "multiplier")
    only_shape_advice = ("taxon",)
    change_with_the_data = ("first_year", "last_year")
