"""A run's stored answers, with the doubt that any failed check casts on them."""

from dataclasses import replace

from marmam.core._advice import doubt
from marmam.core._contract import Finding
from marmam.core._runs import IGNORED_FAILURE, PartName, StoredRun, TableEntry

_ALLOW_FOR_FAILURES = ("checks", "advised_take", "take_steps", "waivers")


def findings_of(run: StoredRun, part: PartName) -> list[Finding]:
    """Return the findings of one of the run's parts."""
    checks = run.checks
    findings = []
    for one in run.manifest.part(part).findings:
        is_of_one_fit = run.manifest.batch is not None and one.key == "advised_take"  # so it has that fit's own doubt
        findings.append(one if is_of_one_fit else replace(one, doubt=doubt(checks, one.rests_on, one.group)))
    return findings


def all_findings(run: StoredRun) -> list[Finding]:
    return [finding for part in run.manifest.parts for finding in findings_of(run, part)]


def table_doubt(run: StoredRun, table: TableEntry) -> str:
    """Return the words that stand beside one of a run's tables, or nothing if no check that it rests on has failed."""
    name = table.name.removeprefix("marmam_")
    if name == "advised_take" and _has_withdrawn_takes(run):
        return "it ignores a failed check, and is withdrawn"
    if name in _ALLOW_FOR_FAILURES:
        return ""
    return doubt(run.checks, table.rests_on)


def _has_withdrawn_takes(run: StoredRun) -> bool:
    return any(IGNORED_FAILURE in take.reasons for stock in run.manifest.advice.stocks for take in stock.takes)
