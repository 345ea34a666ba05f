"""A small outside plugin: a JAGS model with a known posterior, and a model with no sampler."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from marmam.core import Column, Example, Figure, Finding, InputTable, Model, Results, Table, hookimpl, pooled
from marmam.jags import JagsSettings, sample

HERE = Path(__file__).parent
COUNTS = InputTable(
    "counts",
    "Seals counted.",
    [Column("site", "text"), Column("date", "date"), Column("count", "integer", minimum=0)],
)
NOTES = InputTable("notes", "Remarks.", [Column("note", "text")], required=False)
EXAMPLE = Example(name="simulated", description="made-up counts", data={"counts": HERE / "toy_counts.csv"})


class ToySettings(JagsSettings):
    prior_rate: float = Field(0.01, gt=0, description="Rate of the gamma prior.")


def fit_poisson(context):
    counts = context.tables["counts"]["count"].to_numpy()
    data = {"count": counts, "prior_rate": context.settings.prior_rate}
    return xr.DataTree.from_dict({"posterior": sample(context, HERE / "toy.jags", data, ["expected"])})


def poisson_results(context, fitted):
    draws = pooled(fitted["posterior"]["expected"])
    table = pd.DataFrame([np.quantile(draws, [0.5, 0.025, 0.975])], columns=["median", "lower", "upper"])
    return Results([Finding("Expected count", f"{table['median'][0]:.1f}")], [Table("expected", "Expected", table)])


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
        Model(name="poisson", title="Mean", settings=ToySettings, fit=fit_poisson, results=poisson_results, **shared),
        Model(name="total", title="Totals", results=total_results, **shared),
    ]
