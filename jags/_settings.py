"""The sampler's settings, named as R2jags names them."""

from typing import Self

from pydantic import Field, model_validator

from marmam.core import McmcSettings


class JagsSettings(McmcSettings):
    """The base of the settings of any model that runs on JAGS."""

    chains: int = Field(4, ge=1, le=64, description="Number of chains.")
    iter: int = Field(2000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    burnin: int | None = Field(None, ge=0, description="Iterations discarded. Default: half of iter.")
    thin: int | None = Field(
        None, ge=1, description="Keep one iteration in this many. Default: enough to keep about 1,000 a chain."
    )
    extend: bool = Field(True, description="Double the chains' length until they converge or reach max_iter.")
    max_iter: int = Field(100_000, ge=2, description="Extension stops short of this many iterations a chain.")

    @model_validator(mode="after")
    def _leave_something_to_sample(self) -> Self:
        if self.sampled < self.thinning:
            raise ValueError(
                f"iter ({self.iter}) includes burnin ({self.discarded}), and must exceed it by at least "
                f"thin ({self.thinning})."
            )
        return self

    @property
    def discarded(self) -> int:
        return self.iter // 2 if self.burnin is None else self.burnin

    @property
    def sampled(self) -> int:
        return self.iter - self.discarded

    @property
    def thinning(self) -> int:
        return self.thin or max(1, self.sampled // 1000)
