"""An outside plugin whose stock needs no sampler, so that a batch's advice can be worked out on paper.

The stock has always been the mean of its surveys, times `scale`. It grows by 5% a year before its take.
"""

import numpy as np
import pandas as pd
from pydantic import Field

from marmam import core

SURVEYS = core.InputTable("surveys", "Surveys.", [core.YEAR, core.Column("estimate", "number")])
CATCHES = core.InputTable("catches", "Catches.", [core.YEAR, core.Column("catch", "number")])
_DRAWS = 200


class TallySettings(core.Settings):
    scale: float = Field(1, description="Multiplies the stock and its surveys.")
    spread: float = Field(0, description="The log sd of the stock's draws.")
    outcome: str = Field("", description="'fails' or 'does not converge'.")
    recovery_factor: core.RecoveryFactor = 0.5


def _years(context):
    years = pd.concat([table.year for table in context.tables.values()])
    return np.arange(years.min(), years.max() + 1)


def _size(context):
    return context.settings.scale * context.tables["surveys"].estimate.mean()


def _results(context, fitted):
    if context.settings.outcome == "fails":
        raise ArithmeticError("no luck")
    context.verdict = core.Verdict(context.settings.outcome != "does not converge", "So it went.", ess_bulk=_DRAWS)
    level = pd.DataFrame({"year": _years(context), "estimate": _size(context)})
    return core.Results(tables=[core.Table("level", "Level", level)])


def _population(context, fitted):
    years = _years(context)
    surveys = context.tables["surveys"]
    today = _size(context) * context.rng("draws").lognormal(0, context.settings.spread, _DRAWS)

    def future(plan):
        def move(now, take, t):
            taken = np.minimum(take, 1.05 * now)
            left = 1.05 * now - taken * (1 + plan.hunt["adult_share"])
            return core.Step(np.maximum(left, 0), np.maximum(left, 0), taken)

        return core.Future(today[plan.draws], move)

    return core.Population(
        years=years,
        abundance=np.tile(today[:, None], len(years)),
        future=future,
        surveys=surveys.assign(estimate=context.settings.scale * surveys.estimate, cv=0.2),
        reference="n_max",
        r_max=0.12,
        recovery_factor=context.settings.recovery_factor,
        uninformed=[],
    )


@core.hookimpl
def marmam_models():
    other_stock = core.Example(
        name="elsewhere",
        description="another stock",
        data={
            "surveys": pd.DataFrame({"year": [2012, 2016, 2020], "estimate": 90_000.0}),
            "catches": pd.DataFrame({"year": [2020], "catch": 1.0}),
        },
        settings={"title": "Seals elsewhere", "advice_year": 2023},
    )
    model = core.Model(
        name="stock",
        title="Tally",
        settings=TallySettings,
        inputs=[SURVEYS, CATCHES],
        results=_results,
        population=_population,
        projection=core.Dynamics(settings=core.AdultShareSettings),
        examples=[other_stock],
    )
    return [model]
