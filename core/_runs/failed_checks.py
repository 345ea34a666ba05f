"""What a run's checks add up to, and which of its answers they undermine."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from marmam.core._contract import Judgement

SEVERITY = ("untested", "pass", "caution", "fail")
# These undermine only the answers that name them. Any other failure undermines them all.
_NARROW = ("reference", "status", "quota")
_DOUBTS = {"convergence": "not converged", "status": "the stock is below its limit", "quota": "cannot be filled"}


def latest(checks: Iterable[Judgement]) -> list[Judgement]:
    """Let a later row replace an earlier one of the same name, in its place."""
    return list({one.check: one for one in checks}.values())


def stored_checks(parts: Mapping[str, Any]) -> list[Judgement]:
    """Return the checks of all of a run's parts. The host's come first, and a plugin's own replace them."""
    in_order = sorted(parts, key=lambda name: name != "advice")
    rows = [row for name in in_order for row in parts[name].get("checks", ())]
    return latest(Judgement(row["check"], row["status"], row["detail"], tuple(row.get("causes", ()))) for row in rows)


def broad_failures(checks: Iterable[Judgement]) -> list[Judgement]:
    """Return the failed checks that undermine every answer of the fit."""
    return [one for one in checks if one.status == "fail" and one.check not in _NARROW]


def doubt(checks: Sequence[Judgement], rests_on: Sequence[str]) -> str:
    """Return the words that stand beside an answer, or nothing if no check that it rests on has failed."""
    failed = [c.check for c in checks if c.status == "fail" and (c.check not in _NARROW or c.check in rests_on)]
    return "; ".join(_DOUBTS.get(name, f"fails the {name} check") for name in failed)


def table_doubt(checks: Sequence[Judgement], table: Mapping[str, Any]) -> str:
    """Return the same for a table's entry in the run. The checks and the advised take already allow for failures."""
    if table["name"].removeprefix("marmam_") in ("checks", "advised_take"):
        return ""
    return doubt(checks, table.get("rests_on", ()))


def sum_up(checks: Sequence[Judgement]) -> str:
    """Return one sentence on the checks, which tells a stock in trouble from a fit in trouble."""

    def named(status: str) -> list[str]:
        return [one.check for one in checks if one.status == status and one.check != "status"]

    def listed(names: Sequence[str]) -> str:
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    failed = named("fail")
    cautions = named("caution")
    passed = named("pass")
    parts = []
    if failed:
        parts.append(f"FAILED on {listed(failed)}, so do not rely on the marked answers")
    if cautions:
        parts.append(f"caution on {listed(cautions)}")
    if len(passed) > 1 and not parts:
        parts.append(f"all {len(passed)} that apply passed")
    elif passed:
        parts.append(f"{len(passed)} passed")
    stands = {"fail": "below its limit", "caution": "below its precautionary level"}
    for one in checks:
        if one.check == "status" and one.status in stands:
            parts.append(f"the stock itself is {stands[one.status]}")
    return f"Checks: {'; '.join(parts) or 'none applies to this model'}."
