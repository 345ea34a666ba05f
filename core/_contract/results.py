"""What a plugin hands back: a verdict, findings, tables and figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd

type Section = Literal[
    "advice", "answers", "checks", "projection", "evaluation", "comparison", "fit", "priors", "diagnostics"
]


@dataclass(frozen=True)
class Verdict:
    """Whether the draws can be trusted. `converged` is None for a method that has no chains to judge."""

    converged: bool | None
    message: str
    rhat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None


@dataclass(frozen=True)
class Finding:
    """A headline answer, for the report and the terminal summary.

    `label`, `value` and `interval` are the text that is shown, and nothing is ever read back from them. What the answer
    means is in `key`, such as `abundance`, and in the numbers `estimate`, `lower` and `upper`, which are in `unit`.
    `finding_from` fills in both. A plugin's finding with the key `abundance`, `carrying_capacity` or `pbr` replaces
    the host's.

    Every answer rests on the checks of the fit as a whole. `rests_on` names any others that would undermine it, as
    `reference` does a reference level. The host fills in `doubt` when one of them fails. `note` is a short
    sentence that must stand beside the value. If any findings are `leading`, only those open the report and the advice.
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


@dataclass(frozen=True)
class Judgement:
    """A row of the table `checks`. A plugin's own row replaces the host's of the same name.

    `causes` are the host's names for what went wrong, from which the advice document words it in any language.
    """

    check: str
    status: Literal["pass", "caution", "fail", "untested"]
    detail: str
    causes: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """A tidy table, saved as `tables/<name>.csv`. Its index is not saved."""

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    section: Section = "answers"
    rests_on: Sequence[str] = ()


@dataclass(frozen=True)
class Figure:
    """A figure, saved under `figures/`. `draw` fills an empty matplotlib figure of `size` inches."""

    name: str
    title: str
    draw: Callable[[matplotlib.figure.Figure], None]
    caption: str = ""
    section: Section = "answers"
    group: str = ""
    size: tuple[float, float] = (9.0, 4.5)
    rests_on: Sequence[str] = ()


@dataclass(frozen=True)
class Results:
    """Everything that a fit, a projection or a comparison adds to a run. `facts` are plain JSON values."""

    findings: Sequence[Finding] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    checks: Sequence[Judgement] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)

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
