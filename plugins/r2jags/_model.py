"""A user's model, data and initial values as an ordinary assessment, so that its runs refit."""

import math
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    Context,
    DataTree,
    Figure,
    Finding,
    InputFile,
    Results,
    Table,
    estimates,
    flatten,
    panels,
)
from marmam.jags import JagsSettings, RjagsSettings, StockSettings, model_names, stock_model
from marmam.r import read_data, read_inits

_PLOTTED = 12


class R2jagsSettings(JagsSettings):
    """R2jags' arguments, with its defaults."""

    monitor: list[str] = Field(min_length=1, description="The nodes to save: R2jags' parameters.to.save.")
    dic: bool = Field(True, description="Save the deviance too, for pV and DIC.")
    generator: Literal["Wichmann-Hill", "Marsaglia-Multicarry", "Super-Duper", "Mersenne-Twister"] = Field(
        "Wichmann-Hill", description="R2jags' RNGname."
    )
    modules: list[Literal["glm", "dic", "mix", "msm", "lecuyer"]] = Field(
        ["glm", "dic"], description="R2jags' jags.module."
    )
    data_object: str | None = Field(None, description="The list to use, in a data file of several objects.")
    inits_object: str | None = Field(None, description="The list to use, in an inits file of several objects.")
    chains: int = Field(3, ge=1, le=64, description="Number of chains.")
    r2jags_version: str | None = Field("0.8-10", description="Warm up as this version of R2jags does.")

    change_with_the_data = ("data_object",)


class ImportedSettings(RjagsSettings):
    monitor: list[str] = Field(min_length=1, description="The nodes to save.")


def _as_r2jags(context: Context[R2jagsSettings]) -> dict[str, object]:
    settings = context.settings
    files = context.files
    data = _data(context, settings.data_object)
    inits = read_inits(files["inits"], context.warn, settings.inits_object) if "inits" in files else {}
    sets = inits if isinstance(inits, list) else [inits] * settings.chains
    sets = [{**values, ".RNG.name": f"base::{settings.generator}"} for values in sets]
    monitor = list(settings.monitor)
    modules = list(settings.modules)
    if settings.dic:
        monitor.append("deviance")
        modules.insert(0, "dic")
    return {"data": data, "monitor": sorted(monitor), "inits": sets, "modules": modules}


def _as_imported(context: Context[ImportedSettings]) -> dict[str, object]:
    inits = read_inits(context.files["inits"], context.warn, generators=True) if "inits" in context.files else None
    return {"data": _data(context, None), "monitor": context.settings.monitor, "inits": inits}


def _data[S: JagsSettings](context: Context[S], name: str | None) -> dict[str, Array]:
    files = context.files
    if "data" not in files:
        return {}
    # Left out, an observed node would be taken as unknown, and the fit would quietly return the prior.
    return read_data(files["data"], context.warn, name, needed=set(model_names(files["model"])))


def penalty_and_dic(deviance: Array) -> tuple[float, float]:
    """Return R2jags' pV, the mean over chains of half the deviance's variance, and its DIC."""
    with np.errstate(invalid="ignore"):
        penalty = float(deviance.var(axis=1, ddof=1).mean() / 2)
    return penalty, float(deviance.mean() + penalty)


def _results(context: Context[StockSettings], fitted: DataTree) -> Results:
    draws = flatten(fitted["posterior"].to_dataset())
    findings = []
    is_a_stock = bool(context.settings.stock)
    if "deviance" in draws and not is_a_stock:
        penalty, dic = penalty_and_dic(draws["deviance"])
        findings = [Finding("pV", f"{penalty:.1f}"), Finding("DIC", f"{dic:.1f}")]
    frame = estimates(np.column_stack([chains.ravel() for chains in draws.values()]), quantity=list(draws))
    finite = sorted((name for name in draws if np.isfinite(draws[name]).all()), key=lambda name: "[" in name)
    shown = {name: draws[name].ravel() for name in finite[:_PLOTTED]}
    caption = f"The first {len(shown)} of {len(draws)} quantities." if len(shown) < len(draws) else ""
    size = (9, 0.5 + 1.9 * math.ceil(len(shown) / 4))
    section: Literal["fit", "answers"] = "fit" if is_a_stock else "answers"
    figures = []
    if shown:
        figures.append(Figure("posteriors", "Posteriors", partial(_histograms, shown), caption, section, size=size))
    meaning = "Posterior summaries, with 95% intervals."
    if not is_a_stock:
        meaning += " For abundance by year and for advice, name the model's stock: `marmam advice` says how."
    return Results(findings, [Table("estimates", "Estimates", frame, meaning, section)], figures)


def _histograms(draws: dict[str, Array], canvas: Canvas) -> None:
    for number, (axes, name) in enumerate(zip(panels(canvas, len(draws), 4), draws, strict=True)):
        low, high = np.quantile(draws[name], [0.001, 0.999])
        margin = max(0.02 * (high - low), 1e-6 * abs(high), 1e-300)
        axes.stairs(
            *np.histogram(draws[name], 30, (low - margin, high + margin)), fill=True, color=COLOURS[0], alpha=0.7
        )
        axes.set(xlabel=name, ylabel="" if number % 4 else "Density", yticks=[])
        axes.locator_params("x", nbins=3)


_INPUTS = [
    InputFile("model", "A JAGS model file."),
    InputFile("data", "An R dump, .rds, .RData or JSON file.", required=False),
    InputFile("inits", "Initial values: one set for all chains, or a list with one a chain.", required=False),
]
MODEL = stock_model(
    None,
    name="model",
    title="A JAGS model, run as R2jags runs it",
    method="The model is the run's JAGS file. Its chains follow R2jags' recipe for adaptation and burn-in.",
    settings=R2jagsSettings,
    inputs=_INPUTS,
    prepare=_as_r2jags,
    results=_results,
)
IMPORTED = stock_model(
    None,
    name="imported",
    title="A JAGS model, imported from R",
    method="The model is the file inputs/model.jags. Its chains start, adapt and burn in as they did in R.",
    settings=ImportedSettings,
    inputs=_INPUTS,
    prepare=_as_imported,
    results=_results,
)
