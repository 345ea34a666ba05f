"""A comparison of runs as data. The terminal, the report and the documents all put this one record into words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from marmam.core._runs.advice_record import Range

type ChangeKind = Literal[
    "software",
    "revised rows",
    "new rows",
    "data file",
    "data setting",
    "file",
    "model",
    "setting",
    "waivers",
    "projection",
    "advice year",
    "rule",
    "own run",
]

_STANDARD_ERRORS = 2  # chance alone stays within this many, 19 times in 20


@dataclass(frozen=True, kw_only=True)
class ComparedTake:
    """What a run said may be taken by one kind of hunt.

    Attributes:
        hunt: The labels of the kind of hunt.
        name: Those in words.
        take: The advised take, or None if there is none.
        basis: What that was worked out from, or '' if the run was stored before there was an advised take.
        counts: What it counts, or '' if that is not known.
        removals: All the animals that would then be killed a year.
        quota: The harvest rule's own answer, if a rule was run.
        mc_error: The take's Monte Carlo error, if that is known.
    """

    hunt: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    take: float | None = None
    basis: str = ""
    counts: str = ""
    removals: float | None = None
    quota: float | None = None
    mc_error: float | None = None

    def is_like(self, other: "ComparedTake") -> bool:
        """Say whether two takes count the same animals, so that one may be subtracted from the other."""
        if self.take is None or other.take is None:
            return False
        if not self.take or not other.take:  # none is none, however it is counted
            return True
        counts_alike = self.counts == other.counts or (self.is_every_death and other.is_every_death)
        return counts_alike and self.hunt == other.hunt

    @property
    def is_every_death(self) -> bool:
        """Whether the take is all that is killed, as a landed one is where none are lost and nobody else hunts."""
        return (
            self.take is not None and self.removals is not None and math.isclose(self.take, self.removals, rel_tol=1e-6)
        )


@dataclass(frozen=True, kw_only=True)
class ComparedRule:
    """A harvest rule, with all that sets its aim."""

    name: str
    probability: float | None = None
    level: str | None = None
    years: int | None = None


@dataclass(frozen=True, kw_only=True)
class ComparedStock:
    """What a run said of one stock, or of one region's.

    Attributes:
        region: The region, by the one name that it has in the whole comparison.
        year: The run's own last year.
        abundance: The stock in that year.
        shared_year: The last year that the runs share.
        shared: The stock in that year.
        shared_mc_error: The Monte Carlo error of that estimate, if it is known.
    """

    region: str
    year: int | None = None
    abundance: Range | None = None
    shared_year: int | None = None
    shared: Range | None = None
    shared_mc_error: float | None = None
    carrying_capacity: float | None = None
    zone: str = ""
    pbr: float | None = None
    advice_year: int | None = None
    rule: ComparedRule | None = None
    takes: Sequence[ComparedTake] = ()

    def take_for(self, hunt: Mapping[str, Any]) -> ComparedTake:
        """Return the take of a kind of hunt, or else the run's first, which may count something else."""
        first = self.takes[0] if self.takes else ComparedTake()
        return next((take for take in self.takes if take.hunt == hunt), first)


@dataclass(frozen=True, kw_only=True)
class ComparedRun:
    """One of the runs that are compared, or the fit of one step of a bridge.

    Attributes:
        label: What it is called in the comparison.
        model: Its model, as `plugin:model`.
        fit_hash: Tells its fit from any other.
        statistic: The estimate that its abundance is.
        converged: The verdict on its fit.
        failed_a_check: Whether a check that undermines every answer failed.
        is_simulated: Whether any of its data are.
        has_earlier_advice: Whether its advice has not been through today's checks.
        last_year: The last year that it estimates, or else the last of its data.
        stocks: What it said of each stock. There is none if the model has no stock.
    """

    label: str
    model: str
    fit_hash: str
    statistic: str
    converged: bool | None
    failed_a_check: bool = False
    is_simulated: bool = False
    has_earlier_advice: bool = False
    last_year: int | None = None
    stocks: Sequence[ComparedStock] = ()

    @property
    def advice_year(self) -> int | None:
        return max((stock.advice_year for stock in self.stocks if stock.advice_year is not None), default=None)

    def stock(self, region: str) -> ComparedStock | None:
        return next((stock for stock in self.stocks if stock.region == region), None)


@dataclass(frozen=True, kw_only=True)
class DifferenceCounts:
    """How much of what went into a run differs from the run before it.

    `new_years` are those of the added rows, and `new_in` and `revised_in` name the tables that have such rows.
    """

    added: int = 0
    dropped: int = 0
    changed: int = 0
    new_years: Sequence[int] = ()
    new_in: Sequence[str] = ()
    revised_in: Sequence[str] = ()
    other_data: int = 0
    files: int = 0
    settings: Sequence[str] = ()
    checks: Sequence[str] = ()
    waivers: int = 0
    software: int = 0


@dataclass(frozen=True)
class Change:
    """One thing that a bridge changes. `name` is that of the table, the file, the setting or the model."""

    kind: ChangeKind
    name: str = ""


@dataclass(frozen=True, kw_only=True)
class BridgeStep:
    """A step of a bridge.

    Attributes:
        changes: What it changes. There are several if they belong together, or if some could not be fitted alone.
        run: What the assessment says after it.
        folder: Its fit, within the comparison's folder. A step that is the new run itself has none.
        why_joined: The error of the first change that could not be fitted alone, if there was one.
    """

    changes: Sequence[Change]
    run: ComparedRun
    folder: str = ""
    why_joined: str = ""


@dataclass(frozen=True, kw_only=True)
class Bridge:
    """The steps from the old run to the new, and the changes that were tried and had no effect."""

    steps: Sequence[BridgeStep]
    without_effect: Sequence[Change] = ()


@dataclass(frozen=True, kw_only=True)
class ComparisonRecord:
    """The facts of a comparison. There are `differences` for each of the `runs` but the first."""

    runs: Sequence[ComparedRun]
    differences: Sequence[DifferenceCounts]
    bridge: Bridge | None = None


def abundance_is_within_error(before: ComparedStock, after: ComparedStock) -> bool:
    """Say whether the shared year's abundance changed by no more than chance would change it."""
    if before.shared is None or after.shared is None:
        return False
    change = after.shared.estimate - before.shared.estimate
    return _is_within_error(change, before.shared_mc_error, after.shared_mc_error)


def take_is_within_error(before: ComparedTake, after: ComparedTake) -> bool:
    """Say whether the advised take changed by no more than chance would change it."""
    if not before.is_like(after):
        return False
    return _is_within_error((after.take or 0) - (before.take or 0), before.mc_error, after.mc_error)


def _is_within_error(change: float, first_error: float | None, second_error: float | None) -> bool:
    if not change or first_error is None or second_error is None:
        return False
    return abs(change) <= _STANDARD_ERRORS * math.hypot(first_error, second_error)
