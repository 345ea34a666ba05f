"""What a run's checks add up to, which of its answers they undermine, and what a manager is told of them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from marmam.core._advice.checks import CHECKS, CHECKS_BY_NAME
from marmam.core._advice.checks.status import Status
from marmam.core._advice.reason import sentences_by_key
from marmam.core._contract import CheckStatus, Judgement, each_at_its_worst, is_worse

_CAUSES = sentences_by_key(cause for check in CHECKS for cause in check.causes)


def of_the_fit(checks: Iterable[Judgement]) -> list[Judgement]:
    """Leave out the check that judges the stock itself, since a stock in trouble is no fault of the fit."""
    return [one for one in checks if one.check != Status.name]


def failures(checks: Iterable[Judgement]) -> list[Judgement]:
    return [one for one in checks if one.status == "fail"]


def undermines_every_answer(name: str) -> bool:
    """Say whether a failure of the check of this `name` marks every answer, as that of a plugin's own does."""
    return name not in CHECKS_BY_NAME or CHECKS_BY_NAME[name].undermines_every_answer


def marks(checks: Iterable[Judgement], rests_on: Collection[str], group: str = "") -> list[str]:
    """Return a few words for each failed check that undermines an answer, which may be of one colony or region."""
    found = []
    for failure in failures(checks):
        if group in failure.spares:
            continue
        if undermines_every_answer(failure.check) or failure.check in rests_on:
            in_part = " in part" if failure.spares and not group else ""
            found.append(_mark_of(failure.check) + in_part)
    return found


def _mark_of(name: str) -> str:
    if name in CHECKS_BY_NAME and CHECKS_BY_NAME[name].mark:
        return CHECKS_BY_NAME[name].mark
    return f"fails the {name} check"


def doubt(checks: Iterable[Judgement], rests_on: Collection[str], group: str = "") -> str:
    """Return the words that stand beside an answer, or nothing if no check that it rests on has failed."""
    return "; ".join(marks(checks, rests_on, group))


def cause_sentences(judgement: Judgement) -> list[str]:
    """Return the English sentence of each cause that the host knows. A plugin's own check may have none."""
    return [_CAUSES[cause] for cause in judgement.causes if cause in _CAUSES]


def check_subject(name: str) -> str:
    """Return the English for what the check of this `name` is, or nothing if it is not one of the host's."""
    return CHECKS_BY_NAME[name].subject if name in CHECKS_BY_NAME else ""


def untested_sentence(judgement: Judgement) -> str:
    """Return the English sentence that says that a check could not be made, or nothing if that does not matter."""
    if judgement.status == "untested" and judgement.check in CHECKS_BY_NAME:
        return CHECKS_BY_NAME[judgement.check].if_untested
    return ""


def worst_of(runs: Mapping[str, Sequence[Judgement]]) -> list[Judgement]:
    """Return each check at its worst among several named fits or regions."""
    worst: dict[str, Judgement] = {}
    for name, checks in runs.items():
        for one in checks:
            if one.check not in worst or is_worse(one, worst[one.check]):
                worst[one.check] = replace(one, detail=f"{name}: {one.detail}")
    return list(worst.values())


def worst_of_regions(regions: Mapping[str, Sequence[Judgement]]) -> list[Judgement]:
    """Return each check at its worst. Among several regions it names that one, and spares those that did not fail."""
    if len(regions) == 1:
        (only,) = regions.values()
        return list(only)
    failed = {region: {one.check for one in failures(checks)} for region, checks in regions.items()}
    worst = []
    for one in worst_of(regions):
        spared = tuple(region for region in regions if one.check not in failed[region])
        worst.append(replace(one, spares=spared) if one.status == "fail" else one)
    return worst


def with_own(hosts: Iterable[Judgement], own: Iterable[Judgement]) -> list[Judgement]:
    """Let a plugin's `own` rows replace the `hosts` of the same names. One that is untested hides no fault."""
    rows = {one.check: one for one in hosts}
    for one in each_at_its_worst(own):
        found_a_fault = one.check in rows and rows[one.check].status in ("caution", "fail")
        if not (one.status == "untested" and found_a_fault):
            rows[one.check] = one
    return list(rows.values())


def overruled(hosts: Iterable[Judgement], own: Iterable[Judgement]) -> list[Judgement]:
    """Return those of the `hosts` that failed, and that a plugin's `own` rows replace with something better."""
    failed = failures(hosts)
    still_failed = {one.check for one in failures(with_own(failed, own))}
    return [one for one in failed if one.check not in still_failed]


def sum_up(checks: Sequence[Judgement]) -> str:
    """Return one sentence on the checks, which tells a stock in trouble from a fit in trouble."""
    failed = _names_with("fail", checks)
    cautions = _names_with("caution", checks)
    passed = _names_with("pass", checks)
    parts = []
    if failed:
        parts.append(f"FAILED on {_joined(failed)}, so do not rely on the marked answers")
    if cautions:
        parts.append(f"caution on {_joined(cautions)}")
    if len(passed) > 1 and not parts:
        parts.append(f"all {len(passed)} that apply passed")
    elif passed:
        parts.append(f"{len(passed)} passed")

    statuses = {one.check: one.status for one in checks}
    if statuses.get(Status.name) == "fail":
        parts.append("the stock itself is below its limit")
    elif statuses.get(Status.name) == "caution":
        parts.append("the stock itself is below its precautionary level")
    if not parts:
        return "Checks: none applies to this model."
    return f"Checks: {'; '.join(parts)}."


def _names_with(status: CheckStatus, checks: Iterable[Judgement]) -> list[str]:
    return [one.check for one in of_the_fit(checks) if one.status == status]


def _joined(names: Sequence[str]) -> str:
    *others, last = names
    if not others:
        return last
    return f"{', '.join(others)} and {last}"
