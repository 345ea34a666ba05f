"""What a check declares, and what it is given to judge."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar

from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import CheckStatus, Judgement

if TYPE_CHECKING:
    import pandas as pd

    from marmam.core._advice.surveys.outlook import Outlook
    from marmam.core._advice.surveys.trend import SurveyTrend
    from marmam.core._contract import DataTree, Population, Settings, Verdict


class Effect(Enum):
    """What a failed check does to the advised take."""

    NO_ADVICE = auto()
    MODEL_SET_ASIDE = auto()
    OWN_STEP = auto()  # a step of the advised take follows the same evidence


@dataclass(frozen=True)
class Consequence:
    """The `effect` of a failure on the advised take, and the `sentence` that explains it to a manager."""

    effect: Effect
    sentence: str


class HostCheck:
    """A check that the host knows by name. A plugin's own row of that name takes its place, and has its effects.

    Attributes:
        name: Its name in the table `checks`.
        subject: What it is, for a manager who is told that it was waived.
        causes: The things that can make it a caution or a failure, as a manager is told them.
        undermines_every_answer: Whether a failure marks every answer, or only those that name it in `rests_on`.
        mark: The words that stand beside such an answer. The default is "fails the NAME check".
        if_failed: What a failure does to the advised take. It is needed if the host can fail the check, and that
            undermines every answer. Without it, a plugin's failure of that name sets the model aside.
        doubt_about_health: If it can keep a stock from being called healthy, the sentences that say why, and what
            would settle it.
        doubts_health_if: The statuses under which that holds.
        can_be_waived: Whether a review panel may lift its effects.
        if_untested: A sentence for the advice document, if it matters that the check could not be made.
    """

    name: ClassVar[str]
    subject: ClassVar[str] = gettext_noop("one of the checks")
    causes: ClassVar[Sequence[Reason]] = ()
    undermines_every_answer: ClassVar[bool] = True
    mark: ClassVar[str] = ""
    if_failed: ClassVar[Consequence | None] = None
    doubt_about_health: ClassVar[str] = ""
    doubts_health_if: ClassVar[Sequence[CheckStatus]] = ("fail",)
    can_be_waived: ClassVar[bool] = True
    if_untested: ClassVar[str] = ""

    def passes(self, detail: str) -> Judgement:
        return self._judgement("pass", detail, ())

    def cautions(self, detail: str, *causes: Reason) -> Judgement:
        return self._judgement("caution", detail, causes)

    def fails(self, detail: str, *causes: Reason) -> Judgement:
        if self.undermines_every_answer and self.if_failed is None:
            raise ValueError(f"The check {self.name} can fail, so it must say in if_failed what that does to the take.")
        return self._judgement("fail", detail, causes)

    def untested(self, detail: str) -> Judgement:
        return self._judgement("untested", detail, ())

    def _judgement(self, status: CheckStatus, detail: str, causes: Sequence[Reason]) -> Judgement:
        for cause in causes:
            if cause not in self.causes:
                raise ValueError(f"The check {self.name} must list '{cause.key}' among its causes.")
        return Judgement(self.name, status, detail, [cause.key for cause in causes])


@dataclass(frozen=True, kw_only=True)
class FitEvidence:
    """What is known of any fit.

    Attributes:
        verdict: Whether it converged.
        settings: Its settings.
        caveats: What a reader must know before any of its results.
        assumptions: What was assumed in reading its tables, that could move its answers.
        tables_read: How many tables it has.
        fitted: What the model's `fit` returned.
        compared: Its observations beside its predictions, if the model gives those.
    """

    verdict: Verdict
    settings: Settings
    caveats: Sequence[str]
    assumptions: Sequence[str] = ()
    tables_read: int = 0
    fitted: DataTree
    compared: pd.DataFrame | None


class FitCheck(HostCheck, ABC):
    """A check that every fit is put through."""

    @abstractmethod
    def judge(self, evidence: FitEvidence) -> Judgement: ...


@dataclass(frozen=True, kw_only=True)
class StockEvidence:
    """What is known of one fitted stock, before its zone is judged.

    Attributes:
        stock: The stock as its plugin describes it.
        surveys: Its surveys, as `year, series, kind, value, cv`.
        compared: Its observations beside the fit's predictions, if the model gives those.
        trend: The surveys' own trend, if any of them found an animal. If `jump` is waived, it has no step.
        trend_with_steps: The same, whether or not `jump` is waived.
        outlook: The model's own future under the recent removals, if it has one.
        waived: The names of the checks that a panel has waived.
        n_min: The fit's minimum estimate of abundance.
        largest_abundance: What the stock's levels take as that.
        advice_year: The first year that the advice is for.
    """

    stock: Population
    surveys: pd.DataFrame
    compared: pd.DataFrame | None
    trend: SurveyTrend | None
    trend_with_steps: SurveyTrend | None
    outlook: Outlook | None
    waived: Collection[str]
    n_min: float
    largest_abundance: float
    advice_year: int


class StockCheck(HostCheck, ABC):
    """A check that each stock, or each region's, is put through. It is untested for a model that has no stock."""

    @abstractmethod
    def judge(self, evidence: StockEvidence) -> Judgement: ...
