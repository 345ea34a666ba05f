"""Stocks with no model behind them, whose futures algebra gives."""

import numpy as np

from marmam import core
from marmam.core._advice.projection import advise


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


def project(stock, **settings):
    """Return the tables by name, the warnings as one text, and the whole results."""
    context = core.Context(settings=core.RuleSettings(**{"replicates": 200, "quota_step": 0.01} | settings))
    results = advise(core.Forecast(context, stock))
    return {table.name: table.frame for table in results.tables}, " ".join(context.warnings), results
