"""What a plugin declares: its models and their examples."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from marmam.core._contract.aliases import DataTree
from marmam.core._contract.population import Population
from marmam.core._contract.rule_settings import RuleSettings
from marmam.core._contract.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from marmam.core._contract.context import Context
    from marmam.core._contract.results import Results
    from marmam.core._inputs import Download, InputFile, InputTable, Prepared


@dataclass(frozen=True, kw_only=True)
class Example:
    """A ready-made assessment: a file for each input, and the settings that go with those data.

    `data_for_setting` holds tables that are added only for a user who gives the setting that needs them.
    """

    name: str
    description: str
    data: Mapping[str, Path | Download | Prepared]
    settings: Mapping[str, Any] = field(default_factory=dict)
    data_for_setting: Mapping[str, Mapping[str, Path | Download | Prepared]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Defaults that have been corrected since runs and assessment files were written in `format`.

    Those are still fitted and projected with the `earlier` values. `reason` is a sentence on what was gained.
    `examples` are any that have changed too, as they were then, for a batch file of that format that names one.
    """

    format: int
    earlier: Mapping[str, Any]
    reason: str
    examples: Sequence[Example] = ()


@dataclass(frozen=True, kw_only=True)
class Projection:
    """What `marmam project` does. `run` takes the projection's context, the fit's context, and what was fitted."""

    run: Callable[[Context[Any], Context[Any], DataTree], Results]
    settings: type[Settings] = Settings
    inputs: Sequence[InputTable | InputFile] = ()


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """A projection by the host's own rules, for a model whose `Population` has a `future`.

    `more` adds what is the stock's own. It takes the `Forecast`, which can run further futures, then the fit's
    context and what was fitted.
    """

    settings: type[RuleSettings] = RuleSettings
    inputs: Sequence[InputTable | InputFile] = ()
    more: Callable[[Any, Context[Any], DataTree], Results] | None = None


@dataclass(frozen=True, kw_only=True)
class Surveys:
    """Gives a model its residuals, its check of fit, and hindcasts.

    `compare` returns `observations(...)` of the context's surveys against the fit. A hindcast hands it all the surveys
    with a fit that lacked the last ones of `tables`. If leaving those out would shorten the fit, give the model a
    setting `last_year`, and let the function `last_year` say where a context's fit ends.
    """

    compare: Callable[[Context[Any], DataTree], pd.DataFrame]
    tables: Sequence[str] = ()
    last_year: Callable[[Context[Any]], int] | None = None


@dataclass(frozen=True)
class Simulation:
    """Simulated input tables, the true values under the posterior's flat names, and any settings that they need."""

    tables: Mapping[str, pd.DataFrame]
    truth: Mapping[str, float]
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """What `marmam simulate` does. `parameters` returns the defaults, and `run` draws at the context's design."""

    parameters: Callable[[Context[Any]], Mapping[str, float]]
    run: Callable[[Context[Any], Mapping[str, float]], Simulation]


def _nothing_to_fit(context: Context[Any]) -> DataTree:
    import xarray as xr

    return xr.DataTree()


@dataclass(frozen=True, kw_only=True)
class Model:
    """One way of assessing a stock.

    `fit` returns ArviZ data. It has a `posterior` group, with `chain` and `draw` dimensions, if the
    method yields draws. `results` turns those data into the answers; a plain calculation needs no `fit`.
    Chains are judged for convergence when `settings` derives from `McmcSettings`. `tables` names the result
    tables that every fit has. `batches` are batch files that users run as `plugin:stem`. `population` describes the
    fitted stock, or each region's, for the checks and for `Dynamics`.

    For the report, `equations` are lines of text in which `_{t}` and `^{2}` are set below and above the line, and
    `labels` gives words for code names. `statistic` is the one that the findings give, and that batches compare.
    `intervals` says whether they are `credible` or `confidence` intervals. By default only chains give credible ones.
    """

    name: str
    title: str
    fit: Callable[[Context[Any]], DataTree] = _nothing_to_fit
    results: Callable[[Context[Any], DataTree], Results]
    settings: type[Settings] = Settings
    inputs: Sequence[InputTable | InputFile] = ()
    tables: Sequence[str] = ()
    examples: Sequence[Example] = ()
    population: Callable[[Context[Any], DataTree], Population | Mapping[str, Population]] | None = None
    surveys: Surveys | None = None
    projection: Projection | Dynamics | None = None
    simulator: Simulator | None = None
    batches: Sequence[Path] = ()
    corrections: Sequence[Correction] = ()
    method: str = ""
    citation: str = ""
    equations: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    statistic: Literal["median", "mean"] = "median"
    intervals: Literal["credible", "confidence"] | None = None
