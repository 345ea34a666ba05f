"""The verbs that read a run back in the terminal: `summary` and `diagnose`."""

from collections.abc import Sequence

import pandas as pd

from marmam.core._advice import explain_standing
from marmam.core._basics import REPORT, InputError, text_table
from marmam.core._contract import Finding
from marmam.core._inference import worst_first
from marmam.core._reports.language import Language
from marmam.core._reports.sentences import advice_of
from marmam.core._reports.take_sentences import overrules, rule_sentence, take_sentences
from marmam.core._runs import DIAGNOSTICS, Run, RunLike, as_run, notices_of_run, sum_up, table_doubt

_SAID_ANYWAY = (("convergence", "fail"), ("data", "caution"))  # by the verdict and the caveats


def summary(run: RunLike, *, table: str | None = None) -> str:
    """Return the run in a screenful: the checks, any caveats, the advised take, the verdict, the answers
    and the warnings.

    Or else one `table`.
    """
    run = as_run(run)
    checks = run.checks
    troubles = [
        f"  {c.check} ({c.status}): {c.detail}"
        for c in checks
        if c.status in ("caution", "fail") and (c.check, c.status) not in _SAID_ANYWAY
    ]
    if table is not None:
        unconverged = [run.verdict.message] * (run.verdict.converged is False)
        doubted = table_doubt(checks, run._entry(table))
        return "\n\n".join(
            [
                *run.record["caveats"],
                *unconverged,
                *[f"Do not rely on this: {doubted}."] * bool(doubted),
                text_table(run.table(table)),
            ]
        )
    example = f", example {run.record['example']}" if run.record.get("example") else ""
    title = ": ".join(dict.fromkeys([run.title, run.record["title"]]))
    opening = [f"{title} ({run.model}{example})", *[sum_up(checks)] * bool(checks), *troubles]
    blocks = ["\n".join(opening), *run.record["caveats"]]
    blocks += _advice(run)
    blocks += [run.verdict.message] * (run.verdict.converged is not None)
    by_group: dict[str, list[Finding]] = {}
    for finding in run.findings:
        by_group.setdefault(finding.group, []).append(finding)
    blocks += [_findings(group, findings) for group, findings in by_group.items()]
    if warnings := [*notices_of_run(run), *run.warnings]:
        blocks.append("\n".join(f"Warning: {warning}" for warning in warnings))
    if run._is_preview:
        return "\n\n".join(blocks)
    places = [f"Tables: {run.path / 'tables'} ({', '.join(run.table_names)})"] if run.table_names else []
    return "\n\n".join([*blocks, "\n".join([*places, f"Report: {run.path / REPORT}"])])


def diagnose(run: RunLike) -> pd.DataFrame:
    """Return ArviZ's rank-normalised R-hat, ESS and Monte Carlo error for each quantity, worst first."""
    run = as_run(run)
    if not run.has(DIAGNOSTICS) and run.verdict.rhat is None:
        raise InputError(f"{run.path} has no chains to diagnose. {run.verdict.message}")
    return worst_first(run.diagnostics()).reset_index(drop=True)


def _advice(run: Run) -> list[str]:
    """Return a paragraph for each stock: its advised take, any quota that this overrules, and any unknown zone."""
    english = Language()
    paragraphs = []
    for stock in advice_of(run):
        lines = take_sentences(stock, english)
        if stock.rule and any(overrules(take) or "rule allows none" in take.reasons for take in stock.takes):
            lines.append(rule_sentence(stock, stock.rule, english))
        if stock.standing.doubts:
            lines.append(f"Why the zone is unknown: {explain_standing(stock.standing)}")
        heading = ", ".join(filter(None, [f"Advice for {stock.advice_year}", stock.region]))
        paragraphs.append("\n  ".join([heading, *lines]))
    return paragraphs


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
