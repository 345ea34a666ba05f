"""The settings of `marmam project` and `marmam evaluate` that every stock shares."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from marmam.core._advice.rules import RULES, RULES_BY_NAME
from marmam.core._advice.rules.stay_above import StayAbove, share_of_reference
from marmam.core._basics import Positive
from marmam.core._contract import Settings

if TYPE_CHECKING:
    type RuleName = str
else:
    # A type checker cannot read a Literal that is made from a list, but pydantic can.
    type RuleName = Literal[tuple(RULES_BY_NAME)]

# The settings of `project` that shape a rule, and so mean the same in `evaluate`.
SHAPE_A_RULE = frozenset({"level", "reference", "generation_time", "recovery", "critical_zone", "quota_step"})

_EACH_RULE = " ".join(f"{rule.name}: {rule.summary}." for rule in RULES)
_USUAL_YEARS = ", ".join(f"{rule.usual_years} for {rule.name}" for rule in RULES)
_USUAL_PROBABILITIES = ", ".join(
    f"{rule.usual_probability:g} for {rule.name}" for rule in RULES if rule.takes_probability
)

_FEWEST_IN_A_LEVEL = 2  # animals

Take = Annotated[float, Field(ge=0)]
Factor = Annotated[float, Field(gt=0, le=1)]


class RuleSettings(Settings):
    """The base of a projection's settings. A plugin adds those of its own futures, and may change the defaults."""

    rule: RuleName | None = Field(StayAbove.name, description=_EACH_RULE)
    years: int | None = Field(
        None, ge=1, le=500, description=f"Years over which the quota is taken. Default: {_USUAL_YEARS}."
    )
    probability: float | None = Field(
        None, gt=0, lt=1, description=f"The chance with which the rule must be met. Default: {_USUAL_PROBABILITIES}."
    )
    level: str | None = Field(
        None,
        description="The level for stay-above. Default: the stock's precautionary level. Others are limit, current, "
        "and n70, n50 and n30, which are shares of the largest abundance. It may also be a share of the reference, as "
        "80% or 0.8, or a number of animals.",
    )
    reference: Literal["k", "n_max"] | None = Field(
        None,
        description="What the precautionary level and the limit are shares of. Default: that of the stock's own "
        "assessments, or else K where it is known, or else the largest abundance.",
    )
    generation_time: float | None = Field(
        None, gt=0, le=100, description="In years, for dfo-2025's cautious zone and the decline over three generations."
    )
    recovery: Literal["at-end", "any-year"] = Field(
        "at-end", description="When dfo-2025 needs a stock in the cautious zone to be above the precautionary level."
    )
    critical_zone: Literal["no-take", "as-cautious"] = Field(
        "no-take", description="What dfo-2025 allows in the critical zone."
    )
    quotas: list[Take] | None = Field(
        None, max_length=100, description="Landed quotas for the risk table. Default: a range around the largest."
    )
    schedule: list[Take] | None = Field(
        None, min_length=1, description="A quota for each year, for the risk table. The last one goes on."
    )
    quota_step: Positive | None = Field(
        None, description="The largest quota is a multiple of this. Default: about a thousandth of the stock."
    )
    replicates: int | None = Field(
        10_000, ge=100, le=100_000, description="Futures for each quota. Where this is not set, each draw has one."
    )
    region: str | None = Field(None, description="The region to use, in a run that has several.")

    # Columns that a stock's risk table leaves out, unless they are needed.
    risk_leaves_out: ClassVar[Sequence[str]] = ("p_above_n50",)

    def hunts(self) -> Sequence[Mapping[str, Any]]:
        """Return the kinds of hunt that each get a quota, as the labels of their rows."""
        return [{}]

    def name_hunt(self, hunt: Mapping[str, Any]) -> str:
        """Return a `hunt` in words."""
        return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in hunt.items())

    def risk_quotas(self, own: float, largest: float, pbr: float, level: float) -> Sequence[float]:
        """Return the quotas of a hunt's risk table.

        Args:
            own: The largest quota that the rule allows this hunt.
            largest: The largest that it allows any hunt.
            pbr: The stock's PBR, or 0 if it has none.
            level: The precautionary level, which gives the table its range where there is no PBR.
        """
        from matplotlib.ticker import MaxNLocator

        if self.quotas is not None:
            return [own, *self.quotas]
        usual_take = pbr if pbr else 0.02 * level
        highest = max(2 * largest, 2 * usual_take, 4)
        return [own, *MaxNLocator(8, integer=True).tick_values(0, highest)]

    @field_validator("level")
    @classmethod
    def _spell_a_share_one_way(cls, level: str | None) -> str | None:
        if level is None:
            return None
        if level.replace(".", "", 1).isdecimal() and 1 <= float(level) < _FEWEST_IN_A_LEVEL:
            raise ValueError(f"That could be a share or a number of animals. Write a share as {100 * float(level):g}%")
        share = share_of_reference(level)
        return level if share is None else f"{100 * share:.10g}%"

    @model_validator(mode="after")
    def _suit_the_rule(self) -> Self:
        if self.rule not in RULES_BY_NAME:  # there is none, or it is one of a projection that is wholly a plugin's
            return self
        rule = RULES_BY_NAME[self.rule]
        for other in RULES:
            for name in other.own_settings:
                is_set = getattr(self, name) != RuleSettings.model_fields[name].default
                if is_set and name not in rule.own_settings:
                    raise ValueError(
                        f"{name} has no part in the rule {rule.name}. Leave it out, or set rule = {other.name}."
                    )
        if self.probability is not None and not rule.takes_probability:
            raise ValueError(f"probability has no part in the rule {rule.name}, by which {rule.summary}. Leave it out.")
        return self


class AdultShareSettings(RuleSettings):
    """The base of the projection's settings for a hunt of pups and older seals. Each share of adults gets a quota."""

    adult_shares: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        [0.05, 0.1, 0.5], min_length=1, max_length=6, description="Shares of older seals in the catch."
    )

    def hunts(self) -> list[dict[str, float]]:
        """Return a hunt for each share, under the label `adult_share`."""
        return [{"adult_share": share} for share in dict.fromkeys(self.adult_shares)]

    def name_hunt(self, hunt: Mapping[str, Any]) -> str:
        """Return a `hunt` in words, as 5% adults."""
        return f"{100 * hunt['adult_share']:g}% adults"

    def risk_quotas(self, own: float, largest: float, pbr: float, level: float) -> list[float]:
        """Return a hunt's `own` quota, and others up to the `largest` or a share of the `level`. `pbr` has no part."""
        from matplotlib.ticker import MaxNLocator

        if self.quotas:
            return self.quotas
        spread = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, 1.2 * max(largest, 0.02 * level))
        return [own, *spread]


def _leaves_the_biology(trial: int) -> int:
    if trial not in (0, 1, 2, 4, 5, 6):
        raise ValueError("The trials are 0, 1, 2, 4, 5 and 6, which leave the stock's own biology alone")
    return trial


class EvaluationSettings(Settings):
    """Settings of `marmam evaluate`."""

    recovery_factors: list[Factor] = Field([0.1, 0.5, 1.0], max_length=20, description="PBR is tested with each.")
    quotas: list[Take] = Field([], max_length=20, description="Fixed landed quotas to test too.")
    rule: list[RuleName] = Field(
        [],
        description="Rules of `marmam project` to test too. They take its settings, such as level and generation_time.",
    )
    r_assumed: float | None = Field(
        None, gt=0, lt=1, description="The growth rate that PBR assumes. Default: the run's own, or else 0.04."
    )
    years: int = Field(100, ge=1, le=500, description="Years for which each rule is followed.")
    survey_every: int = Field(4, ge=1, description="Years from one survey to the next.")
    survey_cv: float | None = Field(
        None, ge=0, le=3, description="The surveys' CV. Default: the median of the run's own, or else 0.2."
    )
    kill_cv: float = Field(0.3, ge=0, le=3, description="The CV of each year's kill around its limit.")
    goal: float = Field(0.5, gt=0, le=2, description="The share of the stock's reference abundance to end above.")
    probability: float = Field(0.95, gt=0, lt=1, description="The chance with which the goal must be met.")
    trials: list[Annotated[int, AfterValidator(_leaves_the_biology)]] = Field(
        [0, 1, 2, 4, 5, 6],
        min_length=1,
        description="0: as assumed. 1: the kill is twice its limit. 2: surveys are twice too high. 4: surveys are far "
        "less precise than reported. 5: the kill's CV is 1.2. 6: surveys are half as frequent.",
    )
    replicates: int = Field(5000, ge=100, le=100_000, description="Futures for each rule and trial.")
    region: str | None = Field(None, description="The region to use, in a run that has several.")
