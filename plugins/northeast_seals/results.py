"""Abundance, pup production, reference points, and ICES' equilibrium catch."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam import core
from marmam.core import Array, DataTree, Finding, Results, Table, round_count
from marmam.plugins.northeast_seals.fitting import natural, optimum
from marmam.plugins.northeast_seals.inputs import PARAMETERS, Stock, read_stock
from marmam.plugins.northeast_seals.population import describe, read_parameters
from marmam.plugins.northeast_seals.process import ICES_YEARS, growth, history
from marmam.plugins.northeast_seals.settings import IcesSettings, StockContext

_APPROXIMATE = "The posterior is drawn from the normal approximation at the optimum."


def results(context: StockContext, fitted: DataTree) -> Results:
    stock = read_stock(context)
    draws = read_parameters(fitted)
    seals = describe(context, fitted)
    best = optimum(context, stock) if isinstance(context.settings, IcesSettings) else None

    def table(of: Callable[[Array], Array], **labels: object) -> pd.DataFrame:
        """Summarise a function of the parameters: by the delta method at an optimum, and otherwise over the draws."""
        if best is None:
            return core.estimates(of(draws).T, **labels)
        return best.estimates(lambda x: of(natural(x)).T, **labels)

    abundance = table(lambda values: history(stock, values).abundance, year=stock.years)
    pups = table(lambda values: history(stock, values).pups, year=stock.years)
    parameters = draws if best is None else natural(best.x[None])
    points = core.reference_levels(abundance["median"].max())
    points["n_min"] = core.minimum_of_draws(seals.abundance[:, -1])
    points["pbr"] = core.potential_biological_removal(
        points["n_min"], context.settings.r_max, context.settings.recovery_factor
    )
    points["growth_with_no_catch"] = float(np.median(growth(stock, parameters, 0, 0)))
    stride = 1 + parameters.shape[1] // 500  # 500 draws are enough for the search
    points["equilibrium_catch"] = _equilibrium(stock, parameters[:, ::stride], context.settings.pup_share)
    closed = abundance["median"].iloc[-1] < points["n30"]
    points["ices_catch"] = 0 if closed else points["equilibrium_catch"]
    meanings = (
        f"n70, n50 and n30 are 70%, 50% and 30% of the highest yearly estimate. n_min is the 20th percentile "
        f"in {stock.years[-1]}. growth_with_no_catch is the seals aged 1+ after {ICES_YEARS} years, over today's. "
        "equilibrium_catch keeps that ratio at 1. ices_catch is the same, or 0 for a stock below n30."
    )
    tables = [
        core.reference_table(points, meanings),
        Table("parameters", "Parameters", table(lambda values: values, parameter=list(PARAMETERS))),
        Table("abundance", "Abundance of all ages", abundance),
        Table("pup_production", "Pup production", pups),
    ]
    findings = [
        replace(_finding("Abundance", abundance.iloc[-1]), key="abundance"),
        _finding("Abundance", abundance.iloc[-2]),
        _finding("Pup production", pups.iloc[-1]),
        Finding(
            f"Equilibrium catch, {context.settings.pup_share:.0%} pups",
            f"{points['ices_catch']:,.0f}",
            note="The equilibrium catch is ICES' own calculation, and is not the advised take.",
        ),
    ]
    if closed:
        context.warn("The stock is below 30% of its largest abundance, where ICES advises no catch.")
    return Results(findings, tables, _figures(stock, seals))


def parameters_with_priors(context: StockContext, fitted: DataTree) -> list[core.Parameter]:
    size, mortality, pup_mortality = map(tuple, read_stock(context).priors)
    note = _APPROXIMATE if isinstance(context.settings, IcesSettings) else ""
    return [
        core.Parameter("initial_size", core.Prior("normal", size, positive=True), note=note),
        core.Parameter("mortality", core.Prior("normal", mortality, 0, 1)),
        core.Parameter("pup_mortality", core.Prior("normal", pup_mortality, 0, 1)),
    ]


def _finding(name: str, row: pd.Series) -> Finding:
    estimate, lower, upper = map(float, row[["median", "lower", "upper"]])
    interval = f"{round_count(lower)} to {round_count(upper)}"
    label = f"{name} in {row.year:.0f}"
    return Finding(label, round_count(estimate), interval, estimate=estimate, lower=lower, upper=upper, unit="animals")


def _equilibrium(stock: Stock, parameters: Array, pup_share: float) -> float:
    ceiling = float(history(stock, parameters).older[-1].max())

    def holds_steady(take: float) -> bool:
        return bool(np.median(growth(stock, parameters, take, pup_share)) >= 1)

    take = core.largest_take(holds_steady, ceiling, 1)
    if take is None:  # the stock falls even with no catch
        return 0
    return take


def _figures(stock: Stock, seals: core.Population) -> list[core.Figure]:
    assert seals.births is not None
    catches = {"Pups": stock.pup_catch, "Older seals": stock.older_catch}
    surveys = stock.surveys.assign(estimate=stock.surveys.pups)
    return [
        core.history_figure(
            "pup_production",
            "Pup production",
            stock.years,
            seals.births,
            label="Pups",
            surveys=surveys,
            catches=catches,
        ),
    ]
