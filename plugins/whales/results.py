"""The parameters, and the stock's fall and recovery as a share of K."""

import numpy as np

from marmam import core
from marmam.core import Context, DataTree, Results, Table, estimates, finding_from, read_draws, round_count
from marmam.plugins.whales.inputs import read_stock
from marmam.plugins.whales.settings import BackwardsSettings


def results(context: Context[BackwardsSettings], fitted: DataTree) -> Results:
    stock = read_stock(context)
    draws = read_draws(fitted)
    abundance = draws["abundance"]
    settings = context.settings
    names = ["r_max", "k", "n_lowest"]
    tables = [
        Table("parameters", "Parameters", estimates(np.column_stack([draws[n] for n in names]), parameter=names)),
        Table("depletion", "Abundance as a share of K", estimates(abundance / draws["k"][:, None], year=stock.years)),
    ]
    findings = [
        finding_from("Lowest abundance", draws["n_lowest"], round_count),
        finding_from("Greatest growth rate", draws["r_max"]),
    ]
    rng = context.rng("priors")
    priors = {
        "Greatest growth rate": (rng.uniform(*settings.r_max_range, 300_000), draws["r_max"]),
        f"Abundance in {stock.years[stock.recent]}": (
            rng.uniform(*stock.recent_range, 300_000),
            abundance[:, stock.recent],
        ),
    }
    absolute = stock.surveys[~stock.surveys.is_index]
    whole_stock = core.judge_whole_stock(context, "surveys", "estimate", absolute.estimate, absolute.series.unique())
    return Results(findings, tables, [core.priors_figure(priors)], [whole_stock])
