"""The harvest rule's quota and PBR, in sentences."""

from collections.abc import Sequence

from marmam.core._advice import AIMS_BY_KIND, ChanceAim, ClosedAim, share_of_reference
from marmam.core._basics import gettext_noop
from marmam.core._reports.language import Language
from marmam.core._reports.ledger_sentences import is_pbr_itself
from marmam.core._runs import AdvisedTake, Floor, Quota, RuleRecord, StockAdvice

_LEVELS = {
    "precautionary": gettext_noop("the precautionary level"),
    "limit": gettext_noop("the limit"),
    "current": gettext_noop("today's abundance"),
    "n_max": gettext_noop("the largest abundance"),
    "mnpl": gettext_noop("the level of greatest productivity"),
}
_ERROR_OF_QUOTA = gettext_noop(
    "The rule's quota comes from simulation, and another run could move it by about {errors} (its Monte Carlo error)."
)
_ERROR_OF_FLOOR = gettext_noop(
    "The figure that the advice starts from is simulated, and another run could move it by about {errors} (its Monte "
    "Carlo error)."
)
_SHARES_OF_LARGEST = {"n70": 0.7, "n50": 0.5, "n30": 0.3}


def level_words(level: str, stock: StockAdvice, language: Language) -> str:
    """Return a level in words. The standing's two go by one name each, whatever a rule calls them."""
    level = dict(zip(stock.level_names, ("precautionary", "limit"), strict=True)).get(level, level)
    # These levels are shares of one number, and the standing's largest abundance may be another.
    has_another_largest = stock.standing.reference == "n_max" and "n70" not in stock.level_names
    if has_another_largest and level == "n_max":
        return language.say("the highest yearly estimate")
    if has_another_largest and level in _SHARES_OF_LARGEST:
        shown = language.percent(_SHARES_OF_LARGEST[level])
        return language.say("{share} of the highest yearly estimate", share=shown)
    if level in _SHARES_OF_LARGEST:
        return language.say("{share} of the largest abundance", share=language.percent(_SHARES_OF_LARGEST[level]))
    if (share := share_of_reference(level)) is not None:
        shown = language.percent(share, 0 if level[:-1].isdecimal() else 1)
        if stock.standing.reference == "k":
            return language.say("{share} of carrying capacity", share=shown)
        return language.say("{share} of the largest abundance", share=shown)
    if level.replace(".", "", 1).isdecimal():
        return language.say("{number} animals", number=language.animals(float(level)))
    return language.say(_LEVELS[level]) if level in _LEVELS else language.stored.name(level)


def _amounts(quotas: Sequence[Quota], language: Language) -> str:
    each = []
    for quota in quotas:
        amount = language.number(round(quota.allowed, 2))
        each.append(f"{amount} ({language.stored.text(quota.name)})" if quota.name else amount)
    return language.listed(each, either=True)


def rule_sentence(stock: StockAdvice, rule: RuleRecord, language: Language) -> str:
    """Say what the rule asks for, and give its own answer where that is not the advised take."""
    said = _rules_answer(stock, rule, language)
    above_the_quota = [take.quota for take in stock.takes if take.quota and (take.take or 0) > take.quota.allowed]
    floors = [quota.floor for quota in above_the_quota if quota.floor]
    if not floors:
        return said
    why_more = language.say(
        "That rule is only a default, so the advice leaves out the simulated futures that miss it whatever is taken."
    )
    return " ".join([said, why_more, *(_risk_of(floor, language) for floor in floors if floor.chance is not None)])


def _risk_of(floor: Floor, language: Language) -> str:
    assert floor.chance is not None
    return language.say(
        "With all the futures counted, {take} a year meets the rule with a probability of {chance}.",
        take=language.animals(floor.take),
        chance=language.chance(floor.chance),
    )


def _rules_answer(stock: StockAdvice, rule: RuleRecord, language: Language) -> str:
    say = language.say
    target = AIMS_BY_KIND[rule.kind]
    if isinstance(target, ClosedAim):
        return say(target.words)
    allows_none = all(quota.largest is None for quota in rule.quotas)
    if not isinstance(target, ChanceAim):
        if allows_none:
            return say("Even with no quota, other removals exceed what the harvest rule allows.")
        purpose = say(target.words, name=rule.name)
    else:
        level = level_words(rule.level, stock, language) if rule.level else ""
        aim = say(target.words, level=level, year=rule.last_year)
        chance = language.percent(rule.probability)
        if allows_none:
            return say(
                "Even with no take, it is not possible to {aim} with a probability of {chance}.", aim=aim, chance=chance
            )
        purpose = say(
            "The harvest rule sets the largest quota that would {aim}, with a probability of {chance}.",
            aim=aim,
            chance=chance,
        )
    if not any(overrules(take) for take in stock.takes):
        return purpose
    amounts = _amounts(rule.quotas, language)
    own_answer = say("That would be {quotas} animals a year, but the advice above overrules it.", quotas=amounts)
    return f"{purpose} {own_answer}"


def error_sentence(rule: RuleRecord, language: Language) -> str:
    """Give the Monte Carlo error of the rule's quota, and of any floor that the advice starts from."""
    of_quotas = [quota.mc_error for quota in rule.quotas]
    of_floors = [quota.floor.mc_error for quota in rule.quotas if quota.floor]
    said = []
    for sentence, errors in ((_ERROR_OF_QUOTA, of_quotas), (_ERROR_OF_FLOOR, of_floors)):
        shown = [language.number(float(f"{error:.2g}")) for error in errors if error]
        if shown:
            said.append(language.say(sentence, errors=language.listed(shown, either=True)))
    return " ".join(said)


def overrules(take: AdvisedTake) -> bool:
    return take.quota is not None and take.take != take.quota.allowed


def quota_terms(rule: RuleRecord, language: Language) -> str:
    """Say whose take the rule's quota is, what it counts, and what its projection assumes."""
    say = language.say
    said = []
    if taking := [quota for quota in rule.quotas if quota.largest]:
        if rule.quota_for:
            said.append(language.stored.sentences(rule.quota_for))
        elif any(quota.other_removals >= 1 for quota in taking):
            said.append(say("The quota does not cover every removal."))
        else:
            said.append(say("The quota covers all hunters together."))
        if rule.counts == "landed":
            said.append(say("It counts the animals landed."))
        else:
            said.append(say("It counts every animal killed, landed or not."))
        said += _what_it_comes_to(taking, language)
    if rule.assumes:
        said.append(language.stored.sentences(rule.assumes))
    else:
        said.append(say("The projection assumes that the climate and other removals stay as in the fitted years."))
    return " ".join(said)


def _what_it_comes_to(quotas: Sequence[Quota], language: Language) -> list[str]:
    """Give the animals that would be taken and killed, where those are not simply the quota."""
    say = language.say
    said = []
    falls_short = any(quota.falls_short for quota in quotas)
    if falls_short:
        taken = language.listed([language.count(quota.realised) for quota in quotas], either=True)
        said.append(
            say("Some years would have too few animals to fill it, so the take would average {taken}.", taken=taken)
        )
    if any(quota.removals > 1.005 * quota.realised for quota in quotas):
        removals = language.listed([language.count(quota.removals) for quota in quotas], either=True)
        if falls_short:
            sentence = gettext_noop("Counting every death that people cause, that smaller take is {removals} a year.")
        else:
            sentence = gettext_noop("Counting every death that people cause, it comes to {removals} a year.")
        said.append(say(sentence, removals=removals))
    return said


def years_sentence(stock: StockAdvice, language: Language) -> str:
    """Say which years the quota is simulated for, and what is assumed from the last data up to the advice."""
    say = language.say
    rule = stock.rule
    if rule is None:
        if stock.advice_year - stock.year <= 1 or stock.takes[0].take is None:
            return ""
        return say(
            "The advised take rests on the stock as it was in {year}, and not on a projection to {advice_year}.",
            year=stock.year,
            advice_year=stock.advice_year,
        )
    first = stock.first_take_year or rule.first_year
    last = first + rule.last_year - rule.first_year
    said = [say("Quotas are simulated as taken in every year from {first} to {last}.", first=first, last=last)]
    last_before_the_advice = min(stock.advice_year - 1, last)
    if first == last_before_the_advice:
        said.append(say("For want of data, that assumes that the quota was already taken in {year}.", year=first))
    elif first < last_before_the_advice:
        said.append(
            say(
                "For want of data, that assumes that the quota was already taken from {first} to {last}.",
                first=first,
                last=last_before_the_advice,
            )
        )
    elif first > stock.advice_year:
        said.append(say("Up to {year}, the model keeps the removals that it was given.", year=first - 1))
    if rule.further_years:
        judged_to = rule.last_year + rule.further_years
        said.append(say("The chances are judged up to {year}, when the last quota shows in the stock.", year=judged_to))
    if last < stock.advice_year:
        said.append(say("The simulation ends before {year}, the year of this advice.", year=stock.advice_year))
    return " ".join(said)


def pbr_sentence(stock: StockAdvice, language: Language) -> str:
    """Give PBR, unless it is the advised take, and what it rests on."""
    say = language.say
    pbr = stock.pbr
    if pbr is None:
        return ""
    said = []
    removals = [take.removals or 0 for take in stock.takes if take.take and take.basis == "rule"]
    if max(removals, default=0) > 1.001 * pbr.animals:
        said.append(
            say(
                "Potential biological removal (PBR) is {pbr} a year, counting all deaths that people cause. The "
                "advised take can exceed it, because PBR is meant for a stock that is poorly known.",
                pbr=language.animals(pbr.animals),
            )
        )
    elif not all(is_pbr_itself(stock, take) for take in stock.takes):
        said.append(
            say(
                "Potential biological removal (PBR) is {pbr} a year. It is a limit on all deaths that people cause, "
                "and not a quota.",
                pbr=language.animals(pbr.animals),
            )
        )
    if pbr.recovery_factor is not None:
        said.append(
            say(
                "PBR uses a recovery factor of {factor}, on a scale from 0.1 for an endangered stock to 1 for a "
                "healthy one.",
                factor=language.number(pbr.recovery_factor),
            )
        )
    if pbr.n_min_from == "last survey":
        said.append(say("PBR rests on the survey of {year}, which is below the fit.", year=pbr.n_min_year))
    if pbr.n_min_from == "surveyed year":
        said.append(say("PBR rests on abundance in {year}, the year of the last survey.", year=pbr.n_min_year))
    return " ".join(said)
