"""ArviZ's rank-normalised diagnostics, and the convergence verdict that rests on them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from marmam.core._draws import Array, flatten
from marmam.core._settings import McmcSettings

if TYPE_CHECKING:
    import xarray as xr

_FEWEST_DRAWS = 8
_COLUMNS = ["quantity", "mean", "sd", "mcse_mean", "rhat", "ess_bulk", "ess_tail", "status"]


@dataclass(frozen=True)
class Verdict:
    """Whether the draws can be trusted. `converged` is None for a method that has no chains to judge."""

    converged: bool | None
    message: str
    rhat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None


def diagnose_draws(draws: Mapping[str, Array], settings: McmcSettings) -> pd.DataFrame:
    """Return a row for each quantity. Its `status` is 'ok', 'constant', or what is wrong."""
    return pd.DataFrame([_row(name, chains, settings) for name, chains in draws.items()], columns=_COLUMNS)


def _row(name: str, chains: Array, settings: McmcSettings) -> dict[str, object]:
    from arviz_stats.base import array_stats

    if not np.isfinite(chains).all():
        return {"quantity": name, "status": "not finite"}
    if np.ptp(chains) == 0:
        return {"quantity": name, "mean": chains.flat[0], "sd": 0.0, "status": "constant"}
    mean, sd = float(chains.mean()), float(chains.std(ddof=1))
    row: dict[str, object] = {"quantity": name, "mean": mean, "sd": sd}
    if chains.shape[1] < _FEWEST_DRAWS:
        return row | {"status": "too few draws"}
    # ArviZ wants two chains for R-hat, so a lone chain's halves are compared.
    compared = chains if len(chains) > 1 else chains[0, : chains.size // 2 * 2].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = float(array_stats.rhat(compared))
        bulk = float(array_stats.ess(chains, method="bulk"))
        tail = float(array_stats.ess(chains, method="tail", prob=(0.05, 0.95)))
        # Standardised, because ArviZ takes any quantity with a tiny range for a constant.
        mcse = sd * float(array_stats.mcse((chains - mean) / sd))
    failures = []
    if not rhat < settings.max_rhat:
        failures.append("high R-hat")
    if not (bulk >= settings.min_ess and tail >= settings.min_ess):
        failures.append("low ESS")
    status = ", ".join(failures) or "ok"
    return row | {"mcse_mean": mcse, "rhat": rhat, "ess_bulk": bulk, "ess_tail": tail, "status": status}


def judge(diagnostics: pd.DataFrame, settings: McmcSettings) -> Verdict:
    """Converged means that every quantity that varies meets both thresholds."""
    varying = diagnostics[diagnostics.status != "constant"]
    if varying.empty:
        return Verdict(False, "Not converged: no quantity varies, so the chains cannot be judged.")
    extremes = (varying.rhat.max(), varying.ess_bulk.min(), varying.ess_tail.min())
    rhat, bulk, tail = (float(value) if np.isfinite(value) else None for value in extremes)
    figures = ""
    if bulk is not None and tail is not None:
        figures = (
            f" Largest R-hat {extremes[0]:.3f} (needs < {settings.max_rhat:g}); smallest ESS "
            f"{int(bulk):,} bulk and {int(tail):,} tail (needs {settings.min_ess:,})."
        )
    failed = worst_first(varying[varying.status != "ok"])
    if failed.empty:
        return Verdict(True, f"Converged.{figures}", rhat, bulk, tail)
    named = "; ".join(f"{row.quantity}: {row.status}" for row in failed.head(3).itertuples())
    message = (
        f"Not converged: do not rely on these estimates.{figures} "
        f"{len(failed)} of {len(varying)} quantities fall short ({named}{'; ...' if len(failed) > 3 else ''})."
    )
    return Verdict(False, message, rhat, bulk, tail)


def has_converged(posterior: xr.Dataset, settings: McmcSettings) -> bool:
    return bool(judge(diagnose_draws(flatten(posterior), settings), settings).converged)


def combine(chains: Verdict, own: Verdict | None) -> Verdict:
    """Join the verdict on the chains with a method's own. Either can fail the fit."""
    if own is None or chains.converged is None:
        return own or chains
    if own.converged is False and chains.converged:
        return replace(chains, converged=False, message=own.message + chains.message.removeprefix("Converged."))
    return replace(chains, message=f"{chains.message} {own.message}")


def worst_first(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """Order quantities with failures first, then by their effective sample size."""
    rank = diagnostics.status.map({"ok": 1, "constant": 2}).fillna(0)
    ess = diagnostics[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0)
    return diagnostics.iloc[np.lexsort((ess.to_numpy(dtype=float), rank.to_numpy(dtype=float)))]
