"""A run's advice in a few sentences, from the record that it has stored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from marmam.core._advice import STILL_GROWING, QuotaCheck, Reference, doubt, explain_standing, failures, of_the_fit
from marmam.core._basics import gettext_noop
from marmam.core._contract import Finding
from marmam.core._reports.check_sentences import what_happened
from marmam.core._reports.doubted_answers import findings_of
from marmam.core._reports.language import Language
from marmam.core._reports.ledger_sentences import (
    is_pbr_itself,
    labelled,
    removals_sentence,
    shown_takes,
    waiver_sentences,
)
from marmam.core._reports.rule_sentences import error_sentence, pbr_sentence, quota_terms, rule_sentence, years_sentence
from marmam.core._runs import StockAdvice, StoredRun, Zone, holds_earlier_advice

type Topic = Literal["abundance", "zone", "rule", "take"]

_MOST_HEADLINES = 2
_ZONES: dict[Zone, str] = {
    "healthy": gettext_noop(
        "In {year} the stock is in the healthy zone, above its precautionary level of {upper}, with a probability of "
        "{chance}."
    ),
    "cautious": gettext_noop(
        "In {year} the stock is in the cautious zone, between its limit of {lower} and its precautionary level of "
        "{upper}, with a probability of {chance}."
    ),
    "critical": gettext_noop(
        "In {year} the stock is in the critical zone, below its limit of {lower}, with a probability of {chance}."
    ),
}
_INTERVALS = {"credible": gettext_noop("95% credible interval"), "confidence": gettext_noop("95% confidence interval")}


@dataclass(frozen=True)
class Sentence:
    """One sentence of the advice.

    Attributes:
        text: Its words.
        warning: Whether it is set in bold.
        detail: Whether it is left off the report's first screen.
        topic: What it is about, which gives it its place in a research document.
    """

    text: str
    warning: bool = False
    detail: bool = False
    topic: Topic = "take"


def leading(run: StoredRun) -> list[Finding]:
    found = findings_of(run, "fit")
    return [one for one in found if one.leading] or found


def interval_name(run: StoredRun, language: Language) -> str:
    return language.say(_INTERVALS[run.manifest.intervals])


def advice_sentences(run: StoredRun, language: Language) -> list[Sentence]:
    """Return any failed checks, then the advised take, and then what it rests on."""
    said = list(_failures(run, language))
    advice = run.manifest.advice
    if advice.predates_the_ledger:
        predates = language.say(
            "This advice was stored by an earlier marmam, and predates today's checks. Do not rely on its zone or its "
            "advised take."
        )
        said.insert(0, Sentence(predates, warning=True))
    for stock in advice.stocks:
        region = language.stored.name(stock.region)
        said += [Sentence(labelled(region, text, language)) for text in _takes(stock, language)]
    said += [Sentence(text, warning=True) for text in waiver_sentences(advice, language, in_words=True)]
    for stock in advice.stocks:
        region = language.stored.name(stock.region) if len(advice.stocks) > 1 else ""
        said += [replace(one, text=labelled(region, one.text, language)) for one in _stock(run, stock, language)]
    if advice.stocks:
        return said
    said += _headlines(run, language)
    if not holds_earlier_advice(run.manifest) and any(one.key == "pbr" and not one.doubt for one in leading(run)):
        return [*said, Sentence(language.say("PBR is a limit on all deaths that people cause, and not a quota."))]
    if not holds_earlier_advice(run.manifest):
        return [*said, Sentence(language.say("This analysis gives no advice on how many animals may be taken."))]
    earlier = language.say(
        "This analysis was stored by an earlier marmam, and has not been through today's checks. Do not rely on any "
        "zone, PBR or quota in it."
    )
    return [Sentence(earlier, warning=True), *said]


def _failures(run: StoredRun, language: Language) -> Iterator[Sentence]:
    failed = failures(of_the_fit(run.checks))
    if not failed:
        return
    count = language.say("A check failed.") if len(failed) == 1 else language.say("Several checks failed.")
    causes = dict.fromkeys(sentence for one in failed for sentence in what_happened(one, language))
    marked = language.say("Do not rely on what is marked as unreliable.")
    yield Sentence(" ".join([count, *causes, marked]), warning=True)


def _marked(text: str, is_doubted: bool, language: Language) -> str:
    return language.say("Unreliable: {text}", text=text) if is_doubted and text else text


def _takes(stock: StockAdvice, language: Language) -> list[str]:
    """Return the advised take with its main reason, and with the recent removals beside the first."""
    first, *others = [
        labelled(one.hunts, f"{one.headline} {one.why}", language) for one in shown_takes(stock, language)
    ]
    return [f"{first} {removals_sentence(stock, language)}".rstrip(), *others]


def _stock(run: StoredRun, stock: StockAdvice, language: Language) -> Iterator[Sentence]:
    def marked(text: str, *rests_on: str) -> str:
        return _marked(text, bool(doubt(run.checks, rests_on, stock.region)), language)

    size = _size(run, stock, language)
    if stock.trend_failed:
        yield Sentence(marked(size), topic="abundance")
        yield from (Sentence(text, topic="abundance") for text in _survey_change(stock, language))
    else:
        yield Sentence(marked(" ".join([size, *_fitted_change(stock, language)])), topic="abundance")

    standing = stock.standing
    why = explain_standing(standing, language.say, language.count)
    if standing.probability is None:
        yield Sentence(" ".join([language.say("The stock's zone is unknown."), why]), topic="zone")
    else:
        zone = language.say(
            _ZONES[standing.zone],
            year=standing.year,
            upper=language.count(standing.precautionary),
            lower=language.count(standing.limit),
            chance=language.chance(standing.probability),
        )
        yield Sentence(marked(zone, Reference.name), topic="zone")
        yield Sentence(marked(why, Reference.name), detail=True, topic="zone")

    if stock.rule is not None:
        yield Sentence(
            marked(rule_sentence(stock, stock.rule, language), Reference.name, QuotaCheck.name), topic="rule"
        )
        terms = [quota_terms(stock.rule, language), error_sentence(stock.rule, language)]
        yield Sentence(" ".join(filter(None, terms)), detail=True, topic="rule")
    if pbr := pbr_sentence(stock, language):
        is_advised = all(is_pbr_itself(stock, take) for take in stock.takes)
        yield Sentence(pbr if is_advised else marked(pbr), detail=True)
    yield _dates(stock, language)


def _dates(stock: StockAdvice, language: Language) -> Sentence:
    """Give the years of the advice, the last survey and the quota. They are no detail if years are unaccounted for."""
    if stock.last_survey_year is None:
        dated = gettext_noop("This advice is for {year}.")
    elif stock.surveyed_in_parts:
        dated = gettext_noop("This advice is for {year}. Every region was last surveyed in {survey} or later.")
    else:
        dated = gettext_noop("This advice is for {year}. The last survey was in {survey}.")
    said = language.say(dated, year=stock.advice_year, survey=stock.last_survey_year)
    follows_the_data = stock.advice_year - stock.year <= 1
    return Sentence(f"{said} {years_sentence(stock, language)}".rstrip(), detail=follows_the_data)


def _size(run: StoredRun, stock: StockAdvice, language: Language) -> str:
    size = stock.abundance
    if stock.counts_only:
        return language.say(
            "The animals counted, which may not be the whole stock, are estimated at {size} in {year}.",
            size=language.count(size.estimate),
            year=stock.year,
        )
    if size.lower is None or size.upper is None:
        return language.say(
            "The stock is estimated at {size} animals in {year}.", size=language.count(size.estimate), year=stock.year
        )
    return language.say(
        "The stock is estimated at {size} animals in {year} ({interval}: {lower} to {upper}).",
        size=language.count(size.estimate),
        year=stock.year,
        interval=interval_name(run, language),
        lower=language.count(size.lower),
        upper=language.count(size.upper),
    )


def _survey_change(stock: StockAdvice, language: Language) -> Iterator[str]:
    change = stock.survey_change
    if change is not None and change.rate.estimate < 0:
        yield language.say(
            "By {last} the surveys were falling by about {rate} a year, beyond any recorded removals.",
            last=change.last_year,
            rate=language.percent(-change.rate.estimate, 1),
        )


def _fitted_change(stock: StockAdvice, language: Language) -> Iterator[str]:
    if stock.change is None:
        return
    rate = stock.change.rate
    may_be_level = rate.lower is not None and rate.upper is not None and rate.lower <= 0 <= rate.upper
    if may_be_level and rate.estimate > 0 and STILL_GROWING.key in stock.standing.doubts:
        sentence = gettext_noop("From {first} to {last} it probably grew, by about {rate} a year.")
    elif abs(rate.estimate) < 0.0005 or may_be_level:
        sentence = gettext_noop("From {first} to {last} it shows no clear trend.")
    elif rate.lower is None and rate.estimate > 0:
        sentence = gettext_noop("From {first} to {last} its estimate rose by {rate} a year. That rate has no interval.")
    elif rate.lower is None:
        sentence = gettext_noop("From {first} to {last} its estimate fell by {rate} a year. That rate has no interval.")
    elif rate.estimate > 0:
        sentence = gettext_noop("From {first} to {last} it grew by about {rate} a year.")
    else:
        sentence = gettext_noop("From {first} to {last} it declined by about {rate} a year.")
    yield language.say(
        sentence,
        first=stock.change.first_year,
        last=stock.change.last_year,
        rate=language.percent(abs(rate.estimate), 1),
    )


def _headlines(run: StoredRun, language: Language) -> Iterator[Sentence]:
    findings = leading(run)
    headlines = findings[:_MOST_HEADLINES]
    for finding in headlines:
        one = language.stored.finding(finding)
        what = f"{one.label} ({one.group})" if one.group else one.label
        if one.interval:
            name = interval_name(run, language)
            said = language.say(
                "{what}: {value} ({name}: {interval}).", what=what, value=one.value, name=name, interval=one.interval
            )
        else:
            said = language.say("{what}: {value}.", what=what, value=one.value)
        yield Sentence(_marked(f"{said} {one.note}".rstrip(), bool(one.doubt), language))
    groups_shown = {finding.group for finding in headlines}
    shows_only_named_groups = all(finding.group for finding in headlines)
    has_other_groups = any(finding.group not in groups_shown for finding in findings)
    if shows_only_named_groups and has_other_groups:
        yield Sentence(language.say("These are only the first results. The table of estimates gives the others."))
