"""What changed from one run to the next, in a few plain sentences and in any language."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from marmam.core._basics import gettext_noop
from marmam.core._reports.advice_sentences import Sentence
from marmam.core._reports.bridge_sentences import bridge_sentences
from marmam.core._reports.comparison_inputs import inputs_that_differ
from marmam.core._reports.language import Language
from marmam.core._runs import (
    ComparedRun,
    ComparedStock,
    ComparedTake,
    ComparisonRecord,
    abundance_is_within_error,
    take_is_within_error,
)

_ZONES = {
    "healthy": gettext_noop("healthy zone"),
    "cautious": gettext_noop("cautious zone"),
    "critical": gettext_noop("critical zone"),
    "unknown": gettext_noop("zone unknown"),
}
_A_YEAR = {
    "landed": gettext_noop("{animals} animals landed a year"),
    "all removals": gettext_noop("{animals} animals killed a year"),
}
_MOST_STOCKS = 6


def zone_name(zone: str, language: Language) -> str:
    return language.say(_ZONES[zone]) if zone in _ZONES else zone


def what_changed(record: ComparisonRecord, language: Language, *, in_full: bool) -> list[Sentence]:
    """Return any doubts about the runs, and then what changed. Unless it is `in_full`, nothing has a code name."""
    said = [
        Sentence(_labelled(run.label, text, language), warning=True)
        for run in record.runs
        for text in _doubts(run, language)
    ]
    for (old, new), counts in zip(pairwise(record.runs), record.differences, strict=True):
        inputs = inputs_that_differ(old, new, counts, language, in_full=in_full)
        texts = [*_stocks(old, new, language), *_year_of_advice(old, new, language), inputs]
        pair = language.say("From {old} to {new}", old=old.label, new=new.label) if len(record.runs) > 2 else ""
        said += [Sentence(_labelled(pair, text, language)) for text in texts]
    return said + bridge_sentences(record, language, in_full=in_full)


def _labelled(label: str, text: str, language: Language) -> str:
    return language.say("{label}: {text}", label=label, text=text) if label else text


def _doubts(run: ComparedRun, language: Language) -> Iterator[str]:
    if run.converged is False:
        yield language.say("Its fit did not converge, so its figures and the changes below are unreliable.")
    elif run.failed_a_check:
        yield language.say("It failed a check, so its figures are unreliable.")
    if run.is_simulated:
        yield language.say("Some of its data are simulated.")
    if run.has_earlier_advice:
        yield language.say("Its advice is shown as an earlier marmam gave it, and has not been through today's checks.")


def _stocks(old: ComparedRun, new: ComparedRun, language: Language) -> Iterator[str]:
    say = language.say
    pairs = [(before, stock) for stock in new.stocks if (before := old.stock(stock.region))]
    if not old.stocks or not new.stocks:
        yield say("Abundance and advice cannot be compared, since at least one of the models gives none.")
        return
    for before, after in pairs[:_MOST_STOCKS]:
        region = language.stored.name(after.region) if max(len(old.stocks), len(new.stocks)) > 1 else ""
        paragraphs = [
            _takes(before, after, language),
            [*_abundance(before, after, language), *_statistics(old, new, language)],
            _zone(before, after, language),
        ]
        for sentences in paragraphs:
            if text := " ".join(sentences):
                yield _labelled(region, text, language)
    if len(pairs) > _MOST_STOCKS:
        yield say("The table has the other stocks.")
    unpaired = {stock.region for stock in old.stocks} ^ {stock.region for stock in new.stocks}
    if unpaired:
        names = [language.stored.name(region) or say("the whole stock") for region in sorted(unpaired)]
        yield say("Only one of the assessments has these: {names}.", names=", ".join(names))


def _year_of_advice(old: ComparedRun, new: ComparedRun, language: Language) -> Iterator[str]:
    """Give the years of the advice, unless they have only moved on as far as the data have."""
    if old.advice_year is None or new.advice_year is None or old.advice_year == new.advice_year:
        return
    said = [
        language.say(
            "The earlier advice was for {old}, and the new advice is for {new}.",
            old=old.advice_year,
            new=new.advice_year,
        )
    ]
    if old.last_year is not None and new.last_year is not None:
        if new.advice_year - old.advice_year == new.last_year - old.last_year:
            return
        if old.last_year == new.last_year:
            said.append(language.say("Both assessments run to {year}.", year=new.last_year))
        else:
            said.append(language.say("The assessments run to {old} and {new}.", old=old.last_year, new=new.last_year))
    yield " ".join(said)


def _abundance(old: ComparedStock, new: ComparedStock, language: Language) -> Iterator[str]:
    say = language.say
    if old.shared is None or new.shared is None:
        if old.abundance is not None and new.abundance is not None:
            yield say("The assessments have no year in common, so revision cannot be told from growth.")
        return
    before = old.shared.estimate
    after = new.shared.estimate
    values = {"year": new.shared_year, "old": language.count(before), "new": language.count(after)}
    if before == after:
        yield say("The estimate for {year} stays at {new} animals.", year=values["year"], new=values["new"])
    elif not before:
        yield say("Abundance in {year} is put at {new}, and was put at {old}.", **values)
    else:
        change = _change(before, after, language)
        yield say("The estimate for {year} is revised from {old} to {new} animals ({change}).", change=change, **values)
    if abundance_is_within_error(old, new):
        yield say("That is within Monte Carlo error, the noise of the calculation.")
    if new.abundance is not None and new.year != new.shared_year and after:
        yield say(
            "In the new assessment, the stock itself then goes to {animals} in {year} ({change}).",
            animals=language.count(new.abundance.estimate),
            year=new.year,
            change=_change(after, new.abundance.estimate, language),
        )


def _statistics(old: ComparedRun, new: ComparedRun, language: Language) -> Iterator[str]:
    if {old.statistic, new.statistic} == {"mean", "median"}:
        yield language.say("One assessment gives means, and the other medians.")


def _change(before: float, after: float, language: Language) -> str:
    share = after / before - 1
    shown = language.percent(abs(share), 1 if abs(share) < 0.1 else 0)
    return f"+{shown}" if share >= 0 else f"-{shown}"


def _zone(old: ComparedStock, new: ComparedStock, language: Language) -> Iterator[str]:
    if old.zone and new.zone and old.zone != new.zone:
        names = {"old": zone_name(old.zone, language), "new": zone_name(new.zone, language)}
        yield language.say('The stock\'s standing changes from "{old}" to "{new}".', **names)


def _takes(old: ComparedStock, new: ComparedStock, language: Language) -> Iterator[str]:
    """Compare each kind of hunt that both runs have, or else the first of each. Hunts that change alike are one."""
    say = language.say
    in_both = [take for take in new.takes if any(take.hunt == one.hunt for one in old.takes)]
    after = in_both[0] if in_both else new.take_for({})
    before = old.take_for(after.hunt)
    if not before.basis or not after.basis:
        yield say("An earlier marmam gave no advised take, so the takes cannot be compared.")
        if before.quota is not None and after.quota is not None and before.hunt == after.hunt:
            quotas = {"old": language.animals(before.quota), "new": language.animals(after.quota)}
            yield say("The harvest rule's own quota was {old}, and is now {new}.", **quotas)
        return
    pairs = [(old.take_for(take.hunt), take) for take in in_both] or [(before, after)]
    if all(one.take is None for pair in pairs for one in pair):
        yield say("Neither assessment can advise a take.")
        return
    if len({_outcome(*pair, language) for pair in pairs}) > 1:
        for earlier, later in pairs:
            hunt = say("For the hunt with {hunt}", hunt=language.stored.text(later.name))
            text = " ".join(_of_one_hunt(replace(earlier, name=""), replace(later, name=""), language))
            yield _labelled(hunt, text, language)
    else:
        yield from _of_one_hunt(before, after, language)
        if len(pairs) > 1 and before.take and before.is_like(after) and before.take != after.take:
            yield say("The takes of the other hunts change in the same proportion.")
    yield from _other_grounds(old, new, before, after, language)


def _outcome(before: ComparedTake, after: ComparedTake, language: Language) -> object:
    """Return something that is the same for two hunts only if what is said of one's change is true of the other's."""
    if before.take and after.take and before.is_like(after):
        return _change(before.take, after.take, language)
    return before.take, after.take


def _of_one_hunt(before: ComparedTake, after: ComparedTake, language: Language) -> Iterator[str]:
    say = language.say
    values = {"old": _take(before, language), "new": _take(after, language)}
    if not before.is_like(after) or not before.take or not after.take:
        yield say("The advised take was {old}, and is now {new}.", **values)
        yield from _unlike(before, after, language)
    elif before.take == after.take:
        yield say("The advised take stays at {new}.", new=values["new"])
    else:
        change = _change(before.take, after.take, language)
        values["old"] = language.animals(before.take)
        yield say("The advised take goes from {old} to {new}, a change of {change}.", change=change, **values)
    if take_is_within_error(before, after):
        yield say("That is within Monte Carlo error, the noise of the calculation.")


def _take(take: ComparedTake, language: Language) -> str:
    if take.take is None:
        return language.say("withheld")
    if not take.take:
        return language.say("zero")
    shown = language.say(_A_YEAR[take.counts], animals=language.animals(take.take))
    return f"{shown} ({language.stored.text(take.name)})" if take.name else shown


def _unlike(old: ComparedTake, new: ComparedTake, language: Language) -> Iterator[str]:
    if not old.take or not new.take:
        return
    yield language.say("These do not count the same animals, so one is not a rise or a fall from the other.")
    if old.removals is not None and new.removals is not None:
        removals = {"old": language.animals(old.removals), "new": language.animals(new.removals)}
        yield language.say("Counting every animal killed, they come to {old} and {new} a year.", **removals)


def _other_grounds(
    old: ComparedStock, new: ComparedStock, before: ComparedTake, after: ComparedTake, language: Language
) -> Iterator[str]:
    """Say if the takes answer different questions."""
    say = language.say
    if old.rule is None and new.rule is not None:
        yield say("Only the new assessment was projected under a harvest rule.")
    elif old.rule is not None and new.rule is None:
        yield say("Only the earlier assessment was projected under a harvest rule.")
    elif old.rule != new.rule:
        yield say("The two follow different harvest rules.")
    elif {before.basis, after.basis} == {"pbr", "rule"}:
        yield say("One rests on the harvest rule, and the other on potential biological removal (PBR).")
