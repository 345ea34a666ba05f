"""Stocks with no model behind them, whose futures algebra gives."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from marmam import core
from marmam.core._advice import OtherResults, Projected, advice_results, apply_rule, review_fit
from marmam.core._runs import AdviceSettings, parse_advice

MODEL = core.Model(name="m", title="", results=lambda *_: core.Results())


def steady_stock(today=1000.0, growth=1.05, years=30, **parts):
    """Return a stock that has always been `today`, and that will grow by `growth` a year before its take."""
    today = np.broadcast_to(today, 200).astype(float)

    def future(plan):
        def move(now, take, t):
            taken = np.minimum(take, now * growth)
            return core.Step(now * growth - taken, now * growth - taken, taken)

        return core.Future(today[plan.draws], move)

    given = {"years": np.arange(2021 - years, 2021), "abundance": np.tile(today[:, None], years), "future": future}
    return core.Population(**given | parts)


def surveys_of(estimates, last_year=2020, every=2, cv=0.1, **columns):
    years = last_year - every * np.arange(len(estimates))[::-1]
    return pd.DataFrame({"year": years, "estimate": estimates, "cv": cv, **columns})


def sound_stock(**parts):
    """Return a steady stock that is well surveyed, and whose PBR is 30."""
    usual = {"surveys": surveys_of([1000] * 8), "r_max": 0.12, "recovery_factor": 0.5, "uninformed": []}
    return steady_stock(**usual | parts)


def losing_some(killed_per_landed=1, others=0):
    """Return the future of a stock of 1,000 whose surplus is 50, and in which more are killed than its take."""

    def future(plan):
        def move(now, take, t):
            killed = killed_per_landed * take + others
            return core.Step(now * 1.05 - killed, now * 1.05 - killed, take, killed)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    return future


def reviewed(stocks, caveats=(), converged=True, own_checks=(), settings=None, model=MODEL, **terms):
    """Put a stock, or one for each region, through the checks.

    Unless `terms` say otherwise, the advice is for 2021, and the recovery factor was chosen.
    """
    context = core.Context(settings=settings or core.Settings(), caveats=list(caveats))
    context.verdict = core.Verdict(converged, "")
    stocks = stocks if isinstance(stocks, dict) else {"": stocks}
    terms = {"advice_year": 2021, "gave_recovery_factor": True} | terms
    return review_fit(model, context, xr.DataTree(), stocks, own_checks, AdviceSettings(**terms))


def forecast_of(stock, review=None, schema=core.RuleSettings, **settings):
    given = {"replicates": 200, "quota_step": 0.01, "advice_year": 2021} | settings
    return core.Forecast(core.Context(settings=schema(**given)), stock, review)


def project(stock, **settings):
    """Return the tables by name, the warnings as one text, and the whole results."""
    forecast = forecast_of(stock, **settings)
    results = apply_rule(forecast)[0]
    return {table.name: table.frame for table in results.tables}, " ".join(forecast.context.warnings), results


@dataclass
class Advised:
    record: object
    tables: dict
    findings: dict
    checks: dict

    @property
    def take(self):
        row = self.tables["advised_take"].iloc[0]
        return row.basis, None if pd.isna(row["take"]) else round(row["take"], 1)


def advised(stock, rule=None, **given):
    """Return the advice on a stock. `rule` holds the settings of a projection, if there is to be one."""
    review = reviewed(stock, **given)
    projected = None
    if rule is not None:
        forecast = forecast_of(stock, review.stocks[""], **rule)
        results, record = apply_rule(forecast)
        projected = Projected("", forecast, record, results.checks)
    results = advice_results(MODEL, review, OtherResults([], [], []), projected)
    return Advised(
        parse_advice(results.facts).stocks[0],
        {table.name: table.frame for table in results.tables},
        {finding.key: finding for finding in results.findings},
        {one.check: one.status for one in results.checks},
    )


OFFERED = []


def offer(model):
    """Make a model that a test has built into the one model of a plugin, and return that plugin's name."""
    OFFERED[:] = [model]
    plugin = Path("offered.py")
    plugin.write_text(
        "from marmam import core\nfrom support.stocks import OFFERED\n\n"
        "marmam_models = core.hookimpl(lambda: list(OFFERED))\n"
    )
    return core.use_plugin(plugin)


class WithAFactor(core.Settings):
    recovery_factor: core.RecoveryFactor = 0.5


def fit_stock(stock, results=None, settings=WithAFactor, given=None, **parts):
    """Return a run of a plugin whose model has this stock and these results, under any `given` settings."""
    model = core.Model(
        name="m",
        title="Otters",
        settings=settings,
        results=lambda *_: results or core.Results(),
        population=lambda *_: stock,
        examples=[core.Example(name="made-up", description="no data", data={})],
        **{"projection": core.Dynamics()} | parts,
    )
    usual = {"advice_year": 2021}
    if settings is WithAFactor:
        usual["recovery_factor"] = 0.5
    return core.fit(offer(model), settings=usual | (given or {}))
