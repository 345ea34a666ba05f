"""The settings of `whales:backwards`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from marmam.core import USUAL_R_MAX, CountSettings, PbrRate, Positive, RecoveryFactor

Rate = Annotated[float, Field(ge=0, le=0.3)]


class BackwardsSettings(CountSettings):
    r_max_range: tuple[Rate, Rate] = Field(
        (0.0, 0.118), description="The lowest and highest value of the uniform prior of the greatest growth rate."
    )
    recent_year: int | None = Field(
        None, description="The year whose abundance has a prior. Default: that of the first absolute survey."
    )
    recent_range: tuple[Positive, Positive] | None = Field(
        None,
        description="The lowest and highest value of the uniform prior of the abundance in recent_year. By default "
        "they are a fifth of the nearest absolute survey and five times it.",
    )
    catch_factors: dict[str, tuple[Positive, Annotated[float, Field(ge=0)]]] = Field(
        {},
        description="The mean and sd of a normal multiplier of a series of catches, to allow for whales struck and "
        "lost. For example, {modern = [1.02, 0.003]}.",
    )
    theta: float = Field(
        2.39,
        gt=0,
        le=3.3,
        description="The larger theta is, the nearer to K the stock comes before its growth slows. At 2.39 it is most "
        "productive at 60% of K.",
    )
    indices: list[str] | None = Field(
        None, description="The series that are indices, and not absolute abundance. Default: as the column type says."
    )
    growth_rate: tuple[float, Positive] | None = Field(
        None, description="An observed yearly rate of growth, on the log scale, and its standard error."
    )
    growth_years: tuple[int, int] | None = Field(None, description="The first and last year of that observation.")
    haplotypes: int = Field(
        0,
        ge=0,
        description="The number of mitochondrial haplotypes found. The stock was never below three whales for each.",
    )
    first_year: int | None = Field(
        None,
        ge=1500,
        description="The year in which the stock is at K. Earlier catches are left out. Default: the first catch's.",
    )
    last_year: int | None = Field(None, le=2300, description="The last year to estimate. Default: that of the data.")
    pbr_r_max: PbrRate = USUAL_R_MAX["cetacean"]
    recovery_factor: RecoveryFactor = 0.5
    min_ess: int = Field(1000, ge=10, le=100_000, description="Draw until the weights are worth this many draws.")
    max_proposals: int = Field(1_000_000, ge=1, description="Stop short of that after this many draws.")

    convergence_floors = ("min_ess",)
    shown_in_advice = ("pbr_r_max", "recovery_factor", "multiplier")
    change_with_the_data = ("first_year", "last_year")
    describe_the_data = ("catch_factors",)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        pairs = {"r_max_range": self.r_max_range, "recent_range": self.recent_range, "growth_years": self.growth_years}
        for name, pair in pairs.items():
            if pair and pair[0] >= pair[1]:
                raise ValueError(f"{name} needs a lowest value, then a higher one.")
        if (self.growth_rate is None) != (self.growth_years is None):
            raise ValueError("growth_rate and growth_years go together. Give both, or neither.")
        return self
