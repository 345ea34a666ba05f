"""The settings of the two fits and of the projection."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from marmam.core import USUAL_R_MAX, Context, PbrRate, Positive, RecoveryFactor, RuleSettings, Settings
from marmam.jags import TunedJagsSettings

Normal = tuple[Positive, Positive]
Share = Annotated[float, Field(ge=0, le=1)]


class StockSettings(Settings):
    """The settings that the two fits share."""

    initial_size_prior: Normal | None = Field(
        None,
        description="The mean and sd of the normal prior of the first year's seals aged 1+, which ICES calls K. By "
        "default they come from the table of priors.",
    )
    mortality_prior: Normal | None = Field(
        None, description="The mean and sd of the normal prior of M, the mortality of seals aged 1+."
    )
    pup_mortality_prior: Normal | None = Field(
        None, description="The mean and sd of the normal prior of M0, the mortality of pups."
    )
    pup_share: Share = Field(0.0, description="The share of pups in the equilibrium catch.")
    r_max: PbrRate = USUAL_R_MAX["pinniped"]
    recovery_factor: RecoveryFactor = 0.5

    shown_in_advice = ("r_max", "recovery_factor")


class IcesSettings(StockSettings):
    """Settings of `northeast-seals:ices`."""

    draws: int = Field(2000, ge=100, le=100_000, description="Draws from the normal at the optimum, for the advice.")


class BayesSettings(StockSettings, TunedJagsSettings):
    """Settings of `northeast-seals:bayes`."""


type StockContext = Context[IcesSettings] | Context[BayesSettings]


class ProjectionSettings(RuleSettings):
    pup_shares: list[Share] = Field([0.0], min_length=1, max_length=6, description="Shares of pups in the catch.")

    def hunts(self) -> list[dict[str, float]]:
        return [{"pup_share": share} for share in dict.fromkeys(self.pup_shares)]

    def name_hunt(self, hunt: Mapping[str, Any]) -> str:
        return f"{100 * hunt['pup_share']:g}% pups"
