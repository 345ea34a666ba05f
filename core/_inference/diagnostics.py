"""A table of each quantity's diagnostics, and the convergence verdict that rests on them."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core._contract import Array, Dataset, McmcSettings, Verdict
from marmam.core._inference import rhat_ess
from marmam.core._inference.draws import flatten

_FEWEST_DRAWS = 8
_AT_ONCE = 100  # quantities, so that the working copies stay small
_COLUMNS = ["quantity", "mean", "sd", "mcse_mean", "rhat", "ess_bulk", "ess_tail", "status"]


def diagnose_draws(draws: Mapping[str, Array], settings: McmcSettings) -> pd.DataFrame:
    """Return a row for each quantity. Its `status` is 'ok', 'constant', or what is wrong."""
    if not draws:
        return pd.DataFrame(columns=_COLUMNS)
    tables = []
    for _, of_one_shape in itertools.groupby(draws, lambda name: draws[name].shape):
        for names in itertools.batched(of_one_shape, _AT_ONCE):
            tables.append(_diagnose({name: draws[name] for name in names}, settings))
    return pd.concat(tables, ignore_index=True)


def _diagnose(draws: Mapping[str, Array], settings: McmcSettings) -> pd.DataFrame:
    values = np.stack(list(draws.values()))
    table = pd.DataFrame({"quantity": list(draws)}).reindex(columns=_COLUMNS).assign(status="not finite")
    finite = np.isfinite(values).all(axis=(1, 2))
    constant = finite & (values == values[:, :1, :1]).all(axis=(1, 2))
    table.loc[constant, ["sd", "status"]] = (0.0, "constant")
    table.loc[constant, "mean"] = values[constant, 0, 0]
    varying = finite & ~constant
    chains = values[varying]
    length = chains.shape[2]
    mean = chains.mean(axis=(1, 2), keepdims=True)
    sd = chains.std(axis=(1, 2), ddof=1, keepdims=True)
    found = pd.DataFrame({"mean": mean.ravel(), "sd": sd.ravel(), "status": "too few draws"}, table.index[varying])
    if chains.size and length >= _FEWEST_DRAWS:
        compared = chains
        if chains.shape[1] == 1:  # R-hat needs two chains, so a lone chain's halves are compared
            compared = chains[:, 0, : length // 2 * 2].reshape(len(chains), 2, -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            found["rhat"] = rhat_ess.rhat(compared)
            found["ess_bulk"] = rhat_ess.bulk_size(chains)
            found["ess_tail"] = rhat_ess.tail_size(chains)
            found["mcse_mean"] = found.sd / np.sqrt(rhat_ess.effective_size(rhat_ess.halves((chains - mean) / sd)))
        unmixed = ~(found.rhat < settings.max_rhat)
        short = ~(found.filter(like="ess") >= settings.min_ess).all(axis=1)
        found["status"] = np.select(
            [unmixed & short, unmixed, short], ["high R-hat, low ESS", "high R-hat", "low ESS"], "ok"
        )
    table.loc[varying, list(found)] = found
    return table


def judge(diagnostics: pd.DataFrame, settings: McmcSettings) -> Verdict:
    """Return the verdict on the chains. Converged means that every quantity that varies meets both thresholds."""
    varying = diagnostics[diagnostics.status != "constant"]
    if varying.empty:
        return Verdict(False, "Not converged: no quantity varies, so the chains cannot be judged.")
    largest_rhat = varying.rhat.max()
    rhat = _if_finite(largest_rhat)
    bulk = _if_finite(varying.ess_bulk.min())
    tail = _if_finite(varying.ess_tail.min())
    figures = ""
    if bulk is not None and tail is not None:
        figures = (
            f" Largest R-hat {largest_rhat:.3f} (needs < {settings.max_rhat:g}); smallest ESS "
            f"{int(bulk):,} bulk and {int(tail):,} tail (needs {settings.min_ess:,})."
        )
    failed = worst_first(varying[varying.status != "ok"])
    if failed.empty:
        return Verdict(True, f"Converged.{figures}", rhat, bulk, tail)
    named = "; ".join(f"{row.quantity}: {row.status}" for row in failed.head(3).itertuples())
    if len(failed) > 3:
        named += "; ..."
    message = (
        f"Not converged: do not rely on these estimates.{figures} "
        f"{len(failed)} of {len(varying)} quantities fall short ({named})."
    )
    return Verdict(False, message, rhat, bulk, tail)


def _if_finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def copied_chains(draws: Mapping[str, Array]) -> Verdict | None:
    """Return a failure if two chains have the same draws, for then their agreement shows nothing."""
    moving = [chains for chains in draws.values() if (chains != chains[:, :1]).any()]
    if not moving:
        return None
    for first, second in itertools.combinations(range(len(moving[0])), 2):
        same = all(np.array_equal(chains[first], chains[second], equal_nan=True) for chains in moving)
        if same and any(np.unique(chains[first]).size > 1 for chains in moving):
            return Verdict(
                False,
                f"Not converged: do not rely on these estimates. Chains {first + 1} and {second + 1} are copies of "
                "each other, so their agreement shows nothing. Give each chain a seed of its own, or refit with "
                "--seed 2.",
            )
    return None


def has_converged(posterior: Dataset, settings: McmcSettings) -> bool:
    return bool(judge(diagnose_draws(flatten(posterior), settings), settings).converged)


def combine(chains: Verdict, own: Verdict | None) -> Verdict:
    """Join the verdict on the chains with a method's own. Either can fail the fit."""
    if own is None:
        return chains
    if chains.converged is None:
        return own
    if own.converged is False and chains.converged:
        figures = chains.message.removeprefix("Converged.")
        return replace(chains, converged=False, message=own.message + figures)
    return replace(chains, message=f"{chains.message} {own.message}")


def worst_first(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """Order quantities with failures first, then by their effective sample size."""
    rank = diagnostics.status.map({"ok": 1, "constant": 2}).fillna(0)
    ess = diagnostics[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0)
    return diagnostics.iloc[np.lexsort((ess.to_numpy(dtype=float), rank.to_numpy(dtype=float)))]
