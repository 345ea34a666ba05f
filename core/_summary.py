"""The verbs that read a run back in the terminal: `summary` and `diagnose`."""

import itertools
from collections.abc import Sequence

import pandas as pd

from marmam.core._corrections import notices_of_run
from marmam.core._diagnostics import worst_first
from marmam.core._errors import InputError
from marmam.core._results import Finding
from marmam.core._run import DIAGNOSTICS, REPORT, RunLike, as_run


def summary(run: RunLike) -> str:
    """Return the run in a screenful: any caveats, the verdict, the answers, and the warnings."""
    run = as_run(run)
    example = f", example {run.record['example']}" if run.record.get("example") else ""
    blocks = [f"{run.record['title']} ({run.model}{example})", *run.record["caveats"]]
    blocks += [run.verdict.message] * (run.verdict.converged is not None)
    for group, findings in itertools.groupby(run.findings, key=lambda finding: finding.group):
        blocks.append(_findings(group, list(findings)))
    if warnings := [*notices_of_run(run), *run.warnings]:
        blocks.append("\n".join(f"Warning: {warning}" for warning in warnings))
    places = [f"Tables: {run.path / 'tables'} ({', '.join(run.table_names)})"] if run.table_names else []
    return "\n\n".join([*blocks, "\n".join([*places, f"Report: {run.path / REPORT}"])])


def diagnose(run: RunLike) -> pd.DataFrame:
    """Return ArviZ's rank-normalised R-hat, ESS and Monte Carlo error for each quantity, worst first."""
    run = as_run(run)
    if not run.has(DIAGNOSTICS) and run.verdict.rhat is None:
        raise InputError(f"{run.path} has no chains to diagnose. {run.verdict.message}")
    return worst_first(run.diagnostics()).reset_index(drop=True)


def _findings(group: str, findings: Sequence[Finding]) -> str:
    label_width = max(len(finding.label) for finding in findings)
    value_width = max(len(finding.value) for finding in findings)
    lines = [group] if group else []
    for finding in findings:
        interval = f"  (95% interval {finding.interval})" if finding.interval else ""
        lines.append(f"  {finding.label:<{label_width}}  {finding.value:>{value_width}}{interval}")
    return "\n".join(lines)
