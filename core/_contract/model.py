"""What a plugin declares: its models and their examples."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from marmam.core._contract.aliases import DataTree
from marmam.core._contract.parameter import Parameter
from marmam.core._contract.population import Population
from marmam.core._contract.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from marmam.core._contract.context import Context
    from marmam.core._contract.results import Results
    from marmam.core._inputs import Download, InputFile, InputTable, Prepared


@dataclass(frozen=True, kw_only=True)
class Example:
    """A ready-made assessment.

    Attributes:
        name: What the user gives to `--example`.
        description: A phrase for `marmam plugins`. It should say so if the data are simulated.
        data: A file for each input, by the input's name.
        settings: The settings that go with those data.
        data_for_setting: Tables that are added only for a user who gives the setting that needs them, by that setting's
            name.
        project: The settings of `marmam project` that go with those data.
    """

    name: str
    description: str
    data: Mapping[str, Path | Download | Prepared]
    settings: Mapping[str, Any] = field(default_factory=dict)
    data_for_setting: Mapping[str, Mapping[str, Path | Download | Prepared]] = field(default_factory=dict)
    project: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Defaults that have been corrected. Older runs and assessment files keep the values that they were made with.

    Attributes:
        format: The last format of runs and assessment files that had the earlier defaults.
        earlier: Those defaults, by the settings' names.
        reason: A sentence on what was gained.
        examples: Any examples that have changed too, as they were then, for a batch file of that format that names one.
    """

    format: int
    earlier: Mapping[str, Any]
    reason: str
    examples: Sequence[Example] = ()


@dataclass(frozen=True, kw_only=True)
class ProjectionBase:
    """What `Projection` and `Dynamics` both declare."""

    settings: type[Settings] = Settings
    inputs: Sequence[InputTable | InputFile] = ()

    def check_settings(self, settings: Settings) -> None:
        """Refuse `settings` that their class accepts, but that this projection cannot follow."""


@dataclass(frozen=True, kw_only=True)
class Projection(ProjectionBase):
    """A `marmam project` that is wholly the model's own. Most models use `Dynamics` instead.

    Attributes:
        run: Takes the projection's context, the fit's context, and what was fitted.
        settings: The class of the projection's settings.
        inputs: Any tables that the projection takes.
    """

    run: Callable[[Context[Any], Context[Any], DataTree], Results]


@dataclass(frozen=True, kw_only=True)
class Surveys:
    """Gives a model its residuals, its check of fit, and hindcasts.

    Attributes:
        compare: Returns `observations(...)` of the context's surveys against the fit, which in a hindcast lacked some
            of them.
        tables: The input tables whose last surveys a hindcast leaves out.
        last_year: Says where a fit ends, if leaving surveys out would shorten it. The model then needs a setting
            `last_year`.
        years: Gives the surveyed years, if the surveys are in no table. The model then needs a setting
            `surveys_before`.
    """

    compare: Callable[[Context[Any], DataTree], pd.DataFrame]
    tables: Sequence[str] = ()
    last_year: Callable[[Context[Any]], int] | None = None
    years: Callable[[Context[Any]], Sequence[int]] | None = None


@dataclass(frozen=True)
class Simulation:
    """One simulated data set.

    Attributes:
        tables: The input tables, by name.
        truth: The true values, named as in `summary.csv`, or as `table[labels]`.
        settings: Any settings that a fit of these tables needs.
    """

    tables: Mapping[str, pd.DataFrame]
    truth: Mapping[str, float]
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """What `marmam simulate` does.

    Attributes:
        parameters: Returns the default true values.
        run: Draws data from true values, at the design of the context's own data.
    """

    parameters: Callable[[Context[Any]], Mapping[str, float]]
    run: Callable[[Context[Any], Mapping[str, float]], Simulation]


def _nothing_to_fit(context: object) -> DataTree:
    import xarray as xr

    return xr.DataTree()


@dataclass(frozen=True, kw_only=True)
class Model:
    """One way of assessing a stock. Only `name`, `title` and `results` are needed.

    Attributes:
        name: The model's part of `plugin:model`, in letters, digits and hyphens.
        title: A phrase that heads its report.
        fit: Returns ArviZ data, with any draws in the group `posterior`. A plain calculation needs no such function.
        results: Turns what `fit` returned into findings, tables and figures.
        settings: The class of its settings. If that derives from `McmcSettings`, its chains are judged for convergence.
        inputs: The tables and files that it takes.
        tables: The names of the result tables that every fit has.
        examples: Ready-made assessments. The first is fitted when no data are given.
        priors: Lists the fit's parameters with their priors. The table `priors` and its figure come from this.
        population: Describes the fitted stock, or each region's by name. The host's checks and advice come from this.
        surveys: Sets the surveys beside the fit.
        projection: A `Projection` gives it `marmam project`. `Dynamics()` gives `marmam evaluate` too.
        what_is_lacking: Says why a fit has no `Population` or no future, and what to do. A fit with no stock then gives
            no advice.
        simulator: Gives it `marmam simulate`, and simulation studies in a batch.
        batches: Batch files, which users run as `plugin:stem`.
        corrections: Defaults that have changed since runs were first stored.
        method: A paragraph on the method, for the report and the advice document.
        citation: The source of the method.
        equations: Lines of text for the report, in which `_{t}` and `^{2}` are set below and above the line.
        labels: Words for the code names of its parameters and columns.
        statistic: The estimate that its findings give, and that batches compare.
        intervals: What its intervals are called. By default only a model with chains has credible ones.
    """

    name: str
    title: str
    fit: Callable[[Context[Any]], DataTree] = _nothing_to_fit
    results: Callable[[Context[Any], DataTree], Results]
    settings: type[Settings] = Settings
    inputs: Sequence[InputTable | InputFile] = ()
    tables: Sequence[str] = ()
    examples: Sequence[Example] = ()
    priors: Callable[[Context[Any], DataTree], Sequence[Parameter]] | None = None
    population: Callable[[Context[Any], DataTree], Population | Mapping[str, Population]] | None = None
    surveys: Surveys | None = None
    projection: ProjectionBase | None = None
    what_is_lacking: Callable[[Context[Any], DataTree], str] | None = None
    simulator: Simulator | None = None
    batches: Sequence[Path] = ()
    corrections: Sequence[Correction] = ()
    method: str = ""
    citation: str = ""
    equations: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    statistic: Literal["median", "mean"] = "median"
    intervals: Literal["credible", "confidence"] | None = None
