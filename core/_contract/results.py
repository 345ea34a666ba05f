"""What a plugin hands back: a verdict, findings, tables and figures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd

type Section = Literal["answers", "projection", "comparison", "fit", "priors", "diagnostics"]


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
    """A headline answer, formatted for reading. It opens the report and the terminal summary."""

    label: str
    value: str
    interval: str = ""
    group: str = ""


@dataclass(frozen=True)
class Table:
    """A tidy table, saved as `tables/<name>.csv`. Its index is not saved."""

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    section: Section = "answers"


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


@dataclass(frozen=True)
class Results:
    """Everything that a fit, a projection or a comparison adds to a run."""

    findings: Sequence[Finding] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
