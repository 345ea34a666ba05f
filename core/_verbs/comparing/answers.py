"""What a run said of each of its stocks, read from its own files. Nothing is worked out again under today's rules."""

import datetime as dt
import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from marmam.core._advice import doubt
from marmam.core._runs import (
    ComparedRule,
    ComparedRun,
    ComparedStock,
    ComparedTake,
    StockAdvice,
    StoredRun,
    earlier_zone,
    holds_earlier_advice,
)
from marmam.core._verbs.comparing.history import abundance_in, number_or_none, table_or_none

_WHOLE_OF_THE_REGIONS = "total"
_NAMES_OF_K = ("k", "K", "carrying_capacity")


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
        statistic=next(iter(history.statistic), ""),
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
        takes=[_earlier_quota(row) for row in table_or_none(run, "tac").to_dict("records") if "tac" in row],
    )


def _earlier_quota(row: Mapping[Any, Any]) -> ComparedTake:
    hunt = {name: value for name, value in row.items() if name != "tac"}
    name = ", ".join(f"{label.replace('_', ' ')} {value}" for label, value in hunt.items())
    return ComparedTake(hunt=hunt, name=name, quota=number_or_none(row["tac"]))


def _value(run: StoredRun, table: str, key: str, names: Collection[str], *columns: str) -> float | None:
    """Return the estimate in the row of a table whose `key` is one of these `names`."""
    for row in table_or_none(run, table).to_dict("records"):
        if row.get(key) in names:
            found = [row[one] for one in (*columns, "value", run.manifest.statistic, "estimate") if one in row]
            return number_or_none(found[0]) if found else None
    return None


def _stocks_of_one_estimate(run: StoredRun) -> list[ComparedStock]:
    """Return the stocks of a model that works PBR out from a table, and has no abundance by year."""
    takes = {
        stock: ComparedTake(
            take=number_or_none(row["take"]),
            basis=row["basis"],
            counts=row["counts"],
            removals=number_or_none(row["take"]),
        )
        for stock, row in rows_by_stock(run, "advised_take").items()
        if {"take", "basis", "counts"} <= set(row)
    }
    year = run.manifest.settings.get("advice_year") or dt.datetime.fromisoformat(run.manifest.created).year
    return [
        ComparedStock(
            region=stock,
            pbr=number_or_none(row["pbr"]),
            advice_year=year if stock in takes else None,
            takes=[takes.get(stock, ComparedTake())],
        )
        for stock, row in rows_by_stock(run, "pbr").items()
        if "pbr" in row
    ]


def rows_by_stock(run: StoredRun, table: str) -> dict[str, Mapping[Any, Any]]:
    """Return the rows of a table that has one for each stock. A lone stock may have no name."""
    rows = table_or_none(run, table).to_dict("records")
    return {"" if pd.isna(row["stock"]) else str(row["stock"]): row for row in rows if "stock" in row}
