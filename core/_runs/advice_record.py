"""A run's advice as data. The terminal, the report and the advice document all put this one record into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
    """The stock's zone in `year`. `source` and `doubts` are keys to the sentences that explain it."""

    year: int
    zone: Zone
    probability: float | None
    reference: ReferenceKind
    source: ReferenceSource
    reference_abundance: float
    precautionary: float
    limit: float
    doubts: Sequence[str]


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
class Quota:
    """A rule's answer for one kind of hunt. `largest` is None if not even a quota of 0 meets the rule.

    `realised` is the mean take a year, and `removals` all the animals killed a year, by every hunt.
    `chance` is that of meeting the rule's objective.
    """

    hunt: Mapping[str, Any]
    name: str
    largest: float | None
    realised: float
    removals: float
    chance: float

    @property
    def allowed(self) -> float:
        """The quota, which is 0 if none meets the rule."""
        return 0.0 if self.largest is None else self.largest

    @property
    def share_realised(self) -> float:
        return self.realised / self.largest if self.largest else 1.0

    @property
    def can_be_filled(self) -> bool:
        return self.share_realised >= _LEAST_REALISED


@dataclass(frozen=True, kw_only=True)
class RuleRecord:
    """The harvest rule that was run. `kind` names its objective, and the years are those of its quota."""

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


@dataclass(frozen=True, kw_only=True)
class AdvisedTake:
    """What a manager is told for one kind of hunt. `reasons` are keys to the sentences that explain it."""

    take: float | None
    basis: Basis
    counts: Counts
    reasons: Sequence[str]
    quota: Quota | None = None


@dataclass(frozen=True, kw_only=True)
class StockAdvice:
    """All that is said of one stock, or of one region's.

    `change` is that of the fit, and `survey_change` that of the surveys once recorded removals are added back.
    `level_names` are those that the table of risks has for the precautionary level and the limit.
    """

    region: str
    year: int
    advice_year: int
    last_survey_year: int | None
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


@dataclass(frozen=True, kw_only=True)
class AdviceSettings:
    """The user's settings that bear on the advice."""

    advice_year: int | None = None
    min_surveys: int = 3
    reference: ReferenceKind | None = None


@dataclass(frozen=True, kw_only=True)
class AdviceRecord:
    """The facts of a run's part `advice`.

    Attributes:
        stocks: The advice on each stock. There is none if the model has no stock.
        terms: The settings that it was given under, which the run's last projection may have changed.
        projection_dropped: Whether an old run's projection could not be repeated for this advice.
    """

    stocks: Sequence[StockAdvice] = ()
    terms: AdviceSettings | None = None
    projection_dropped: bool = False
