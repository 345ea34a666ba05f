"""What a batch's fits say between them: changes from the base, pooled draws, Mohn's rho, LOO, bias and coverage."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marmam.core._basics import suggest
from marmam.core._contract import Array
from marmam.core._inference import HIGH_PARETO_K, estimates, flatten
from marmam.core._runs import EPOCH, POSTERIOR, SUMMARY, StoredRun, all_estimates
from marmam.core._verbs.batch_figures import DATE_COLUMNS
from marmam.core._verbs.batches.jobs import BASE

KEYS = ["table", "quantity", "year"]
_OF_ADVICE = ["region", "hunt", "zone"]
_EVEN_SHARES = (np.arange(4000) + 0.5) / 4000


def compare(found: Mapping[str, pd.DataFrame], converged: Mapping[str, str]) -> pd.DataFrame:
    """Return every fit's quantities, with each one's change from the base. For dates that is in days."""
    rows = pd.concat([each.assign(fit=name, converged=converged[name]) for name, each in found.items()])
    base = rows.loc[rows.fit == BASE, [*KEYS, "estimate"]].rename(columns={"estimate": "base"})
    rows = rows.merge(base, "left", KEYS).astype({"is_date": bool})
    rows["width"] = rows.upper - rows.lower
    rows["change"] = rows.estimate - rows.base
    rows["change_percent"] = 100 * rows.change / rows.base.abs().where(~rows.is_date & (rows.base != 0))
    return rows


def as_saved(rows: pd.DataFrame) -> pd.DataFrame:
    """Give dates columns of their own, so that every column has one type."""
    saved = rows[["fit", *KEYS, "statistic", *DATE_COLUMNS, "width", "change", "change_percent", "converged"]].copy()
    if rows.is_date.any():
        for number, date in DATE_COLUMNS.items():
            saved[date] = EPOCH + pd.to_timedelta(rows[number].where(rows.is_date), unit="D")
            saved[number] = rows[number].mask(rows.is_date)
    if "zone" in rows:
        saved[_OF_ADVICE] = rows[_OF_ADVICE].fillna("")
    return saved.astype({"year": "Int64"})


def pool(runs: Mapping[str, StoredRun], wanted: Mapping[str, str]) -> tuple[pd.DataFrame, list[str]]:
    """Summarise quantities over several fits' draws, and say which fits lack one. `wanted` gives each a label."""
    if not wanted:
        return pd.DataFrame(), []
    found: dict[str, list[Array]] = {label: [] for label in wanted}
    warnings = []
    for name, run in runs.items():
        draws = flatten(run.posterior()["posterior"].to_dataset()) if run.has(POSTERIOR) else {}
        for label, quantity in wanted.items():
            if quantity in draws:
                # As many evenly spaced quantiles of each fit give each the same weight, however long it ran.
                found[label].append(np.quantile(draws[quantity], _EVEN_SHARES))
            else:
                warnings.append(f"{name} has no draws of '{quantity}' to pool. {suggest(quantity, draws)}")
    rows = [
        estimates(np.concatenate(fits)[:, None], quantity=[label], fits=[len(fits)])
        for label, fits in found.items()
        if fits
    ]
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(), warnings


def mohns_rho(rows: pd.DataFrame, ends: Mapping[str, int | pd.Timestamp]) -> pd.DataFrame:
    """Average each peel's relative change from the base: for a series, in the last year that the peel has data for."""
    peeled = rows[rows.fit.isin(list(ends)) & rows.base.notna()]
    last_year = peeled.fit.map({name: getattr(end, "year", end) for name, end in ends.items()})
    peeled = peeled[~(peeled.year > last_year)].sort_values("year", kind="stable")
    terminal = peeled.groupby(["table", "quantity", "fit"], sort=False).tail(1).sort_index()
    terminal = terminal.assign(rho=terminal.change_percent / 100, unconverged=terminal.converged == "no")
    summary = terminal.groupby(["table", "quantity"], sort=False).agg(
        peels=("fit", "size"), not_converged=("unconverged", "sum"), rho=("rho", "mean"), mean_change=("change", "mean")
    )
    return summary.reset_index()


def rank_by_loo(notes: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Rank each set of fits that observed the same data. Fits to different data cannot be compared."""
    sets: dict[str, dict[str, Any]] = {}
    for name, note in notes.items():
        sets.setdefault(note["data"], {})[name] = note
    rows = []
    comparable = [fits for fits in sets.values() if len(fits) > 1]
    for number, fits in enumerate(comparable, start=1):
        ranked = sorted(fits, key=lambda name: -sum(fits[name]["elpd"]))
        for name in ranked:
            elpd = np.array(fits[name]["elpd"])
            behind_best = elpd - fits[ranked[0]]["elpd"]
            se_of_gap = np.sqrt(behind_best.size * behind_best.var())
            is_reliable = np.array(fits[name]["k"]) <= HIGH_PARETO_K
            rows.append((number, name, elpd.sum(), behind_best.sum(), se_of_gap, elpd.size, int(np.sum(~is_reliable))))
    return pd.DataFrame(rows, columns=["data_set", "fit", "elpd_loo", "elpd_diff", "se_diff", "observations", "high_k"])


class Recovered(NamedTuple):
    """A true value of a simulation, beside what one fit made of it."""

    quantity: str
    truth: float
    estimate: float
    lower: float
    upper: float
    converged: bool


def against_truth(run: StoredRun, truth: Mapping[str, float]) -> list[Recovered]:
    """Return each true value with its estimate and interval, from the draws or else from `table[quantity]`."""
    found = run.summary()[["50%", "2.5%", "97.5%"]].T.to_dict("list") if run.has(SUMMARY) else {}
    if set(truth) - set(found):
        for row in all_estimates(run).itertuples():
            label = ", ".join(filter(None, [row.quantity, "" if pd.isna(row.year) else f"{row.year:.0f}"]))
            found.setdefault(f"{row.table}[{label}]", [row.estimate, row.lower, row.upper])
    converged = run.verdict.converged is not False
    recovered = []
    for name, value in truth.items():
        if name in found:
            estimate, lower, upper = found[name]
            recovered.append(Recovered(name, value, estimate, lower, upper, converged))
    return recovered


def recovery(rows: Sequence[Recovered]) -> pd.DataFrame:
    each = pd.DataFrame(rows, columns=Recovered._fields)
    each["error"] = each.estimate - each.truth
    each["unconverged"] = ~each.converged
    each["relative"] = 100 * each.error / each.truth.abs().where(each.truth != 0)
    each["covered"] = each.truth.between(each.lower, each.upper).astype(float).where(each.lower.notna())
    summary = each.groupby("quantity", sort=False).agg(
        replicates=("truth", "size"),
        not_converged=("unconverged", "sum"),
        truth=("truth", "mean"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        bias_percent=("relative", "mean"),
        rmse=("error", lambda errors: np.sqrt(np.mean(errors**2))),
        coverage=("covered", "mean"),
    )
    return summary.reset_index()
