"""What a plugin hands back: a verdict, findings, tables and figures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from marmam.core._basics import MarmamError
from marmam.core._contract.choices import check_choice

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd

type Section = Literal[
    "advice", "answers", "checks", "projection", "evaluation", "comparison", "fit", "priors", "diagnostics"
]
type CheckStatus = Literal["pass", "caution", "fail", "untested"]
SECTIONS: tuple[Section, ...] = get_args(Section.__value__)
CHECK_STATUSES: tuple[CheckStatus, ...] = get_args(CheckStatus.__value__)
_BEST_TO_WORST: tuple[CheckStatus, ...] = ("untested", "pass", "caution", "fail")


def _list_the_checks(answer: Finding | Table | Figure) -> None:
    """Make a tuple of the checks that an answer rests on. One name may be given as bare text."""
    if isinstance(answer.rests_on, str | None):
        names = tuple(filter(None, [answer.rests_on]))
    else:
        names = tuple(answer.rests_on)
    object.__setattr__(answer, "rests_on", names)


def as_text(value: object) -> str:
    """Return what a plugin gave as text to be shown. It may have given a number, or None for nothing."""
    return "" if value is None else str(value)


def _make_text(given: Finding | Judgement, *names: str) -> None:
    for name in names:
        object.__setattr__(given, name, as_text(getattr(given, name)))


@dataclass(frozen=True)
class Verdict:
    """Whether the draws can be trusted.

    Attributes:
        converged: This is None for a method that has nothing to judge.
        message: The verdict in sentences.
        rhat: The largest R-hat.
        ess_bulk: The smallest bulk effective sample size.
        ess_tail: The smallest tail effective sample size.
    """

    converged: bool | None
    message: str
    rhat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None

    def __post_init__(self) -> None:
        if self.converged not in (True, False, None):
            raise MarmamError(f"Verdict.converged must be True, False or None, not {self.converged!r}.")
        if self.converged is not None:
            object.__setattr__(self, "converged", bool(self.converged))  # a comparison in NumPy gives its own kind


@dataclass(frozen=True)
class Finding:
    """A headline answer. Its text is only ever shown, and its meaning is in `key` and its numbers.

    `finding_from` fills in both from draws.

    Attributes:
        label: What it is, in words.
        value: The estimate, as it is shown.
        interval: Its 95% interval, as it is shown.
        group: The colony, region or heading that it belongs under.
        rests_on: Checks such as `reference` that would undermine it. Every answer rests on those of the fit as a whole.
        doubt: The host fills this in when a check that it rests on has failed.
        note: A short sentence that must stand beside the value.
        leading: If any findings are leading, only those open the report and the advice.
        key: A name for what it is. With `abundance`, `carrying_capacity` or `pbr`, it replaces the host's own finding.
        estimate: The estimate, as a number.
        lower: The lower limit of its 95% interval.
        upper: The upper limit.
        unit: The unit of those numbers.
    """

    label: str
    value: str
    interval: str = ""
    group: str = ""
    rests_on: Sequence[str] = ()
    doubt: str = ""
    note: str = ""
    leading: bool = False
    key: str = ""
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        _make_text(self, "label", "value", "interval", "group", "doubt", "note", "key", "unit")
        for name in ("estimate", "lower", "upper"):
            number = getattr(self, name)
            if isinstance(number, float) and not math.isfinite(number):  # which JSON cannot hold
                object.__setattr__(self, name, None)
        _list_the_checks(self)


@dataclass(frozen=True)
class Judgement:
    """A row of the table `checks`.

    Attributes:
        check: The check's name. Of a plugin's rows of one name, the worst counts. It replaces the host's of that name.
        status: How it went: `pass`, `caution`, `fail` or `untested`.
        detail: Why, in a sentence or two.
        causes: The host's names for what went wrong, from which the advice document words it in any language. A
            plugin's own check needs none, since its `detail` is shown.
        spares: The colonies or regions that passed, where others failed. A failure does not mark the findings and
            figures whose `group` is one of these, nor lower those regions' advice.
    """

    check: str
    status: CheckStatus
    detail: str
    causes: Sequence[str] = ()
    spares: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.check, str) or not self.check:
            raise MarmamError(f"Judgement.check must be the check's name, not {self.check!r}.")
        check_choice(f"Judgement.status of the check '{self.check}'", self.status, CHECK_STATUSES)
        _make_text(self, "detail")
        for name in ("causes", "spares"):
            given = getattr(self, name)
            if isinstance(given, str | None):
                object.__setattr__(self, name, tuple(filter(None, [given])))
        object.__setattr__(self, "spares", tuple(self.spares))


def is_worse(one: Judgement, other: Judgement) -> bool:
    return _BEST_TO_WORST.index(one.status) > _BEST_TO_WORST.index(other.status)


def each_at_its_worst(checks: Iterable[Judgement]) -> list[Judgement]:
    """Return one row for each name, in the place of its first. Of rows that are equally bad, the last is kept."""
    worst: dict[str, Judgement] = {}
    for one in checks:
        earlier = worst.get(one.check)
        if earlier is None or is_worse(one, earlier):
            worst[one.check] = one
        elif one.status == earlier.status:
            worst[one.check] = replace(one, spares=tuple(group for group in one.spares if group in earlier.spares))
    return list(worst.values())


@dataclass(frozen=True)
class Table:
    """A table of results.

    Attributes:
        name: It is saved as `tables/NAME.csv`.
        title: Its heading in the report.
        frame: The table. Its index is not saved.
        caption: Sentences that explain its columns.
        section: The part of the report that it goes in: `advice`, `answers`, `checks`, `projection`, `evaluation`,
            `comparison`, `fit`, `priors` or `diagnostics`.
        rests_on: Checks such as `reference` that would undermine it.
    """

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    section: Section = "answers"
    rests_on: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_choice(f"Table.section of '{self.name}'", self.section, SECTIONS)
        _list_the_checks(self)


@dataclass(frozen=True)
class Figure:
    """A figure, which the host draws when it needs it.

    Attributes:
        name: It is saved under `figures/` by this name.
        title: Its heading.
        draw: Fills an empty matplotlib figure.
        caption: Sentences that explain it.
        section: The part of the report that it goes in: `advice`, `answers`, `checks`, `projection`, `evaluation`,
            `comparison`, `fit`, `priors` or `diagnostics`.
        group: The colony or region that it is of.
        size: Its width and height in inches.
        rests_on: Checks such as `reference` that would undermine it.
    """

    name: str
    title: str
    draw: Callable[[matplotlib.figure.Figure], None]
    caption: str = ""
    section: Section = "answers"
    group: str = ""
    size: tuple[float, float] = (9.0, 4.5)
    rests_on: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_choice(f"Figure.section of '{self.name}'", self.section, SECTIONS)
        _list_the_checks(self)


@dataclass(frozen=True)
class Results:
    """Everything that a fit, a projection or a comparison adds to a run. Two of them can be joined with +.

    Attributes:
        findings: The headline answers.
        tables: The tables.
        figures: The figures.
        checks: The model's own checks.
        facts: Plain JSON values to keep in the run's record.
    """

    findings: Sequence[Finding] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    checks: Sequence[Judgement] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, kind in (("findings", Finding), ("tables", Table), ("figures", Figure), ("checks", Judgement)):
            given = getattr(self, name)
            if isinstance(given, Iterator):  # which could be read only once
                given = list(given)
                object.__setattr__(self, name, given)
            items = given if isinstance(given, Iterable) else [None]
            if not all(isinstance(item, kind) for item in items):
                raise MarmamError(f"Results.{name} must be a list, with nothing in it but {kind.__name__} objects.")

    def __add__(self, other: Results) -> Results:
        """Join two sets of results. Where both have a table or a figure of one name, the first keeps it."""
        tables = {t.name for t in self.tables}
        figures = {(f.name, f.group) for f in self.figures}
        return Results(
            [*self.findings, *other.findings],
            [*self.tables, *(table for table in other.tables if table.name not in tables)],
            [*self.figures, *(figure for figure in other.figures if (figure.name, figure.group) not in figures)],
            [*self.checks, *other.checks],
            {**other.facts, **self.facts},
        )
