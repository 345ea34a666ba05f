"""What a harvest rule declares, what it is given, and the objective that it sets a quota."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import TYPE_CHECKING, ClassVar

from marmam.core._basics import format_animals

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from marmam.core._advice.rules.settings import RuleSettings
    from marmam.core._advice.standing.levels import Standing
    from marmam.core._contract import Array

USUAL_YEARS = 20
USUAL_PROBABILITY = 0.8

type Flags = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Aim:
    """One kind of objective that a rule may set, and how a manager is told of it.

    Attributes:
        kind: What a run's record holds. It must never change, since stored runs are read by it.
        words: The English, marked with `gettext_noop`. Each subclass says what form it takes.
        rests_on_reference: Whether the quota depends on the stock's reference abundance, and so on its check.
    """

    kind: str
    words: str
    rests_on_reference: bool

    placeholders: ClassVar[Sequence[str]] = ()

    def __post_init__(self) -> None:
        for _, name, _, _ in Formatter().parse(self.words):
            if name is not None and name not in self.placeholders:
                raise ValueError(f"The words of the aim '{self.kind}' hold {{{name}}}, which its class does not offer.")


@dataclass(frozen=True, kw_only=True)
class ChanceAim(Aim):
    """A condition that must be met with some probability.

    Its `words` follow "the largest quota that would", and may hold {level} and {year}.
    """

    placeholders = ("level", "year")


@dataclass(frozen=True, kw_only=True)
class LimitAim(Aim):
    """A limit on all removals. Its `words` are a whole sentence, which may hold the rule's {name}.

    Attributes:
        limit_name: What the limit is called in the heading of the rule's answer.
    """

    limit_name: str

    placeholders = ("name",)


@dataclass(frozen=True, kw_only=True)
class ClosedAim(Aim):
    """No take at all. Its `words` are a whole sentence.

    Attributes:
        heading: The heading of the rule's answer.
        warning: What the analyst is told.
    """

    heading: str
    warning: str


@dataclass(frozen=True, kw_only=True)
class Objective:
    """What a rule asks of a quota, for one stock.

    Attributes:
        target: Which of the rule's aims it is.
        years: The years over which the quota is taken.
        probability: What `chance` must reach.
        condition: What must happen, in words that follow "the stock".
        meets: Takes futures, as (replicate, year), and returns which of them meet the condition.
        level: The name of the level that the stock must stay above, if there is one.
        most_removals: The limit of a `LimitAim`. That alone binds the quota, and the condition only shows the risks.
    """

    target: Aim
    years: int
    probability: float
    condition: str
    meets: Callable[[Array], Flags]
    level: str | None = None
    most_removals: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.target, LimitAim) != (self.most_removals is not None):
            raise ValueError("An objective has most_removals if its target is a LimitAim, and not otherwise.")

    def chance(self, futures: Array) -> float:
        """Return the share of the `futures` that meet the condition."""
        return float(self.meets(futures).mean())

    @property
    def kind(self) -> str:
        return self.target.kind

    @property
    def closed(self) -> bool:
        """Whether it forbids any take."""
        return isinstance(self.target, ClosedAim)

    def aim(self, last_year: int) -> str:
        """Return the heading of the rule's answer."""
        if isinstance(self.target, ClosedAim):
            return self.target.heading
        if isinstance(self.target, LimitAim):
            assert self.most_removals is not None
            limit = f"{self.target.limit_name}, {format_animals(self.most_removals)}"
            return f"Largest quota with which all removals are within {limit}"
        return (
            f"Largest quota with which the stock {self.condition}, to {last_year}, with probability "
            f"{self.probability:g}"
        )


@dataclass(frozen=True, kw_only=True)
class Situation:
    """What a rule is given. Each array has a value for each replicate.

    Attributes:
        settings: The projection's settings.
        standing: The stock's reference, its two levels and its zone.
        levels: The levels that the setting `level` may name.
        pbr: The stock's PBR, if it has one.
    """

    settings: RuleSettings
    standing: Standing
    levels: Mapping[str, float | Array]
    pbr: float | None


class Rule(ABC):
    """A harvest rule: it turns the settings and the stock's standing into an objective that a quota must meet.

    Attributes:
        name: What the user gives to the setting `rule`.
        summary: What it asks, for that setting's description.
        aims: The kinds of objective that it may set.
        usual_years: Its default for the setting `years`.
        usual_probability: Its default for the setting `probability`.
        takes_probability: Whether the user may set another.
        own_settings: The settings that only it uses. They are refused with any other rule.
    """

    name: str
    summary: ClassVar[str]
    aims: ClassVar[Sequence[Aim]]
    usual_years: ClassVar[int] = USUAL_YEARS
    usual_probability: ClassVar[float] = USUAL_PROBABILITY
    takes_probability: ClassVar[bool] = True
    own_settings: ClassVar[Sequence[str]] = ()

    @abstractmethod
    def objective(self, situation: Situation) -> Objective: ...

    def years(self, settings: RuleSettings) -> int:
        """Return the years over which the quota is taken."""
        return self.usual_years if settings.years is None else settings.years

    def probability(self, settings: RuleSettings) -> float:
        """Return the chance with which the rule must be met."""
        return self.usual_probability if settings.probability is None else settings.probability

    def longest_years(self, settings: RuleSettings) -> int:
        """Return the most years that its objective could cover, in whichever zone the stock is."""
        return self.years(settings)
