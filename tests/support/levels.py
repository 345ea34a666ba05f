"""A plugin whose answers can be worked out on paper: each region's stock is the mean of its counts, in every year."""

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from marmam import core

DRAWS = 4000
CV = 0.1
COUNTS = core.InputTable(
    "counts",
    "Estimates of the stock.",
    [core.Column("region", "text", required=False), core.YEAR, core.Column("estimate", "number")],
    unique=["region", "year"],
)
AT_SEA = core.InputTable("at_sea", "Animals that the counts miss.", [core.Column("animals", "number")], required=False)


class LevelSettings(core.Settings):
    low: float = Field(1, description="The level is multiplied by the mean of this and high.")
    high: float = Field(1, description="It is no less than low.")
    unused: int = Field(0, description="Nothing reads this.")
    factor: float = Field(0.5, description="PBR's recovery factor.")

    only_shape_advice = ("factor",)

    @model_validator(mode="after")
    def _are_in_order(self):
        if self.low > self.high:
            raise ValueError("low is above high")
        return self


def fit_level(context):
    errors = 1 + CV * context.rng("level").standard_normal((1, DRAWS))
    scaled = errors * (context.settings.low + context.settings.high) / 2
    return xr.DataTree.from_dict({"posterior": xr.Dataset({"error": (("chain", "draw"), scaled)})})


def describe(context, fitted):
    at_sea = context.tables["at_sea"].animals.sum() if "at_sea" in context.tables else 0
    stocks = {}
    table = context.tables["counts"]
    for region, counts in table.assign(region=table.get("region", "")).groupby("region"):
        years = np.arange(counts.year.min(), counts.year.max() + 1)
        draws = (counts.estimate.mean() + at_sea) * fitted["posterior"]["error"].to_numpy().ravel()
        stocks[region] = core.Population(
            years=years,
            abundance=np.tile(draws[:, None], years.size),
            surveys=counts[["year", "estimate"]].assign(cv=0.5),
            r_max=0.12,
            recovery_factor=context.settings.factor,
        )
    return stocks


def results(context, fitted):
    stocks = describe(context, fitted).items()
    by_year = [core.estimates(stock.abundance, region=region, year=stock.years) for region, stock in stocks]
    return core.Results(tables=[core.Table("abundance", "Abundance", pd.concat(by_year))])


@core.hookimpl
def marmam_models():
    shared = {"settings": LevelSettings, "fit": fit_level, "population": describe, "results": results}
    in_thousands = core.InputTable("at_sea", "Another model's table of that name.", AT_SEA.columns, required=False)
    return [
        core.Model(name="level", title="Level", inputs=[COUNTS, AT_SEA], statistic="mean", **shared),
        core.Model(name="other", title="Other", inputs=[COUNTS, in_thousands], statistic="mean", **shared),
    ]
