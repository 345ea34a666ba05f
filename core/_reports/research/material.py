"""All that a research document is written from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from marmam.core._contract import Figure, Model, Table
from marmam.core._reports.blocks import Block
from marmam.core._runs import FigureEntry, StoredRun


@dataclass(frozen=True, kw_only=True)
class Material:
    """A run, with what its record alone does not give.

    Attributes:
        run: The run, with today's advice.
        model: Its model, unless the plugin is missing.
        tables: Its result tables.
        figures: Its figures. One that cannot be drawn again is given by the entry of its stored picture.
        data: Its input tables as they were read, by name.
        summary: Its draws' summary, in R2jags' layout, if it has draws.
        diagnostics: Their diagnostics.
        commands: Those that repeat it.
        edited: The files of its tables that have been changed since marmam wrote them.
        changes: What changed since the last assessment, if that was asked for.
        sensitivity: How far the results move under other assumptions, if that was asked for.
    """

    run: StoredRun
    model: Model | None
    tables: Sequence[Table]
    figures: Sequence[Figure | FigureEntry]
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    summary: pd.DataFrame | None = None
    diagnostics: pd.DataFrame | None = None
    commands: Sequence[str] = ()
    edited: Sequence[str] = ()
    changes: Sequence[Block] = ()
    sensitivity: Sequence[Block] = ()
