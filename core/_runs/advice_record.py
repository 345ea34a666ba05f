"""A run's advice as data. The terminal, the report and the advice document all put this one record into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

type Basis = Literal["no-advice", "no-take", "pbr", "rule"]
type Counts = Literal["landed", "all removals"]
type Zone = Literal["healthy", "cautious", "critical", "unknown"]
type ReferenceKind = Literal["k", "n_max"]
type ReferenceSource = Literal[
    "setting", "own levels", "convention", "prior", "unhunted start", "data", "doubtful k", "no k"
]

IGNORED_FAILURE = "ignored failure"  # the reason for which a stored take is withdrawn

_LEAST_REALISED = 0.9
_SHORTFALL_WORTH_SHOWING = 0.005
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Range:
    """An estimate with its 95% interval, where that is known."""

    estimate: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class YearlyChange:
    """The share by which something changed in a year, on average from `first_year` to `last_year`."""

    first_year: int
    last_year: int
    rate: Range


@dataclass(frozen=True, kw_only=True)
class StandingRecord:
    """The stock's zone in `year`. `source` and `doubts` are keys to the sentences that explain it.

    If the reference is the largest abundance, `highest_estimate` is the highest of the yearly estimates, which is that
    of `highest_year`. The stock is `at_its_largest` if the reference is simply its own abundance in `year`.
    """

    year: int
    zone: Zone
    probability: float | None
    reference: ReferenceKind
    source: ReferenceSource
    reference_abundance: float
    precautionary: float
    limit: float
    doubts: Sequence[str]
    highest_estimate: float | None = None
    highest_year: int | None = None
    at_its_largest: bool = False


@dataclass(frozen=True, kw_only=True)
class Pbr:
    """Potential biological removal. `as_fitted` is that of the fit's last year, whatever the surveys say."""

    animals: float
    as_fitted: float
    n_min: float
    n_min_from: Literal["fit", "surveyed year", "last survey"]
    n_min_year: int
    recovery_factor: float | None

    def is_exceeded_by(self, removals: float) -> bool:
        return removals > self.animals * (1 + _ROUNDING)


@dataclass(frozen=True, kw_only=True)
class Floor:
    """The take that a rule's doubt about where the stock stands is not allowed to close.

    Attributes:
        take: The quota that meets the rule among the futures that meet it with no take, held to PBR, times `share`.
        mc_error: Its Monte Carlo error.
        chance_with_no_take: That of meeting the rule.
        share: What is kept of that quota, given that chance.
        held_to_pbr: Whether PBR was the lower.
        chance: That of meeting the rule under its `take`, among all the futures.
    """

    take: float
    mc_error: float
    chance_with_no_take: float
    share: float
    held_to_pbr: bool
    chance: float | None = None


@dataclass(frozen=True, kw_only=True)
class Quota:
    """A rule's answer for one kind of hunt.

    Attributes:
        hunt: The labels of the kind of hunt.
        name: Those in words.
        largest: The largest quota that meets the rule, or None if not even 0 does.
        realised: The mean take a year under it.
        removals: All the animals then killed a year, by every hunt.
        chance: That of meeting the rule's objective.
        mc_error: The standard error that the quota has from the fit's draws and the futures being only a sample.
        other_removals: The animals that are killed a year even with no quota.
        killed_per_take: The animals killed for each one that the quota counts.
        floor: The least that the advice starts from, under a rule that nobody chose.
    """

    hunt: Mapping[str, Any]
    name: str
    largest: float | None
    realised: float
    removals: float
    chance: float
    mc_error: float | None = None
    other_removals: float = 0.0
    killed_per_take: float = 1.0
    floor: Floor | None = None

    def removals_under(self, take: float) -> float:
        """Return all the animals that are killed a year under a `take` of this kind."""
        return self.other_removals + self.killed_per_take * take

    def take_within(self, removals: float) -> float:
        """Return the largest take of this kind under which no more than so many are killed a year."""
        return max(removals - self.other_removals, 0) / self.killed_per_take

    @property
    def counts_every_death(self) -> bool:
        return self.other_removals < _ROUNDING and abs(self.killed_per_take - 1) < _ROUNDING

    @property
    def allowed(self) -> float:
        """The quota, which is 0 if none meets the rule."""
        return 0.0 if self.largest is None else self.largest

    @property
    def share_realised(self) -> float:
        return self.realised / self.largest if self.largest else 1.0

    @property
    def falls_short(self) -> bool:
        """Whether enough of it goes unfilled to be worth saying."""
        return self.share_realised < 1 - _SHORTFALL_WORTH_SHOWING

    @property
    def can_be_filled(self) -> bool:
        return self.share_realised >= _LEAST_REALISED


@dataclass(frozen=True, kw_only=True)
class RuleRecord:
    """The harvest rule that was run. `kind` names its objective, and the years are those that its quotas move into.

    A stock that is counted before its hunt is judged for some `further_years`, in which the last quota shows.
    """

    name: str
    kind: str
    probability: float
    level: str | None
    first_year: int
    last_year: int
    counts: Counts
    quota_for: str
    assumes: str
    quotas: Sequence[Quota]
    further_years: int = 0


@dataclass(frozen=True)
class Cause:
    """The `key` to a sentence that explains a step, and the `values` that the sentence holds."""

    key: str
    values: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class LedgerLine:
    """One step of the advised take.

    Attributes:
        step: Its name.
        take: The take after it, or None if no advice can be given.
        causes: Why that is.
        matters: Whether a manager is shown it, as for one that changed the take.
        waivers: The names of the waivers that lifted all or part of it.
    """

    step: str
    take: float | None
    causes: Sequence[Cause]
    matters: bool
    waivers: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class AdvisedTake:
    """What a manager is told for one kind of hunt.

    Attributes:
        take: The animals a year, or None if no advice can be given.
        basis: What it was worked out from.
        counts: What it counts.
        reasons: The keys of the sentences that explain it.
        quota: The rule's own answer for this kind of hunt, if a rule has been run.
        steps: How it was reached. A take that was stored in format 3 has none.
        without_waivers: What it would be with no waiver, if there are any.
    """

    take: float | None
    basis: Basis
    counts: Counts
    reasons: Sequence[str]
    quota: Quota | None = None
    steps: Sequence[LedgerLine] = ()
    without_waivers: float | None = None

    @property
    def removals(self) -> float | None:
        """All the animals that would be killed a year."""
        if self.take is None or self.quota is None:
            return self.take
        return self.quota.removals_under(self.take)

    def is_exceeded_by(self, removals: float) -> bool:
        return self.removals is not None and removals > self.removals * (1 + _ROUNDING)


@dataclass(frozen=True, kw_only=True)
class RecentRemovals:
    """The `mean` of the animals on record as killed a year, from `first_year` to `last_year`."""

    first_year: int
    last_year: int
    mean: float


@dataclass(frozen=True, kw_only=True)
class Waiver:
    """A panel's word that a check or a step is not to bear on the advice.

    Attributes:
        name: The check's or the step's.
        reason: The panel's reason, in its own words.
        given_for: The last year of the data that it was given for, if the model has a stock.
        is_carried: Whether this run's data end in another year.
    """

    name: str
    reason: str
    given_for: int | None
    is_carried: bool


@dataclass(frozen=True, kw_only=True)
class StockAdvice:
    """All that is said of one stock, or of one region's.

    `change` is that of the fit, and `survey_change` that of the surveys once recorded removals are added back.
    `level_names` are those that the table of risks has for the precautionary level and the limit.
    `first_take_year` is the first year in which a projection takes a quota, if the stock has a future.
    """

    region: str
    year: int
    advice_year: int
    last_survey_year: int | None
    first_take_year: int | None = None
    surveyed_in_parts: bool = False
    counts_only: bool = False  # the surveys may be of part of the stock, so `abundance` is of the animals counted
    abundance: Range
    change: YearlyChange | None
    survey_change: YearlyChange | None
    trend_failed: bool
    standing: StandingRecord
    level_names: tuple[str, str]
    pbr: Pbr | None
    rule: RuleRecord | None
    takes: Sequence[AdvisedTake]
    recent_removals: RecentRemovals | None = None
    zone_without_waivers: Zone | None = None


@dataclass(frozen=True, kw_only=True)
class AdviceSettings:
    """The user's settings that bear on the advice."""

    advice_year: int | None = None
    min_surveys: int = 3
    reference: ReferenceKind | None = None
    waive: Mapping[str, str] = field(default_factory=dict)
    waived_for: Mapping[str, int] = field(default_factory=dict)
    gave_recovery_factor: bool = False


@dataclass(frozen=True, kw_only=True)
class AdviceRecord:
    """The facts of a run's part `advice`.

    Attributes:
        stocks: The advice on each stock. There is none if the model has no stock.
        terms: The settings that it was given under, which the run's last projection may have changed.
        projection_dropped: Whether an old run's projection could not be repeated for this advice.
        waivers: Those that it was given under.
    """

    stocks: Sequence[StockAdvice] = ()
    terms: AdviceSettings | None = None
    projection_dropped: bool = False
    waivers: Sequence[Waiver] = ()

    @property
    def predates_the_ledger(self) -> bool:
        """Whether its takes were stored without their steps, and so have not been through today's checks."""
        return any(not take.steps for stock in self.stocks for take in stock.takes)
