"""What a plugin hands back: a verdict, findings, tables and figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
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


def _list_the_checks(answer: Finding | Table | Figure) -> None:
    """Make a tuple of the checks that an answer rests on. One name may be given as bare text."""
    if isinstance(answer.rests_on, str):
        names = tuple(filter(None, [answer.rests_on]))
    else:
        names = tuple(answer.rests_on)
    object.__setattr__(answer, "rests_on", names)


@dataclass(frozen=True)
class Verdict:
    """Whether the draws can be trusted."""

    converged: bool | None
    """This is None for a method that has nothing to judge."""
    message: str
    """The verdict in sentences."""
    rhat: float | None = None
    """The largest R-hat."""
    ess_bulk: float | None = None
    """The smallest bulk effective sample size."""
    ess_tail: float | None = None
    """The smallest tail effective sample size."""


@dataclass(frozen=True)
class Finding:
    """A headline answer. Its text is only ever shown, and its meaning is in `key` and its numbers.

    `finding_from` fills in both from draws.
    """

    label: str
    """What it is, in words."""
    value: str
    """The estimate, as it is shown."""
    interval: str = ""
    """Its 95% interval, as it is shown."""
    group: str = ""
    """The colony, region or heading that it belongs under."""
    rests_on: Sequence[str] = ()
    """Checks such as `reference` that would undermine it. Every answer rests on those of the fit as a whole."""
    doubt: str = ""
    """The host fills this in when a check that it rests on has failed."""
    note: str = ""
    """A short sentence that must stand beside the value."""
    leading: bool = False
    """If any findings are leading, only those open the report and the advice."""
    key: str = ""
    """A name for what it is. With `abundance`, `carrying_capacity` or `pbr`, it replaces the host's own finding."""
    estimate: float | None = None
    """The estimate, as a number."""
    lower: float | None = None
    """The lower limit of its 95% interval."""
    upper: float | None = None
    """The upper limit."""
    unit: str = ""
    """The unit of those numbers."""

    def __post_init__(self) -> None:
        _list_the_checks(self)


@dataclass(frozen=True)
class Judgement:
    """A row of the table `checks`."""

    check: str
    """The check's name. A plugin's own row replaces the host's of the same name."""
    status: CheckStatus
    """How it went: `pass`, `caution`, `fail` or `untested`."""
    detail: str
    """Why, in a sentence or two."""
    causes: Sequence[str] = ()
    """The host's names for what went wrong, from which the advice document words it in any language."""

    def __post_init__(self) -> None:
        if not isinstance(self.check, str) or not self.check:
            raise MarmamError(f"Judgement.check must be the check's name, not {self.check!r}.")
        check_choice(f"Judgement.status of the check '{self.check}'", self.status, CHECK_STATUSES)


@dataclass(frozen=True)
class Table:
    """A table of results."""

    name: str
    """It is saved as `tables/NAME.csv`."""
    title: str
    """Its heading in the report."""
    frame: pd.DataFrame
    """The table. Its index is not saved."""
    caption: str = ""
    """Sentences that explain its columns."""
    section: Section = "answers"
    """The part of the report that it goes in."""
    rests_on: Sequence[str] = ()
    """Checks such as `reference` that would undermine it."""

    def __post_init__(self) -> None:
        check_choice(f"Table.section of '{self.name}'", self.section, SECTIONS)
        _list_the_checks(self)


@dataclass(frozen=True)
class Figure:
    """A figure, which the host draws when it needs it."""

    name: str
    """It is saved under `figures/` by this name."""
    title: str
    """Its heading."""
    draw: Callable[[matplotlib.figure.Figure], None]
    """Fills an empty matplotlib figure."""
    caption: str = ""
    """Sentences that explain it."""
    section: Section = "answers"
    """The part of the report that it goes in."""
    group: str = ""
    """The colony or region that it is of."""
    size: tuple[float, float] = (9.0, 4.5)
    """Its width and height in inches."""
    rests_on: Sequence[str] = ()
    """Checks such as `reference` that would undermine it."""

    def __post_init__(self) -> None:
        check_choice(f"Figure.section of '{self.name}'", self.section, SECTIONS)
        _list_the_checks(self)


@dataclass(frozen=True)
class Results:
    """Everything that a fit, a projection or a comparison adds to a run. Two of them can be joined with +."""

    findings: Sequence[Finding] = ()
    """The headline answers."""
    tables: Sequence[Table] = ()
    """The tables."""
    figures: Sequence[Figure] = ()
    """The figures."""
    checks: Sequence[Judgement] = ()
    """The model's own checks."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values to keep in the run's record."""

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
