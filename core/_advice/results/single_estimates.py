"""The advised take of stocks that have one estimate each, and so no `Population`."""

import datetime as dt
from collections.abc import Iterator, Sequence

import pandas as pd

from marmam.core._advice.results.take_tables import table_of_steps, waiver_words, why_of_step
from marmam.core._advice.take.old_surveys import OldSurveys
from marmam.core._advice.take.sentences import explain_step
from marmam.core._advice.take.single_estimate import SingleEstimate, steps_of
from marmam.core._advice.take.small_stock import SmallStock
from marmam.core._basics import format_animals, gettext_noop
from marmam.core._contract import Context, Finding, Judgement, Results, Settings, Table
from marmam.core._runs import LedgerLine, Waiver

_ADVISED = gettext_noop("Advised take")
_WITHOUT_WAIVERS = gettext_noop("Advised take with no waiver")
_TOO_OLD = gettext_noop("The estimate is too old to advise on.")
_LOWERED_BECAUSE: dict[tuple[str, ...], str] = {
    (OldSurveys.name,): gettext_noop("The estimate is too old for all of PBR to be advised."),
    (SmallStock.name,): gettext_noop("The stock is small, and nobody chose a recovery factor for it."),
    (OldSurveys.name, SmallStock.name): gettext_noop(
        "The estimate is old, the stock is small, and nobody chose a recovery factor for it."
    ),
}


def advise_from_pbr[S: Settings](context: Context[S], stocks: pd.DataFrame, whole_stock: Judgement) -> Results:
    """Return the tables `advised_take` and `take_steps` for a model that has only one estimate of each stock.

    The take starts from PBR, and is lowered for an old estimate and for a small stock. There is a finding for each take
    that those steps, or a waiver of them, have changed.

    Args:
        context: The fit's context, whose settings give the year of the advice and any waivers.
        stocks: A row for each `stock`, with its `pbr`, its `n_min`, the `year` of its estimate, and
            `chose_recovery_factor`. The numbers may be blank.
        whole_stock: The check of that name.
    """
    settings = context.settings
    advice_year = settings.advice_year or dt.date.today().year
    waivers = [Waiver(name=name, reason=why, given_for=None, is_carried=False) for name, why in settings.waive.items()]
    findings: list[Finding] = []
    takes = []
    steps = []
    for row in stocks.to_dict("records"):
        estimate = SingleEstimate(
            pbr=None if pd.isna(row["pbr"]) else row["pbr"],
            n_min=row["n_min"],
            age=None if pd.isna(row["year"]) else float(advice_year - row["year"]),
            chose_recovery_factor=row["chose_recovery_factor"],
            is_whole_stock=whole_stock.status != "fail",
        )
        lines = steps_of(estimate, settings.waive)
        unwaived = steps_of(estimate, ())
        reasons = [explain_step(line) for line in lines if line.matters]
        take = {
            "stock": row["stock"],
            "take": lines[-1].take,
            "basis": "no-advice" if lines[-1].take is None else "pbr",
            "counts": "all removals",
            "why": " ".join([*reasons, *map(waiver_words, waivers)]),
        }
        if waivers:
            take["without_waivers"] = unwaived[-1].take
        takes.append(take)
        for line in lines:
            steps.append(
                {"stock": row["stock"], "step": line.step, "take": line.take, "why": why_of_step(line, waivers)}
            )
        findings += _findings(row["stock"], lines, unwaived)

    frame = pd.DataFrame(takes)
    frame = frame.astype(dict.fromkeys(frame.columns.intersection(["take", "without_waivers"]), float))
    advised = Table("advised_take", "Advised take", frame, "Animals a year. A blank means no advice.", "advice")
    return Results(findings, [advised, table_of_steps(pd.DataFrame(steps))])


def _findings(stock: str, lines: Sequence[LedgerLine], unwaived: Sequence[LedgerLine]) -> Iterator[Finding]:
    is_changed_by_waivers = lines[-1].take != unwaived[-1].take
    if is_changed_by_waivers or _steps_that_lowered(lines):
        yield _finding(_ADVISED, "advised_take", stock, lines)
    if is_changed_by_waivers:
        yield _finding(_WITHOUT_WAIVERS, "without_waivers", stock, unwaived)


def _steps_that_lowered(lines: Sequence[LedgerLine]) -> tuple[str, ...]:
    return tuple(line.step for line in lines[1:] if line.matters)


def _finding(label: str, key: str, stock: str, lines: Sequence[LedgerLine]) -> Finding:
    take = lines[-1].take
    shown = "no advice" if take is None else format_animals(take)
    note = _LOWERED_BECAUSE.get(_steps_that_lowered(lines), "")
    if note and take is None:
        note = _TOO_OLD
    return Finding(label, shown, group=stock, note=note, key=key, estimate=take, unit="animals a year")
