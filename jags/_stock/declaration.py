"""`stock_model`: a whole model, from its fit to its futures, out of one JAGS file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from pydantic import Field, create_model

from marmam.core import (
    Context,
    DataTree,
    Dynamics,
    InputError,
    InputFile,
    InputTable,
    Model,
    Parameter,
    Population,
    Results,
    Surveys,
    Table,
    estimates,
    finding_from,
    flatten,
    history_figure,
)
from marmam.core._drawing import FITTED_BARS
from marmam.jags._settings import JagsSettings
from marmam.jags._stock.fitted.stored_nodes import from_groups
from marmam.jags._stock.fitted.surveys import surveyed_years
from marmam.jags._stock.fitted_stock import FittedStock
from marmam.jags._stock.likely_nodes import how_to_name
from marmam.jags._stock.preparing import Prepare
from marmam.jags._stock.settings import StockSettings
from marmam.jags._stock.stock_fit import StockFit
from marmam.jags._stock.tables_to_fill_in import tables_taken, tables_to_fill_in

if TYPE_CHECKING:
    from marmam.jags._stock.described.results import Description

type OwnResults = Callable[[Context[Any], DataTree], Results]

_MOST_SERIES_SHOWN = 12
_FLAG = r"""--set (?:"stock\.[^"]+"|'stock\.[^']+'|stock\.\S*[^\s.,;])"""
_SUGGESTED_SETTINGS = re.compile(f"{_FLAG}(?: {_FLAG})*")


def stock_model(
    file: Path | None,
    *,
    stock: Mapping[str, object] | None = None,
    settings: type[JagsSettings] = JagsSettings,
    inputs: Sequence[InputTable | InputFile] = (),
    prepare: Prepare | None = None,
    results: OwnResults | None = None,
    yearly: bool = True,
    **declared: Any,
) -> Model:
    """Declare a model whose fit, checks, standing and futures all come from one JAGS file.

    Args:
        file: The JAGS file. With None, it is the input named `model`.
        stock: The defaults of the setting `stock`, which names the model's abundance and its other nodes.
        settings: The model's settings. Those of `StockSettings` are added, unless they derive from it already.
        inputs: Its tables and files, besides the table `yearly`. With none, that table holds all the data.
        prepare: Takes the context, and returns arguments for `sample` by name: `data`, and any of `monitor`, `inits`,
            `dims` and `modules`. By default the model's random nodes and the stock's are monitored. It may also return
            `stock`, with entries of that setting that depend on the data.
        results: The model's own results. Default: a table of its parameters. Its figure `fit_NODE` replaces the one
            that an observed node would be given.
        yearly: Whether it takes the table `yearly`. A model whose own tables give all its years has no use for that.
        declared: Any other fields of `Model`, of which `name` and `title` are needed. Without `priors`, those are read
            from the file.
    """
    own = _JagsStock(StockFit(file, prepare), results or _parameters, yearly)
    tables = [] if results else ["parameters"]
    if stock:
        tables += ["abundance", "reference_points"]
    if stock and yearly:
        tables.append("yearly_data")
    if yearly:
        inputs = [*inputs, *tables_taken(own.fit.prepared, are_all_the_data=not inputs and prepare is None)]
    usual: dict[str, Any] = {"projection": Dynamics(), "tables": tables, "priors": own.priors}
    return Model(
        settings=_settings_with(settings, stock or {}),
        inputs=inputs,
        fit=own.fit,
        results=own.results,
        population=own.population,
        surveys=Surveys(compare=own.compare, years=own.survey_years),
        what_is_lacking=own.what_is_lacking,
        **(usual | declared),
    )


def _settings_with(settings: type[JagsSettings], stock: Mapping[str, object]) -> type[JagsSettings]:
    bases: Any = settings if issubclass(settings, StockSettings) else (settings, StockSettings)
    described = Field(dict(stock), description=StockSettings.model_fields["stock"].description, validate_default=True)
    return cast(type[JagsSettings], create_model(settings.__name__, __base__=bases, stock=(dict[str, Any], described)))


@dataclass(frozen=True)
class _JagsStock:
    fit: StockFit
    own_results: OwnResults
    takes_yearly_table: bool

    def results(self, context: Context[StockSettings], fitted: DataTree) -> Results:
        own = self.own_results(context, fitted)
        of_the_stock = self._stock_results(context, fitted)
        own_figures = [figure.name for figure in own.figures]
        described = self._description(context, fitted).data_and_fit(own_figures, self._surveys_shown(context, fitted))
        return own + of_the_stock + described

    def priors(self, context: Context[StockSettings], fitted: DataTree) -> list[Parameter]:
        return self._description(context, fitted).parameters()

    def _description(self, context: Context[StockSettings], fitted: DataTree) -> "Description":
        from marmam.jags._stock.described.results import Description

        describe = partial(Description, context, self.fit.prepared(context), fitted)
        return context.host.remembered("description of JAGS", fitted, describe)

    def _surveys_shown(self, context: Context[StockSettings], fitted: DataTree) -> Sequence[str]:
        """Return the nodes that are wholly in the host's figure of the surveys."""
        stock = self.fit.stock(context, fitted)
        if isinstance(stock, str) or stock.surveyed.compared.empty:
            return ()
        return stock.surveyed.whole if stock.surveyed.compared.series.nunique() <= _MOST_SERIES_SHOWN else ()

    def _stock_results(self, context: Context[StockSettings], fitted: DataTree) -> Results:
        stock = self.fit.stock(context, fitted)
        if isinstance(stock, str):
            if stock:
                context.warn(f"The fit is kept, but it gives no advice. {stock}")
            return Results()
        if stock.why_no_future:
            context.warn(f"The fit is kept, but the stock cannot be projected. {stock.why_no_future}")
        prepared = self.fit.prepared(context)
        assert prepared.outline is not None
        if not self.takes_yearly_table:
            return _births(stock)
        return _births(stock) + tables_to_fill_in(context, prepared.outline, prepared.first_year)

    def population(self, context: Context[StockSettings], fitted: DataTree) -> Population | Mapping[str, Population]:
        if not context.settings.stock:
            return {}
        stock = self.fit.stock(context, fitted)
        return {} if isinstance(stock, str) else stock.population()

    def compare(self, context: Context[StockSettings], fitted: DataTree) -> pd.DataFrame:
        stock = self.fit.stock(context, fitted)
        return pd.DataFrame() if isinstance(stock, str) else stock.surveyed.compared

    def survey_years(self, context: Context[StockSettings]) -> list[int]:
        prepared = self.fit.prepared(context)
        if prepared.outline is None or not prepared.outline.nodes.surveys:
            raise InputError("A hindcast needs the model's surveys. Name them in the setting stock.surveys.")
        return surveyed_years(prepared.outline, prepared.first_year)

    def what_is_lacking(self, context: Context[StockSettings], fitted: DataTree) -> str:
        stock = self.fit.stock(context, fitted)
        if isinstance(stock, FittedStock):
            return _with_its_command(stock.why_no_future)
        if stock:
            return _with_its_command(stock)
        prepared = self.fit.prepared(context)
        hint = how_to_name(prepared.source, prepared.data, from_groups(fitted))
        return f"marmam does not know which of its nodes is the stock. {hint}"


def _with_its_command(reason: str) -> str:
    """Follow a suggestion to change the setting `stock` with the whole command, since `project` cannot change that."""
    suggested = _SUGGESTED_SETTINGS.search(reason)
    if suggested is None or "marmam fit " in reason:
        return reason
    return (
        f"{reason}\nGive your choice to `marmam fit`, which keeps the run's draws, and then project again. For "
        f"example:\n  marmam fit RUN --out RUN --force {suggested[0]}"
    )


def _parameters(context: Context[StockSettings], fitted: DataTree) -> Results:
    draws = {name: chains.ravel() for name, chains in flatten(fitted["posterior"].to_dataset()).items()}
    table = estimates(np.column_stack(list(draws.values())), parameter=list(draws))
    if context.settings.stock:
        return Results([], [Table("parameters", "Parameters", table, section="fit")])
    findings = [finding_from(name, values) for name, values in draws.items() if "[" not in name]
    return Results(findings, [Table("parameters", "Parameters", table, section="answers")])


def _births(stock: FittedStock) -> Results:
    if stock.births is None:
        return Results()
    is_defined = ~np.isnan(stock.births).any(axis=0)
    years = stock.years[is_defined]
    births = stock.births[:, is_defined]
    surveys = stock.surveyed.declared
    if surveys is not None and "births" in surveys:
        surveys = surveys.dropna(subset="births").assign(estimate=surveys.births)
        if surveys.series.nunique() == 1:  # the legend then needs no name for it
            surveys = surveys.drop(columns="series")
    else:
        surveys = None
    compared = stock.surveyed.compared
    has_fitted_bars = surveys is not None and compared.cv[compared.observed.isin(surveys.births)].isna().any()
    note = FITTED_BARS if has_fitted_bars else ""
    figure = history_figure("births", "Births", years, births, label="Young born", surveys=surveys, note=note)
    return Results(tables=[Table("births", "Births", estimates(births, year=years))], figures=[figure])
