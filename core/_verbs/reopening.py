"""A finished run, opened again with its model, for a command that adds to it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from marmam.core._advice import check_fit, populations
from marmam.core._basics import InputError, check_names, check_writable, merge, resolve
from marmam.core._contract import Context, DataTree, Population, Results, Settings, find_model
from marmam.core._inputs import Source
from marmam.core._runs import (
    POSTERIOR,
    Assessment,
    Data,
    Run,
    RunLike,
    as_run,
    check_seed,
    gather_sources,
    migrate,
    notices,
    projection_settings,
)
from marmam.core._verbs.amending import amend


class Reopened:
    """The fit's own `context` and draws, under the readings that it was made with."""

    def __init__(self, run: RunLike, *, writing: bool = True) -> None:
        self.run = run = as_run(run)
        if "batch" in run.record:
            raise InputError(f"{run.path} is a batch. Use one of its fits, or add [project] to the batch file.")
        name, self.model, plugin = find_model(run.model)
        if writing:
            check_writable(run.path)
        version, resolved = run.record["format"], run.record.get("resolved", ())
        settings = migrate(self.model, version, {k: v for k, v in run.record["settings"].items() if k not in resolved})
        self.notices = notices(self.model, version, settings)
        self._fit = Assessment(
            name=name,
            model=self.model,
            inputs=self.model.inputs,
            plugin=plugin,
            sources={name: _unchanged(run, entry) for name, entry in run.record["inputs"].items()},
            settings=resolve(self.model.settings, settings, {}),
            seed=run.record["seed"],
        )

    @cached_property
    def context(self) -> Context[Any]:
        return self._fit.open(cores=None, progress=False)

    @cached_property
    def fitted(self) -> DataTree:
        import xarray as xr

        return self.run.posterior() if self.run.has(POSTERIOR) else xr.DataTree()

    @cached_property
    def populations(self) -> Mapping[str, Population]:
        return populations(self.model, self.context, self.fitted)

    def population(self, region: str | None) -> Population:
        """Return the stock whose future is asked for."""
        stocks = {name: stock for name, stock in self.populations.items() if stock.future}
        if not stocks:
            raise InputError(f"{self.run.path} has no draws of a stock that can be moved forward.")
        if region is None and len(stocks) > 1:
            raise InputError(f"This run has several regions. Choose one with --set region=NAME: {', '.join(stocks)}.")
        check_names("region", [region] if region else [], filter(None, stocks), "region")
        return stocks[region] if region else next(iter(stocks.values()))

    def projection(self, settings: Mapping[str, Any], data: Data, seed: int | None) -> Assessment:
        """Return a projection's settings and tables. The assessment's own section [project] supplies defaults."""
        name = self._fit.name
        chosen: Settings = projection_settings(name, self.model, merge(self.run.record.get("project", {}), settings))
        assert self.model.projection
        return replace(
            self._fit,
            inputs=self.model.projection.inputs,
            sources=gather_sources(f"A projection of {name}", self.model.projection.inputs, data),
            settings=chosen,
            seed=check_seed(self._fit.seed if seed is None else seed),
            notes=self.notices,
        )

    def check(self) -> Results:
        return check_fit(self.model, self.context, self.fitted, self.run.verdict, self.populations)

    def add(self, key: str, plan: Assessment, context: Context[Any], results: Results, used: Mapping[str, Any]) -> Run:
        """Store the results of `plan`. A run from before there were checks gets those too."""
        if not self.run.checks:
            self.run = amend(self.run, "checks", self.check(), [], {})
        inputs = {plan.stored_path(name, f"inputs/{key}"): source.content for name, source in plan.sources.items()}
        settings = {**used, "seed": plan.seed}
        return amend(
            self.run,
            key,
            results,
            context.warnings,
            settings,
            inputs=inputs,
            caveats=context.caveats,
            chosen=[
                name for name in used if name in context.settings.model_fields_set | plan.settings.model_fields_set
            ],
            progress=context.show_progress,
            cores=context.cores,
        )


def _unchanged(run: Run, entry: Mapping[str, str]) -> Source:
    source = Source.read(run.file(entry["file"]))
    if source.sha256 != entry["sha256"]:
        raise InputError(f"{source.name} has changed since the fit. Refit before going on.")
    return source
