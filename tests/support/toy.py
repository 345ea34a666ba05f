"""A small outside plugin: a JAGS model with a known posterior, and two models with no sampler."""

import math
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from marmam.core import (
    YEAR,
    Column,
    Example,
    Figure,
    Finding,
    InputTable,
    Model,
    Results,
    Settings,
    Simulation,
    Simulator,
    Table,
    hookimpl,
    observation_groups,
    pooled,
)
from marmam.jags import JagsSettings, sample

HERE = Path(__file__).parent
COUNTS = InputTable(
    "counts",
    "Seals counted.",
    [Column("site", "text"), Column("date", "date"), Column("count", "integer", minimum=0)],
)
SERIES = InputTable("series", "Yearly counts.", [YEAR, Column("count", "number")])
NOTES = InputTable("notes", "Remarks.", [Column("note", "text")], required=False)
EXAMPLE = Example(name="simulated", description="made-up counts", data={"counts": HERE / "toy_counts.csv"})


class ToySettings(JagsSettings):
    prior_rate: float = Field(0.01, gt=0, description="Rate of the gamma prior.")


def fit_poisson(context):
    counts = context.tables["counts"]["count"].to_numpy()
    data = {"count": counts, "prior_rate": context.settings.prior_rate}
    posterior = sample(context, HERE / "toy.jags", data, ["expected"])
    mean, observed = pooled(posterior["expected"])[:, None], xr.Dataset({"count": ("row", counts)})
    likelihood = counts * np.log(mean) - mean - [math.lgamma(count + 1) for count in counts]
    groups = observation_groups(posterior, observed, {"count": likelihood}, {})
    return xr.DataTree.from_dict({"posterior": posterior, **groups})


def poisson_results(context, fitted):
    draws = pooled(fitted["posterior"]["expected"])
    table = pd.DataFrame([np.quantile(draws, [0.5, 0.025, 0.975])], columns=["median", "lower", "upper"])
    return Results([Finding("Expected count", f"{table['median'][0]:.1f}")], [Table("expected", "Expected", table)])


def simulate_counts(context, values):
    counts = context.tables["counts"]
    return Simulation(
        {"counts": counts.assign(count=context.rng("counts").poisson(values["expected"], len(counts)))}, values
    )


class MeanSettings(Settings):
    scale: float = Field(1, description="Multiplies the answer.")
    pause: float = Field(0, description="Seconds to wait.")
    ending: str = Field("", description="'raise' or 'crash' fails. So does the name of a file, until it exists.")


def running_mean(context, fitted):
    """Give every year the mean of all the counts, so that a retrospective can be worked out on paper."""
    settings, series = context.settings, context.tables["series"]
    time.sleep(settings.pause)
    if settings.ending == "crash":
        os.abort()
    if settings.ending and not Path(settings.ending).exists():
        raise ArithmeticError("no luck")
    level = settings.scale * series["count"].mean()
    table = pd.DataFrame({"year": series.year, "estimate": level, "lower": level - 1, "upper": level + 1})
    return Results(
        [], [Table("level", "Level", table), Table("luck", "Luck", pd.DataFrame({"draw": [context.rng("x").random()]}))]
    )


def total_results(context, fitted):
    totals = context.tables["counts"].groupby("site", as_index=False)["count"].sum()
    figures = [
        Figure("bars", "Counts", lambda canvas, s=site: canvas.subplots().bar([s], [1]), group=site, size=(2, 1))
        for site in totals.site
    ]
    findings = [Finding("Total", str(count), group=site) for site, count in totals.itertuples(index=False)]
    return Results(findings, [Table("totals", "Totals", totals)], figures)


@hookimpl
def marmam_models():
    shared = {"inputs": [COUNTS, NOTES], "examples": [EXAMPLE]}
    return [
        Model(
            name="poisson",
            title="Mean",
            settings=ToySettings,
            fit=fit_poisson,
            results=poisson_results,
            simulator=Simulator(parameters=lambda context: {"expected": 20.0}, run=simulate_counts),
            **shared,
        ),
        Model(name="total", title="Totals", results=total_results, **shared),
        Model(name="mean", title="Level", settings=MeanSettings, inputs=[SERIES], results=running_mean),
    ]
