"""`project`: what a fitted stock may do in the future."""

from collections.abc import Mapping
from typing import Any

from marmam.core._basics import InputError, check_writable, resolve
from marmam.core._contract import Model, Settings, find_model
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
    settings_in_order,
)
from marmam.core._verbs.amending import amend


def project(
    run: RunLike,
    *,
    settings: Mapping[str, Any] | None = None,
    data: Data | None = None,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Run:
    """Project a run forward, and add the tables and figures to it in place of any earlier projection.

    `settings` and `data` are the projection's own. `seed` defaults to the fit's.
    """
    import xarray as xr

    run = as_run(run)
    if "batch" in run.record:
        raise InputError(f"{run.path} is a batch. Project one of its fits, or add [project] to the batch file.")
    name, model, plugin = find_model(run.model)
    check_writable(run.path)
    resolved = projection_settings(name, model, settings or {})
    assert model.projection
    version = run.record["format"]
    fitted_with = migrate(model, version, run.record["settings"])
    plan = Assessment(
        name=name,
        model=model,
        inputs=model.projection.inputs,
        plugin=plugin,
        sources=gather_sources(f"A projection of {name}", model.projection.inputs, data or {}),
        settings=resolved,
        seed=check_seed(run.record["seed"] if seed is None else seed),
        notes=notices(model, version, fitted_with),
    )
    fit = Assessment(
        name=name,
        model=model,
        inputs=model.inputs,
        plugin=plugin,
        sources=_fitted_sources(run),
        settings=resolve(model.settings, fitted_with, {}),
        seed=run.record["seed"],
    )
    context = plan.open(cores=cores, progress=progress)
    fitted = run.posterior() if run.has(POSTERIOR) else xr.DataTree()
    results = model.projection.run(context, fit.open(cores=None, progress=False), fitted)
    inputs = {plan.stored_path(key, "inputs/projection"): source.content for key, source in plan.sources.items()}
    used = settings_in_order(plan.settings, "json") | {"seed": plan.seed}
    return amend(
        run, "projection", results, context.warnings, used, inputs=inputs, caveats=context.caveats, progress=progress
    )


def projection_settings(name: str, model: Model, settings: Mapping[str, Any]) -> Settings:
    if model.projection is None:
        raise InputError(f"{name} makes no projections.")
    schema = model.projection.settings
    if fixed := [key for key in settings if key not in schema.model_fields and key in model.settings.model_fields]:
        raise InputError(f"'{fixed[0]}' is a setting of the fit. Refit to change it.")
    return resolve(schema, settings, {})


def _fitted_sources(run: Run) -> dict[str, Source]:
    sources = {name: Source.read(run.file(entry["file"])) for name, entry in run.record["inputs"].items()}
    for name, source in sources.items():
        if source.sha256 != run.record["inputs"][name]["sha256"]:
            raise InputError(f"{source.name} has changed since the fit. Refit before projecting.")
    return sources
