"""The stock's history, its recovery, and its reference points."""

import numpy as np

from marmam import core
from marmam.core import Context, DataTree, Finding, Results, Table, estimates, finding_from, round_count
from marmam.plugins.whales.inputs import read_stock
from marmam.plugins.whales.population import describe, read_draws
from marmam.plugins.whales.process import log_catchability
from marmam.plugins.whales.settings import BackwardsSettings


def results(context: Context[BackwardsSettings], fitted: DataTree) -> Results:
    stock, draws, whales = read_stock(context), read_draws(fitted), describe(context, fitted)
    abundance, k, last, settings = draws["abundance"], draws["k"], stock.years[-1], context.settings
    points = {"n_min": float(np.quantile(abundance[:, -1], 0.2)), "pbr": whales.pbr or 0.0}
    points |= {name: float(np.median(level)) for name, level in whales.levels.items()}
    meanings = (
        f"n_min is the 20th percentile of abundance in {last}. pbr limits all removals, landed or not. mnpl is the "
        "maximum net productivity level. n_max is the median K, and n70, n50 and n30 are shares of it."
    )
    names = ["r_max", "k", "n_lowest"]
    tables = [
        core.reference_table(points, meanings),
        Table("parameters", "Parameters", estimates(np.column_stack([draws[n] for n in names]), parameter=names)),
        Table("abundance", "Abundance", estimates(abundance, year=stock.years)),
        Table("depletion", "Abundance as a share of K", estimates(abundance / k[:, None], year=stock.years)),
    ]
    findings = [
        finding_from(f"Abundance in {last}", abundance[:, -1], round_count),
        finding_from("Carrying capacity (K)", k, round_count),
        finding_from(f"Abundance in {last}, as a share of K", abundance[:, -1] / k, "{:.0%}".format),
        finding_from("Lowest abundance", draws["n_lowest"], round_count),
        finding_from("Greatest growth rate", draws["r_max"]),
        Finding("PBR", core.format_number(points["pbr"]), rests_on=["status"]),
        Finding("Recovery factor in PBR", f"{settings.recovery_factor:g}"),
    ]
    catchability = np.exp(np.median(log_catchability(stock, abundance[:, stock.rows].T), axis=1))
    history = core.history_figure(
        "abundance",
        "Abundance",
        stock.years,
        abundance,
        label="Whales",
        surveys=stock.surveys.assign(estimate=stock.surveys.estimate / catchability),
        catches={"Killed": np.median(draws["killed"], axis=0)},
        note="An index is drawn divided by its catchability." * bool(stock.surveys.is_index.any()),
    )
    rng = context.rng("priors")
    priors = {
        "Greatest growth rate": (rng.uniform(*settings.r_max_range, 300_000), draws["r_max"]),
        f"Abundance in {stock.years[stock.recent]}": (
            rng.uniform(*stock.recent_range, 300_000),
            abundance[:, stock.recent],
        ),
    }
    return Results(findings, tables, [history, core.priors_figure(priors)])
