"""The advised take, its steps and any waivers, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from marmam.core._advice.take.sentences import explain_step, explain_take
from marmam.core._contract import Table
from marmam.core._runs import AdvisedTake, LedgerLine, StockAdvice, Waiver


def region_of(one: StockAdvice) -> Mapping[str, str]:
    return {"region": one.region} if one.region else {}


def _labelled_takes(advice: Sequence[StockAdvice]) -> Iterator[tuple[dict[str, Any], StockAdvice, AdvisedTake]]:
    for one in advice:
        for take in one.takes:
            hunt = {} if take.quota is None else take.quota.hunt
            yield {**region_of(one), **hunt}, one, take


def _side_by_side(labels: Sequence[Mapping[str, Any]], answers: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(labels), answers], axis="columns")


def waiver_words(waiver: Waiver) -> str:
    carried = f", for the data to {waiver.given_for} and not for these" if waiver.is_carried else ""
    return f'{waiver.name} is waived{carried}: "{waiver.reason}".'


def take_table(advice: Sequence[StockAdvice], waivers: Sequence[Waiver]) -> Table:
    labels = []
    answers = []
    for label, one, take in _labelled_takes(advice):
        answer = {
            "take": take.take,
            "basis": take.basis,
            "counts": take.counts,
            "why": " ".join([explain_take(take), *map(waiver_words, waivers)]),
            "rule_quota": None if take.quota is None else take.quota.allowed,
            "pbr": None if one.pbr is None else one.pbr.animals,
            "quota_mc_error": None if take.quota is None else take.quota.mc_error,
            "recent_removals": None if one.recent_removals is None else one.recent_removals.mean,
        }
        if take.quota is not None and take.quota.floor is not None:
            answer["floor"] = take.quota.floor.take
            answer["floor_mc_error"] = take.quota.floor.mc_error
        if waivers:
            answer["without_waivers"] = take.without_waivers
        labels.append(label)
        answers.append(answer)
    frame = pd.DataFrame(answers)
    frame = frame.astype(dict.fromkeys(frame.columns.difference(["basis", "counts", "why"]), float))
    caption = (
        "Animals a year. This already allows for the checks. A blank take means that no advice can be given. "
        "The basis is what the take comes from, and counts says which animals it is of. quota_mc_error is the Monte "
        "Carlo error of the rule's quota. That is about how far another seed would move it. recent_removals are the "
        "mean of all the animals on record as killed, over the last five such years. They leave out any that the model "
        "only assumes."
    )
    if "floor" in frame:
        caption += (
            " The advice starts from the floor, in place of the rule's quota. That is the quota which meets the rule "
            "in the futures that meet it with no take."
        )
    return Table("advised_take", "Advised take", _side_by_side(labels, frame), caption, "advice")


def steps_table(advice: Sequence[StockAdvice], waivers: Sequence[Waiver]) -> Table:
    labels = []
    answers = []
    for label, _, take in _labelled_takes(advice):
        for line in take.steps:
            labels.append(label)
            answers.append({"step": line.step, "take": line.take, "why": why_of_step(line, waivers)})
    return table_of_steps(_side_by_side(labels, pd.DataFrame(answers)))


def table_of_steps(frame: pd.DataFrame) -> Table:
    caption = "The take after each step, in animals a year. The last is the advised take. A blank means no advice."
    return Table("take_steps", "The steps of the advised take", frame.astype({"take": float}), caption, "advice")


def why_of_step(line: LedgerLine, waivers: Sequence[Waiver]) -> str:
    said = [explain_step(line), *(waiver_words(waiver) for waiver in waivers if waiver.name in line.waivers)]
    return " ".join(filter(None, said)) or "There is no advice to lower."


def waiver_tables(waivers: Sequence[Waiver]) -> list[Table]:
    if not waivers:
        return []
    rows = [(one.name, one.reason, one.given_for, one.is_carried) for one in waivers]
    frame = pd.DataFrame(rows, columns=["waived", "reason", "given_for", "carried"]).astype({"given_for": "Int64"})
    caption = (
        "given_for is the last year of the data that a waiver was given for. It is carried if these end in another."
    )
    return [Table("waivers", "Waivers", frame, caption, "advice")]
