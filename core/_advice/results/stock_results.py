"""The findings, tables and figures that the host makes for any fit, from its `Population` and its checks."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core._advice.checks.whole_stock import WholeStock
from marmam.core._advice.results.figures import WITH_EXTRA_ERROR, residual_figure
from marmam.core._advice.review import FitReview
from marmam.core._advice.standing.levels import levels_of
from marmam.core._advice.stock_review import StockReview
from marmam.core._advice.surveys.removals import assumed_removals, recorded_removals
from marmam.core._advice.surveys.residuals import runs_table
from marmam.core._basics import format_animals, round_count
from marmam.core._contract import Finding, Model, Population, Projection, Results, Table
from marmam.core._drawing import finding_from, reference_table
from marmam.core._inference import estimates


def with_stock_results(model: Model, own: Results, review: FitReview) -> Results:
    """Return a plugin's `own` results with the usual ones that it left out. None of these depends on the standing."""
    usual = _residual_results(review.compared)
    findings = []
    for region, one in review.stocks.items():
        findings += _size_findings(model, one, region)
    if len(review.stocks) == 1:
        (only,) = review.stocks.values()
        tables = [_history_table(only.stock)]
        # A projection that is the plugin's own may have tables of these names.
        own_projection = isinstance(model.projection, Projection)
        tables += [table for table in _usual_tables(only) if table.name in model.tables or not own_projection]
        usual = Results(tables=tables) + usual
        own = replace(own, tables=[_with_its_pbr_told_apart(table, only) for table in own.tables])
    return Results(not_among(findings, own.findings)) + own + usual


def _with_its_pbr_told_apart(table: Table, review: StockReview) -> Table:
    """Say so if a plugin's own reference points have a PBR that is not the one which the advice uses."""
    if table.name != "reference_points" or review.pbr is None or review.pbr.n_min_from == "fit":
        return table
    if "pbr" not in list(table.frame.get("name", ())):
        return table
    note = (
        f"This PBR is that of the fit's last year. The advice uses {format_animals(review.pbr.animals)}, which is that "
        f"of {review.pbr.n_min_year}."
    )
    return replace(table, caption=f"{table.caption} {note}".strip())


def not_among(findings: Sequence[Finding], own: Sequence[Finding]) -> list[Finding]:
    """Leave out the findings that a plugin gives itself, or that would stand under the same label as one of its own."""
    keys = {one.key for one in own}
    labels = {(one.label, one.group) for one in own}
    return [one for one in findings if one.key not in keys and (one.label, one.group) not in labels]


def abundance_finding(model: Model, stock: Population) -> Finding:
    centre = np.mean if model.statistic == "mean" else np.median
    label = f"Abundance in {stock.years[-1]}"
    return finding_from(label, stock.abundance[:, -1], round_count, centre, key="abundance", unit="animals")


def _size_findings(model: Model, review: StockReview, region: str) -> list[Finding]:
    stock = review.stock
    findings = [abundance_finding(model, stock)]
    if review.failed(WholeStock.name):
        return [replace(findings[0], label=f"Animals counted in {stock.years[-1]}", group=region)]
    if stock.carrying_capacity is not None:
        label = "Carrying capacity (K)"
        findings.append(
            finding_from(label, stock.carrying_capacity, round_count, key="carrying_capacity", unit="animals")
        )
    return [replace(finding, group=region) for finding in findings]


def _usual_tables(review: StockReview) -> list[Table]:
    stock = review.stock
    points = {}
    meanings = []
    if review.pbr is not None:
        points = {"n_min": review.pbr.n_min, "pbr": review.pbr.animals}
        source = "the survey of" if review.pbr.n_min_from == "last survey" else "abundance in"
        meanings.append(f"n_min is the 20th percentile of {source} {review.pbr.n_min_year}.")
        meanings.append("pbr limits all removals, landed or not.")
    points |= {name: float(np.median(level)) for name, level in levels_of(stock).items() if name != "current"}
    if "mnpl" in points:
        meanings.append("mnpl is the maximum net productivity level.")
    if "n70" in points:
        meanings.append("n70, n50 and n30 are 70%, 50% and 30% of the highest yearly estimate.")
    meanings.append("A rule may name these levels, but the zone is judged by the precautionary level and the limit.")
    abundance = Table("abundance", "Abundance", estimates(stock.abundance, year=stock.years))
    return [reference_table(points, " ".join(meanings)), abundance]


def _history_table(stock: Population) -> Table:
    """Return the stock in one form for every model, for the advice document."""
    table = estimates(stock.abundance, year=stock.years).drop(columns=["mean", "sd"])
    caption = "Abundance, with any known removals and births."
    if stock.removals is not None:
        table["removals"] = recorded_removals(stock)
        caption += " Removals are blank in a year with no record."
    if stock.removals is not None and stock.assumed_removal_years:
        table["assumed_removals"] = assumed_removals(stock)
        caption += " assumed_removals are what the model puts in their place."
    if stock.births is not None:
        table[["births_lower", "births", "births_upper"]] = np.quantile(stock.births, [0.025, 0.5, 0.975], axis=0).T
    return Table("stock_history", "The stock year by year", table, caption, "checks")


def _residual_results(compared: pd.DataFrame | None) -> Results:
    if compared is None:
        return Results()
    caption = f"residual is the log of observed over fitted. {WITH_EXTRA_ERROR}"
    residuals = Table("residuals", "Observations against the fit", compared, caption, "checks")
    runs = Table(
        "runs_test",
        "Runs test of the residuals",
        runs_table(compared),
        "p_value is the chance of so few runs of one sign.",
        "checks",
    )
    return Results(tables=[residuals, runs], figures=[residual_figure(compared)])


def free_name(name: str, taken: Collection[str]) -> str:
    """Return the name for one of the host's tables or figures. A plugin written before it may have `taken` its own."""
    return f"marmam_{name}" if name in taken else name
