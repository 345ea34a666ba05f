"""The sampler's settings, named as R2jags names them."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from marmam.core import McmcSettings
from marmam.jags._r2jags_recipe import LATEST_VERSION, burns_in_after_adapting


class JagsSettings(McmcSettings):
    """The base of the settings of any model that runs on JAGS."""

    chains: int = Field(4, ge=1, le=64, description="Number of chains.")
    iter: int = Field(2000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    burnin: int | None = Field(None, ge=0, description="Iterations discarded. Default: half of iter.")
    thin: int | None = Field(
        None, ge=1, description="Keep one iteration in this many. Default: enough to keep about 1,000 a chain."
    )
    extend: bool | None = Field(
        None,
        description="Double the chains' length until they converge or reach max_iter. Default: true, unless "
        "r_seed or r2jags_version is set.",
    )
    max_iter: int = Field(100_000, ge=2, description="Extension stops short of this many iterations a chain.")

    r_seed: int | None = Field(
        None, gt=-(2**31), lt=2**31, description="Draw as R2jags does after R's set.seed with this number."
    )
    r2jags_version: str | None = Field(
        None, description=f"Warm up as this version of R2jags does. Default with r_seed: {LATEST_VERSION}."
    )

    @field_validator("r2jags_version")
    @classmethod
    def _have_a_recipe(cls, version: str | None) -> str | None:
        if version is not None:
            burns_in_after_adapting(version)
        return version

    @model_validator(mode="after")
    def _leave_something_to_sample(self) -> Self:
        if self.sampled < self.thinning:
            raise ValueError(
                f"iter ({self.iter}) includes burnin ({self.discarded}), and must exceed it by at least "
                f"thin ({self.thinning})."
            )
        return self

    @property
    def recipe(self) -> str | None:
        """The version of R2jags to follow, if any."""
        if self.r2jags_version:
            return self.r2jags_version
        return None if self.r_seed is None else LATEST_VERSION

    @property
    def extends(self) -> bool:
        """Whether the chains run on until they converge."""
        if self.extend is None:
            return self.recipe is None
        return self.extend

    @property
    def discarded(self) -> int:
        """The iterations of burn-in."""
        return self.iter // 2 if self.burnin is None else self.burnin

    @property
    def sampled(self) -> int:
        """The iterations after burn-in, before any extension."""
        return self.iter - self.discarded

    @property
    def thinning(self) -> int:
        """One iteration in this many is kept."""
        if self.thin is None:
            return max(1, self.sampled // 1000)
        return self.thin


class TunedJagsSettings(JagsSettings):
    """The base of the settings of a model that has a plain JAGS file beside one arranged for speed."""

    parameterization: Literal["tuned", "literal"] = Field(
        "tuned", description="tuned, or literal: the plain JAGS file, with the same posterior but slower to mix."
    )


class RjagsSettings(JagsSettings):
    """The base of the settings of a model that is warmed up as an R script did it, through rjags."""

    extend: bool | None = Field(False, description="Double the chains' length until they converge or reach max_iter.")
    adapt: list[NonNegativeInt] = Field(
        [1000],
        min_length=1,
        description="Iterations in which the samplers tune themselves, which come before iter: one number, or one a "
        "chain.",
    )
    extra_burnin: list[NonNegativeInt] = Field(
        [0], min_length=1, description="Iterations discarded besides burnin: one number, or one a chain."
    )
    modules: list[Annotated[str, Field(pattern=r"^[A-Za-z]\w*$")]] = Field(
        [], description="The JAGS modules to load, in order: glm, dic, mix, msm, lecuyer, or one of your own."
    )
    pauses: list[tuple[PositiveInt, NonNegativeInt]] = Field(
        [], description="Iterations that R ran between calls and did not keep, each as: draws so far, iterations."
    )
    samplers_off: list[str] = Field([], description="Sampler factories to switch off, as rjags' set.factory does.")
