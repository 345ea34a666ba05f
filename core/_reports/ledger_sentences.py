"""The advised take and the steps that led to it, with the recent removals and any waivers, in any language."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from marmam.core._advice import STEP_TITLES, Wording, check_subject, explain_step, explain_take
from marmam.core._basics import gettext_noop
from marmam.core._reports.language import Language
from marmam.core._runs import AdviceRecord, AdvisedTake, LedgerLine, StockAdvice, Waiver, Zone

_ZONE_WITHOUT_WAIVERS: dict[Zone, str] = {
    "healthy": gettext_noop("The stock would be in the healthy zone."),
    "cautious": gettext_noop("The stock would be in the cautious zone."),
    "critical": gettext_noop("The stock would be in the critical zone."),
    "unknown": gettext_noop("The stock's zone would be unknown."),
}


class LedgerRow(NamedTuple):
    step: str
    take: str
    why: str


@dataclass(frozen=True, kw_only=True)
class ShownTake:
    """The advice for the kinds of hunt that get it for the same reasons.

    Attributes:
        hunts: Their names, if the stock's other hunts get other advice.
        headline: The advised take.
        why: The reason that counts for most.
        ledger: The start and the steps that mattered, or nothing if none did.
        ledger_title: The region and the kinds of hunt that its takes are for, in their order.
    """

    hunts: str
    headline: str
    why: str
    ledger: Sequence[LedgerRow]
    ledger_title: str


def labelled(label: str, text: str, language: Language) -> str:
    return language.say("{label}: {text}", label=label, text=text) if label else text


def shown_takes(stock: StockAdvice, language: Language) -> list[ShownTake]:
    wording = Wording(language.say, language.animals, language.chance, language.percent, language.number)
    alike: dict[tuple[str, str], list[AdvisedTake]] = {}
    for take in stock.takes:
        alike.setdefault((take.basis, explain_take(take, wording)), []).append(take)
    shown = []
    for (_, whole_reason), takes in alike.items():
        names = [language.stored.text(take.quota.name) for take in takes if take.quota]
        hunts = language.listed(names, either=True) if len(alike) > 1 else ""
        ledger = _ledger(takes, wording, language)
        first = takes[0]
        if ledger:
            why = explain_step(_weightiest(first.steps), wording)
            if first.take and len(ledger) > 2:
                why += " " + language.say("Other steps lower it too, as the table of steps shows.")
        elif not (first.steps and first.take):
            why = whole_reason
        elif first.quota is None:
            why = language.say("No harvest rule has been run.")
        else:
            why = f"{whole_reason} {language.say('No later step lowers it.')}"
        headline = _headline(stock, takes, language)
        title = ", ".join(filter(None, [language.stored.name(stock.region), " / ".join(names)]))
        shown.append(ShownTake(hunts=hunts, headline=headline, why=why, ledger=ledger, ledger_title=title))
    return shown


def is_pbr_itself(stock: StockAdvice, take: AdvisedTake) -> bool:
    if take.take is None or stock.pbr is None or (take.basis, take.counts) != ("pbr", "all removals"):
        return False
    return not take.steps or math.isclose(take.take, stock.pbr.animals)


def _headline(stock: StockAdvice, takes: Sequence[AdvisedTake], language: Language) -> str:
    say = language.say
    first = takes[0]
    if first.take is None:
        return say("No advice can be given on how many animals may be taken.")
    if not first.take:
        return say("No take is advised.")
    amounts = _of_each_hunt(takes, [take.take for take in takes], language)
    if is_pbr_itself(stock, first):
        return say(
            "The advised take is at most {take} animals a year. That is potential biological removal (PBR), and it "
            "counts all deaths that people cause.",
            take=amounts,
        )
    if first.counts == "landed":
        return say("The advised take is at most {take} animals landed a year.", take=amounts)
    if first.basis == "pbr":
        return say(
            "The advised take is at most {take} animals a year, counting all deaths that people cause.", take=amounts
        )
    return say("The advised take is at most {take} animals killed a year, landed or not.", take=amounts)


def show_take(take: AdvisedTake, animals: float | None, language: Language) -> str:
    """Show a number of `animals` in the ledger of a `take`. A rule's own quota keeps every digit."""
    if animals is None:
        return language.say("no advice")
    if take.quota is not None and animals == take.quota.allowed:
        return language.number(round(animals, 2))
    return language.animals(animals)


def _of_each_hunt(takes: Sequence[AdvisedTake], amounts: Sequence[float | None], language: Language) -> str:
    """Show an amount for each kind of hunt with its name, or only one if they are all alike."""
    shown = [show_take(take, amount, language) for take, amount in zip(takes, amounts, strict=True)]
    if len(set(shown)) == 1:
        return shown[0]
    named = [_with_its_hunt(amount, take, language) for take, amount in zip(takes, shown, strict=True)]
    return language.listed(named, either=True)


def _with_its_hunt(amount: str, take: AdvisedTake, language: Language) -> str:
    if take.quota is None or not take.quota.name:
        return amount
    return f"{amount} ({language.stored.text(take.quota.name)})"


def _ledger(takes: Sequence[AdvisedTake], wording: Wording, language: Language) -> list[LedgerRow]:
    rows = []
    for number, line in enumerate(takes[0].steps):
        if line.matters:
            amounts = [show_take(take, take.steps[number].take, language) for take in takes]
            shown = amounts[0] if len(set(amounts)) == 1 else " / ".join(amounts)
            rows.append(LedgerRow(language.say(STEP_TITLES[line.step]), shown, explain_step(line, wording)))
    return rows if len(rows) > 1 else []


def _weightiest(lines: Sequence[LedgerLine]) -> LedgerLine:
    """Return the last step that ended the take, or else the one that cut most from it."""
    mattered = [line for line in lines if line.matters]
    if not mattered[-1].take:
        return mattered[-1]
    cuts = [(before.take or 0) - (after.take or 0) for before, after in itertools.pairwise(mattered)]
    return mattered[1 + cuts.index(max(cuts))]


def removals_sentence(stock: StockAdvice, language: Language) -> str:
    """Set the recent removals beside the advised take, for the first kind of hunt."""
    say = language.say
    recent = stock.recent_removals
    advised = stock.takes[0]
    if not advised.steps:  # an earlier marmam kept no note of them
        return ""
    if recent is None:
        return say("No recent removals are on record to set beside this.")
    animals = language.animals(recent.mean)
    if recent.first_year == recent.last_year:
        said = [say("Recorded removals were {animals} in {year}.", animals=animals, year=recent.last_year)]
    else:
        said = [
            say(
                "Recorded removals averaged {animals} a year from {first} to {last}.",
                animals=animals,
                first=recent.first_year,
                last=recent.last_year,
            )
        ]
    if advised.removals is None:
        return said[0]
    if advised.quota is not None and not advised.quota.counts_every_death:
        said.append(
            say(
                "Counted in the same way, with animals lost and any other hunts, the whole of the advised take would "
                "come to {animals}.",
                animals=_with_its_hunt(language.animals(advised.removals), advised, language),
            )
        )
    if advised.is_exceeded_by(recent.mean):
        said.append(say("So the recorded removals are above the advice."))
    else:
        said.append(say("So the recorded removals are within the advice."))
    return " ".join(said)


def waiver_sentences(advice: AdviceRecord, language: Language, *, in_words: bool = False) -> list[str]:
    """Give the reason for each waiver, and then what the advice would be with none.

    An analyst is told what was waived by its name, and a manager `in_words`.
    """
    said = [_waiver(one, _what_is_waived(one, language) if in_words else one.name, language) for one in advice.waivers]
    if not said:
        return []
    for stock in advice.stocks:
        said.append(labelled(language.stored.name(stock.region), _without_waivers(stock, language), language))
    return said


def _what_is_waived(waiver: Waiver, language: Language) -> str:
    if subject := check_subject(waiver.name):
        return language.say(subject)
    if waiver.name in STEP_TITLES:
        return language.say('the step "{title}" of the advised take', title=language.say(STEP_TITLES[waiver.name]))
    return language.say("one of the model's own checks")


def _waiver(waiver: Waiver, what: str, language: Language) -> str:
    reason = language.stored.name(waiver.reason)
    said = language.say('Waived: {what}. The reason given is "{reason}".', what=what, reason=reason)
    if not waiver.is_carried:
        return said
    carried = language.say(
        "That was given for the data to {year}, and has been carried into another year's.", year=waiver.given_for
    )
    return f"{said} {carried}"


def _without_waivers(stock: StockAdvice, language: Language) -> str:
    say = language.say
    amounts = [take.without_waivers for take in stock.takes]
    if all(amount is None for amount in amounts):
        said = say("With no waiver, no advice could be given.")
    elif not any(amounts):
        said = say("With no waiver, no take would be advised.")
    else:
        shown = _of_each_hunt(stock.takes, amounts, language)
        said = say("With no waiver, the advised take would be {take} a year.", take=shown)
    if stock.zone_without_waivers is None or stock.zone_without_waivers == stock.standing.zone:
        return said
    return f"{said} {say(_ZONE_WITHOUT_WAIVERS[stock.zone_without_waivers])}"
