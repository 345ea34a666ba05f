"""A run's advice as data. The terminal, the report and the advice document all put this one record into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from marmam.core._basics import MANIFEST, InputError

type Basis = Literal["no-advice", "no-take", "pbr", "rule"]
type Counts = Literal["landed", "all removals"]

_LEAST_REALISED = 0.9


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
    zone: str
    probability: float | None
    reference: str
    source: str
    reference_abundance: float
    precautionary: float
    limit: float
    doubts: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Pbr:
    """Potential biological removal. `n_min_from` is `fit`, `surveyed year` or `last survey`.

    `as_fitted` is what it would be from the fit's last year, whatever the surveys say.
    """

    animals: float
    as_fitted: float
    n_min: float
    n_min_from: str
    n_min_year: int
    recovery_factor: float | None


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


def read_advice(parts: Mapping[str, Any]) -> list[StockAdvice]:
    """Return the advice among a run's parts. There is none for a model with no stock, or in format 1 or 2."""
    stored = parts.get("advice", {}).get("facts", {}).get("stocks")
    if not stored:
        return []
    from pydantic import ValidationError

    try:
        stocks: list[StockAdvice] = _reader().validate_python(stored)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"The run's {MANIFEST} is damaged: its advice has no valid {place}. Refit it.") from None
    return stocks


@cache
def _reader() -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(list[StockAdvice])
