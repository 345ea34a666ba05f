"""The advice of a batch's fits: as rows of its comparison, as a table of its own, and as findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from marmam.core._contract import Finding, Table
from marmam.core._reports import Language, show_take
from marmam.core._verbs.batches.jobs import BASE, Kind
from marmam.core._verbs.batches.takes import FitTake

TAKE = "advised_take"
QUOTA = "rule_quota"

_MOST_FINDINGS = 30
_NUMBERS = ("abundance", "pbr", "rule_quota", "take", "mc_error", "without_waivers")
_CAPTION = (
    "Animals a year. A blank take means that no advice can be given. A peel's advice is for the year after its data. "
    "Abundance is that of the fit's last year. A take is set against the base's only if it is for the same region, "
    "hunt, rule and year. A take above the rule's quota starts from the floor, which that fit's report explains."
)


@dataclass(frozen=True, kw_only=True)
class FitAdvice:
    """A finished fit's `takes`. `converged` is as in the table of fits, and `waived` names its waivers."""

    name: str
    kind: Kind
    converged: str
    takes: Sequence[FitTake]
    waived: Sequence[str]
    is_of_another_stock: bool


def as_estimates(takes: Sequence[FitTake]) -> pd.DataFrame:
    """Return a row for each take and each quota, laid out as any other estimate, and with the stock's zone."""
    rows = []
    for take in takes:
        labels = {
            "quantity": _quantity(take),
            "region": take.region,
            "hunt": take.hunt_name,
            "zone": "" if take.stock is None else take.stock.standing.zone,
        }
        rows.append({"table": TAKE, "statistic": "take", "estimate": take.take, **labels})
        if take.advised.quota is not None:
            rows.append({"table": QUOTA, "statistic": "value", "estimate": take.advised.quota.allowed, **labels})
    frame = pd.DataFrame(rows).astype({"estimate": float})
    return frame.assign(year=math.nan, is_date=False, lower=math.nan, upper=math.nan)


def _quantity(take: FitTake) -> str:
    """Label a take as a row of any table is labelled: text speaks for itself, and a number needs its heading."""
    of_hunt = [value if isinstance(value, str) else f"{name} {value}" for name, value in take.hunt.items()]
    return ", ".join(filter(None, [take.region, *of_hunt]))


def advice_table(fits: Sequence[FitAdvice]) -> Table:
    rows = [_row(fit, take, fits) for fit in fits for take in fit.takes]
    frame = pd.DataFrame(rows).astype(dict.fromkeys(_NUMBERS, float))
    unused = [name for name in ("region", "hunt") if not frame[name].any()]
    if not frame.waived.any():
        unused += ["waived", "without_waivers"]
    return Table(TAKE, "The advice of each fit", frame.drop(columns=unused), _CAPTION, "advice")


def _row(fit: FitAdvice, take: FitTake, fits: Sequence[FitAdvice]) -> dict[str, Any]:
    stock = take.stock
    quota = take.advised.quota
    return {
        "fit": fit.name,
        "region": take.region,
        "hunt": take.hunt_name,
        "advice_year": take.advice_year,
        "abundance": None if stock is None else stock.abundance.estimate,
        "zone": "" if stock is None else stock.standing.zone,
        "pbr": None if stock is None or stock.pbr is None else stock.pbr.animals,
        "rule_quota": None if quota is None else quota.allowed,
        "take": take.take,
        "mc_error": None if take.take is None else take.mc_error,
        "against_base": _against_the_base(fit, take, fits),
        "counts": take.terms.counts,
        "converged": fit.converged,
        "waived": ", ".join(fit.waived),
        "without_waivers": take.advised.without_waivers,
    }


def _against_the_base(fit: FitAdvice, take: FitTake, fits: Sequence[FitAdvice]) -> str:
    base = fits[0]
    if fit.kind != "variant" or base.name != BASE:
        return ""
    own = next(filter(take.is_like, base.takes), None)
    if own is None or fit.is_of_another_stock or "no" in (fit.converged, base.converged):
        return "not comparable"
    if take.take == own.take:
        return "the same"
    if take.take is None or own.take is None:
        return "not comparable"
    if not take.differs_from(own):
        return "within Monte Carlo error"
    return "higher" if take.take > own.take else "lower"


def advice_findings(fits: Sequence[FitAdvice]) -> list[Finding]:
    """Return a line for each fit's take, by region and hunt. If they are too many, the first hunt's must do."""
    findings = [_finding(fit, take, fits) for fit in fits for take in fit.takes]
    if len(findings) > _MOST_FINDINGS:
        findings = [_finding(fit, take, fits) for fit in fits for take in _of_first_hunts(fit.takes)]
    if len(findings) > _MOST_FINDINGS:
        return [Finding("Advised takes", str(sum(len(fit.takes) for fit in fits)), note="They are in a table.")]
    return findings


def _of_first_hunts(takes: Sequence[FitTake]) -> list[FitTake]:
    return [take for take in takes if take.stock is None or take.advised is take.stock.takes[0]]


def _finding(fit: FitAdvice, take: FitTake, fits: Sequence[FitAdvice]) -> Finding:
    english = Language()
    counted = "animals landed a year" if take.terms.counts == "landed" else "all removals a year"
    notes = [f"For {take.advice_year}."]
    if take.stock is not None:
        notes.append(f"Zone: {take.stock.standing.zone}.")
    if take.advised.quota is not None:
        notes.append(f"Rule's quota: {show_take(take.advised, take.advised.quota.allowed, english)}.")
    if take.is_above_its_quota:
        notes.append("The take starts from the floor.")
    if _against_the_base(fit, take, fits) == "within Monte Carlo error":
        notes.append("It is within Monte Carlo error of the base.")
    if fit.is_of_another_stock:
        notes.append("It is of another stock.")
    if fit.waived:
        notes.append("It is under a waiver.")
    return Finding(
        fit.name,
        show_take(take.advised, take.take, english),
        group=", ".join(filter(None, ["Advised take", take.region, take.hunt_name, counted])),
        doubt="not converged" if fit.converged == "no" else "",
        note=" ".join(notes),
        key=TAKE,
        estimate=take.take,
        unit="animals a year",
    )
