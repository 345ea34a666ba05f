"""What a run said of each of its stocks, read from its own files. Nothing is worked out again under today's rules."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from marmam.core._advice import doubt
from marmam.core._runs import (
    ComparedRule,
    ComparedRun,
    ComparedStock,
    ComparedTake,
    Range,
    StockAdvice,
    StoredRun,
    earlier_zone,
    holds_earlier_advice,
)

HISTORY_COLUMNS = ["region", "year", "estimate", "lower", "upper"]
_WHOLE_OF_THE_REGIONS = "total"
_NAMES_OF_K = ("k", "carrying_capacity")


def answers_of_run(run: StoredRun, label: str, history: pd.DataFrame) -> ComparedRun:
    """Return a run's own figures. Those of a year that it shares with others are left blank."""
    record = run.manifest
    if record.advice.stocks:
        stocks = [_advised_stock(run, one) for one in record.advice.stocks]
    elif len(history):
        stocks = [_earlier_stock(run, str(region), years) for region, years in history.groupby("region", sort=False)]
    else:
        stocks = _stocks_of_one_estimate(run)
    return ComparedRun(
        label=label,
        model=run.model,
        fit_hash=_fit_hash(run),
        statistic=record.statistic,
        converged=run.verdict.converged,
        failed_a_check=bool(doubt(run.checks, ())),
        is_simulated=any(caveat.kind == "simulated" for caveat in run.caveats),
        has_earlier_advice=holds_earlier_advice(record) or record.advice.predates_the_ledger,
        stocks=stocks,
    )


def _fit_hash(run: StoredRun) -> str:
    record = run.manifest
    inputs = {name: entry.sha256 for name, entry in record.inputs.items()}
    described = [record.model, record.created, record.seed, record.settings, inputs]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def history_of(run: StoredRun) -> pd.DataFrame:
    """Return each stock's abundance by year, as the estimate that the run's own findings give."""
    own = _by_year(run, "abundance")
    whole = _by_year(run, "stock_history")
    advised = run.manifest.advice.stocks
    if whole.empty:
        return _of_advised_regions(run, own) if advised else _of_earlier_regions(run, own)
    # The host's table has only medians. The model's own has the mean too, if it is of the same stock.
    if own.year.tolist() == whole.year.tolist() and own.lower.tolist() == whole.lower.tolist():
        whole = own
    return whole.assign(region=advised[0].region if advised else "")


def _of_advised_regions(run: StoredRun, own: pd.DataFrame) -> pd.DataFrame:
    """Return the model's own rows for each region. One that it has none for has only its last year."""
    frames = []
    for stock in run.manifest.advice.stocks:
        rows = own[own.region == stock.region]
        if rows.empty:
            last = stock.abundance
            rows = pd.DataFrame(
                [(stock.region, stock.year, last.estimate, last.lower, last.upper)], columns=own.columns
            )
        frames.append(rows.astype({"lower": float, "upper": float}))
    return pd.concat(frames, ignore_index=True)


def _of_earlier_regions(run: StoredRun, own: pd.DataFrame) -> pd.DataFrame:
    """Where regions add up to one stock, return that stock, as today's advice would."""
    if not (own.region == _WHOLE_OF_THE_REGIONS).any():
        return own
    return own[own.region == _WHOLE_OF_THE_REGIONS].assign(region="")


def _by_year(run: StoredRun, name: str) -> pd.DataFrame:
    """Return a table of abundance, or no rows if the run has none with one row for each region and year."""
    frame = _table(run, name)
    estimate = next((one for one in (run.manifest.statistic, "median", "estimate", "mean") if one in frame), None)
    if estimate is not None and "year" in frame:
        regions = frame.get("region", "")
        frame = frame.assign(estimate=frame[estimate], region=regions).reindex(columns=HISTORY_COLUMNS)
        if not frame.duplicated(["region", "year"]).any():
            return frame.dropna(subset=["year", "estimate"]).astype({"year": int})
    return pd.DataFrame(columns=HISTORY_COLUMNS)


def _table(run: StoredRun, name: str) -> pd.DataFrame:
    return run.table(name) if name in run.table_names else pd.DataFrame()


def abundance_in(history: pd.DataFrame, region: str, year: int | None) -> Range | None:
    for row in history[(history.region == region) & (history.year == year)].to_dict("records"):
        return Range(float(row["estimate"]), _number(row["lower"]), _number(row["upper"]))
    return None


def _number(cell: Any) -> float | None:
    return None if pd.isna(cell) else float(cell)


def _advised_stock(run: StoredRun, stock: StockAdvice) -> ComparedStock:
    rule = None
    if stock.rule is not None:
        years = stock.rule.last_year - stock.rule.first_year + 1
        rule = ComparedRule(
            name=stock.rule.name, probability=stock.rule.probability, level=stock.rule.level, years=years
        )
    takes = []
    for one in stock.takes:
        take = ComparedTake(take=one.take, basis=one.basis, counts=one.counts, removals=one.removals)
        if one.quota is not None:
            take = replace(take, hunt=one.quota.hunt, name=one.quota.name, quota=one.quota.allowed)
        takes.append(take)
    return ComparedStock(
        region=stock.region,
        year=stock.year,
        abundance=stock.abundance,
        carrying_capacity=_carrying_capacity(run, stock.region),
        zone=stock.standing.zone,
        pbr=None if stock.pbr is None else stock.pbr.animals,
        advice_year=stock.advice_year,
        rule=rule,
        takes=takes,
    )


def _carrying_capacity(run: StoredRun, region: str) -> float | None:
    has_one_stock = len(run.manifest.advice.stocks) == 1
    for finding in run.manifest.fit.findings:
        if finding.key == "carrying_capacity" and (has_one_stock or finding.group == region):
            return finding.estimate
    return None


def _earlier_stock(run: StoredRun, region: str, history: pd.DataFrame) -> ComparedStock:
    """Return a stock of a run that has no part `advice`, and so no advised take."""
    year = int(history.year.max())
    pbr = _value(run, "reference_points", "name", ["pbr"])
    if pbr is None:
        pbr = _value(run, "pbr", "region", [region or _WHOLE_OF_THE_REGIONS], "pbr")
    rule = run.manifest.part("projection").settings.get("rule")
    return ComparedStock(
        region=region,
        year=year,
        abundance=abundance_in(history, region, year),
        carrying_capacity=None if region else _value(run, "parameters", "parameter", _NAMES_OF_K),
        zone=earlier_zone(run.manifest),
        pbr=pbr,
        rule=ComparedRule(name=str(rule)) if rule else None,
        takes=[_earlier_quota(row) for row in _table(run, "tac").to_dict("records") if "tac" in row],
    )


def _earlier_quota(row: Mapping[Any, Any]) -> ComparedTake:
    hunt = {name: value for name, value in row.items() if name != "tac"}
    name = ", ".join(f"{label.replace('_', ' ')} {value}" for label, value in hunt.items())
    return ComparedTake(hunt=hunt, name=name, quota=_number(row["tac"]))


def _value(run: StoredRun, table: str, key: str, names: list[str] | tuple[str, ...], *columns: str) -> float | None:
    """Return the estimate in the row of a table whose `key` is one of these `names`."""
    for row in _table(run, table).to_dict("records"):
        if row.get(key) in names:
            found = [row[one] for one in (*columns, "value", run.manifest.statistic, "estimate") if one in row]
            return _number(found[0]) if found else None
    return None


def _stocks_of_one_estimate(run: StoredRun) -> list[ComparedStock]:
    """Return the stocks of a model that works PBR out from a table, and has no abundance by year."""
    takes = {
        row.get("stock"): ComparedTake(
            take=_number(row["take"]), basis=row["basis"], counts=row["counts"], removals=_number(row["take"])
        )
        for row in _table(run, "advised_take").to_dict("records")
        if {"take", "basis", "counts"} <= set(row)
    }
    return [
        ComparedStock(
            region=str(row["stock"]), pbr=_number(row["pbr"]), takes=[takes.get(row["stock"], ComparedTake())]
        )
        for row in _table(run, "pbr").to_dict("records")
        if "stock" in row and "pbr" in row
    ]
