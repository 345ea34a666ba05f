"""The verbs that read a run back in the terminal: `summary` and `diagnose`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from marmam.core._advice import Convergence, Data, Reading, explain_standing, rule_allows_none, sum_up
from marmam.core._basics import InputError, text_table
from marmam.core._contract import Finding
from marmam.core._reports.doubted_answers import all_findings, table_doubt
from marmam.core._reports.language import Language
from marmam.core._reports.ledger_sentences import LedgerRow, labelled, removals_sentence, shown_takes, waiver_sentences
from marmam.core._reports.rule_sentences import overrules, rule_sentence, years_sentence
from marmam.core._runs import (
    DIAGNOSTICS,
    Preview,
    RunLike,
    StoredRun,
    as_run,
    has_been_edited,
    notices_of_run,
    table_entry,
)

if TYPE_CHECKING:
    import pandas as pd

_SAID_ANYWAY = ((Convergence.name, "fail"), (Data.name, "caution"))  # by the verdict and the caveats


def summary(run: RunLike, *, table: str | None = None) -> str:
    """Return a `run` in a screenful: its checks, caveats, advised take, verdict, answers and warnings.

    With the name of a `table`, return that table instead, under whatever should make a reader doubt it.
    """
    run = as_run(run)
    if table is not None:
        return _one_table(run, table)
    blocks = [_title_and_checks(run), *run.caveats, *_advice(run)]
    if run.verdict.converged is not None:
        blocks.append(run.verdict.message)
    by_group: dict[str, list[Finding]] = {}
    for finding in all_findings(run):
        by_group.setdefault(finding.group, []).append(finding)
    blocks += [_findings(group, findings) for group, findings in by_group.items()]
    if warnings := [*notices_of_run(run.manifest), *_not_among_the_checks(run)]:
        blocks.append("\n".join(f"Warning: {warning}" for warning in warnings))
    if not isinstance(run, Preview):
        blocks.append(run.where_saved)
    return "\n\n".join(blocks)


def _not_among_the_checks(run: StoredRun) -> list[str]:
    """Return the warnings, without the assumptions that a check has just given word for word."""
    details = [one.detail for one in run.checks if one.check == Reading.name and one.status == "caution"]
    return [warning for warning in run.warnings if not any(warning in detail for detail in details)]


def _one_table(run: StoredRun, name: str) -> str:
    blocks: list[str] = list(run.caveats)
    if run.verdict.converged is False:
        blocks.append(run.verdict.message)
    entry = table_entry(run, name)
    if doubted := doubt_about(run, entry.file, table_doubt(run, entry)):
        blocks.append(f"Do not rely on this: {doubted}.")
    if entry.section == "advice":
        blocks += waiver_sentences(run.manifest.advice, Language())
        blocks += [f"Warning: {notice}" for notice in notices_of_run(run.manifest)]
    blocks.append(text_table(run.table(name)))
    return "\n\n".join(blocks)


def doubt_about(run: StoredRun, file: str, from_checks: str = "") -> str:
    """Return the words that stand beside a table: any doubt `from_checks`, and whether its `file` has been edited."""
    doubts = []
    if from_checks:
        doubts.append(from_checks)
    if has_been_edited(run, file):
        doubts.append(f"{file} has been changed since marmam wrote it")
    return "; ".join(doubts)


def _title_and_checks(run: StoredRun) -> str:
    title = ": ".join(dict.fromkeys([run.title, run.manifest.title]))
    example = f", example {run.manifest.example}" if run.manifest.example else ""
    lines = [f"{title} ({run.model}{example})"]
    if run.manifest.reuse is not None:
        lines.append(run.manifest.reuse.sentence)
    if run.checks:
        lines.append(sum_up(run.checks))
    for one in run.checks:
        if one.status in ("caution", "fail") and (one.check, one.status) not in _SAID_ANYWAY:
            lines.append(f"  {one.check} ({one.status}): {one.detail}")
    return "\n".join(lines)


def diagnose(run: RunLike) -> pd.DataFrame:
    """Return the rank-normalised R-hat, ESS and Monte Carlo error of each quantity of a `run`, worst first."""
    from marmam.core._inference import worst_first

    run = as_run(run)
    if not run.has(DIAGNOSTICS) and run.verdict.rhat is None:
        raise InputError(f"{run.path} has no chains to diagnose. {run.verdict.message}")
    return worst_first(run.diagnostics()).reset_index(drop=True)


def _advice(run: StoredRun) -> list[str]:
    """Return a paragraph for each stock: its advised take and what bears on it. Any waivers follow."""
    english = Language()
    paragraphs = []
    for stock in run.manifest.advice.stocks:
        lines = []
        for one in shown_takes(stock, english):
            headline = one.headline if one.ledger else f"{one.headline} {one.why}"
            lines += [labelled(one.hunts, headline, english), *_ledger(one.ledger)]
        if removals := removals_sentence(stock, english):
            lines.append(removals)
        if stock.rule and any(overrules(take) or rule_allows_none(take) for take in stock.takes):
            lines.append(rule_sentence(stock, stock.rule, english))
        if years := years_sentence(stock, english):
            lines.append(years)
        if stock.standing.doubts:
            lines.append(f"Why the zone is unknown: {explain_standing(stock.standing)}")
        heading = ", ".join(filter(None, [f"Advice for {stock.advice_year}", stock.region]))
        paragraphs.append("\n  ".join([heading, *lines]))
    if waivers := waiver_sentences(run.manifest.advice, english):
        paragraphs.append("\n".join(waivers))
    return paragraphs


def _ledger(rows: Sequence[LedgerRow]) -> list[str]:
    step_width = max((len(row.step) for row in rows), default=0)
    take_width = max((len(row.take) for row in rows), default=0)
    return [f"  {row.step:<{step_width}}  {row.take:>{take_width}}  {row.why}" for row in rows]


def _findings(group: str, findings: Sequence[Finding]) -> str:
    label_width = max(len(finding.label) for finding in findings)
    value_width = max(len(finding.value) for finding in findings)
    lines = [group] if group else []
    for finding in findings:
        interval = f"  (95% interval {finding.interval})" if finding.interval else ""
        doubted = f"  [{finding.doubt}]" if finding.doubt else ""
        line = f"  {finding.label:<{label_width}}  {finding.value:>{value_width}}{interval}{doubted}"
        lines.append(f"{line}  {finding.note}".rstrip())
    return "\n".join(lines)
