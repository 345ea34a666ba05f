"""What a plugin declares: its models and their examples."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from marmam.core._settings import Settings

if TYPE_CHECKING:
    import xarray as xr

    from marmam.core._context import Context
    from marmam.core._downloads import Download
    from marmam.core._results import Results
    from marmam.core._tables.schema import InputFile, InputTable


@dataclass(frozen=True, kw_only=True)
class Example:
    """A ready-made assessment: a file for each input, and the settings that go with those data."""

    name: str
    description: str
    data: Mapping[str, Path | Download]
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Projection:
    """What `marmam project` does. `run` takes the projection's context, the fit's context, and what was fitted."""

    run: Callable[[Context[Any], Context[Any], xr.DataTree], Results]
    settings: type[Settings] = Settings
    inputs: Sequence[InputTable | InputFile] = ()


def _nothing_to_fit(context: Context[Any]) -> xr.DataTree:
    import xarray as xr

    return xr.DataTree()


@dataclass(frozen=True, kw_only=True)
class Model:
    """One way of assessing a stock.

    `fit` returns ArviZ data. It has a `posterior` group, with `chain` and `draw` dimensions, if the
    method yields draws. `results` turns those data into the answers; a plain calculation needs no `fit`.
    Chains are judged for convergence when `settings` derives from `McmcSettings`.
    """

    name: str
    title: str
    fit: Callable[[Context[Any]], xr.DataTree] = _nothing_to_fit
    results: Callable[[Context[Any], xr.DataTree], Results]
    settings: type[Settings] = Settings
    inputs: Sequence[InputTable | InputFile] = ()
    examples: Sequence[Example] = ()
    projection: Projection | None = None
    method: str = ""
    citation: str = ""
