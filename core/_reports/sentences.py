"""A run's advice in a few sentences, from the facts that it has stored."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from marmam.core._contract import Finding
from marmam.core._reports.language import Language, later
from marmam.core._runs import Run, doubt

_MOST_HEADLINES = 2
_ZONES = {
    "healthy": later("It is in the healthy zone, above its precautionary level of {upper}."),
    "cautious": later(
        "It is in the cautious zone, between its limit of {lower} and its precautionary level of {upper}."
    ),
    "critical": later("It is in the critical zone, below its limit of {lower}."),
}
_CHECKS = {
    "convergence": later("convergence"),
    "data": later("the source of the data"),
    "fit": later("the fit to the data"),
    "information": later("what the data can tell"),
    "reference": later("the reference levels"),
    "scale": later("the units of the removals"),
    "recency": later("the age of the last survey"),
    "quota": later("the quota"),
}


def facts_of(run: Run, part: str) -> Mapping[str, Any]:
    """A run from before there were checks has the fit's facts with the checks that it was given later."""
    parts = run.record["parts"]
    return dict(parts.get(part, {}).get("facts") or parts.get("checks" * (part == "fit"), {}).get("facts", {}))


def findings_of(run: Run, part: str) -> list[Finding]:
    return [run._finding(one) for one in run.record["parts"].get(part, {}).get("findings", ())]


def leading(run: Run) -> list[Finding]:
    found = findings_of(run, "fit")
    return [one for one in found if one.leading] or found


def translated(finding: Finding, language: Language) -> Finding:
    texts: dict[str, Any] = {
        key: language.stored(getattr(finding, key)) for key in ("label", "value", "interval", "note")
    }
    group = ", ".join(language.stored(part, needed=False) for part in finding.group.split(", "))
    return replace(finding, group=group, **texts)


def zone_of(run: Run) -> tuple[str, list[float]] | None:
    """Return the stock's zone with its precautionary level and limit, or nothing if those cannot be trusted."""
    facts = {**facts_of(run, "fit"), **facts_of(run, "projection")}
    untested = any(one.check == "status" and one.status == "untested" for one in run.checks)
    return None if untested or "zone" not in facts else (facts["zone"], facts["levels"])


def advice_sentences(run: Run, language: Language) -> list[str]:
    """Return abundance, trend, zone, the take, and the checks. If the checks undermine it all, they come first."""
    facts = facts_of(run, "fit")
    said = list(_stock(run, facts, language) if "abundance" in facts else _headlines(run, language))
    said.append(_take(run, facts, language))
    if not run.checks:
        return said
    return [_checks(run, language), *said] if doubt(run.checks, ()) else [*said, _checks(run, language)]


def _stock(run: Run, facts: Mapping[str, Any], language: Language) -> Iterator[str]:
    size, lower, upper = map(language.count, facts["abundance"])
    interval = language.say("{lower} to {upper}", lower=lower, upper=upper)
    # A model may give the mean where the host would give the median, and one document must not have both.
    for own in findings_of(run, "fit"):
        if own.label == f"Abundance in {facts['year']}" and own.interval and not own.group:
            size, interval = language.stored(own.value), language.stored(own.interval)
    yield language.say(
        "The stock is estimated at {size} animals in {year} (95% interval {interval}).",
        size=size,
        year=facts["year"],
        interval=interval,
    )
    (rate, *limits), years = facts["trend"]["rate"], facts["trend"]["years"]
    if years > 1:
        if abs(rate) < 0.0005 or (limits and limits[0] <= 0 <= limits[1]):
            trend = later("Over the last {years} years it shows no clear trend.")
        elif not limits:
            trend = later("Over the last {years} years its fitted curve has changed by {change} a year.")
        elif rate > 0:
            trend = later("Over the last {years} years it has grown by about {rate} a year.")
        else:
            trend = later("Over the last {years} years it has declined by about {rate} a year.")
        change = "+" * (rate > 0) + language.percent(rate, 1)
        yield language.say(trend, years=years, rate=language.percent(abs(rate), 1), change=change)
    if zone := zone_of(run):
        yield language.say(_ZONES[zone[0]], upper=language.count(zone[1][0]), lower=language.count(zone[1][1]))
    else:
        yield language.say("Its zone cannot be told, because its reference levels cannot be trusted.")


def _headlines(run: Run, language: Language) -> Iterator[str]:
    for one in (translated(finding, language) for finding in leading(run)[:_MOST_HEADLINES]):
        what = f"{one.label} ({one.group})" if one.group else one.label
        form = later("{what}: {value} (95% interval {interval}).") if one.interval else later("{what}: {value}.")
        yield language.say(form, what=what, value=one.value, interval=one.interval) + f" {one.note}".rstrip()


def _take(run: Run, facts: Mapping[str, Any], language: Language) -> str:
    if "quotas" in (projected := facts_of(run, "projection")):
        return _quota(run, projected, language)
    if (pbr := facts.get("pbr")) is None:
        return language.say("This run gives no advice on how many animals may be taken.")
    sentence = later(
        "Potential biological removal (PBR), a limit on all deaths that people cause, is {pbr} a year with a recovery "
        "factor of {factor}."
    )
    if (zone := zone_of(run)) and zone[0] == "critical":
        sentence = later(
            "Potential biological removal (PBR) is {pbr} a year with a recovery factor of {factor}, but a stock below "
            "its limit should have as few removals as possible."
        )
    own = [one.value for one in findings_of(run, "fit") if one.label.startswith("PBR")]
    return language.say(
        sentence,
        pbr=language.stored(own[0]) if own else language.count(pbr),
        factor=language.number(facts["recovery_factor"] or 1),
    )


def level_words(level: str, language: Language) -> str:
    names = {
        "current": later("today's abundance"),
        "n_max": later("the largest abundance"),
        "prl": later("the precautionary level"),
        "lrl": later("the limit"),
        "mnpl": later("the level of greatest productivity"),
    }
    if share := {"n70": 0.7, "n50": 0.5, "n30": 0.3}.get(level):
        return language.say("{share} of the largest abundance", share=language.percent(share))
    return language.say(names[level]) if level in names else language.stored(level, needed=False)


def _quota(run: Run, facts: Mapping[str, Any], language: Language) -> str:
    objective, quotas = facts["objective"], facts["quotas"]
    if objective["kind"] == "closed":
        return language.say("No take is advised while it is in the critical zone.")
    aims = {
        "stay-above": later("keep the stock above {level} until {year}"),
        "healthy": later("keep the stock above its precautionary level until {year}"),
        "recover": later("bring the stock above its precautionary level by {year}"),
        "increase": later("have a larger stock in {year} than today"),
        "equilibrium": later("have a stock at least as large in {year} as today"),
    }
    level = level_words(objective["level"], language) if objective["level"] else ""
    aim = language.say(aims[objective["kind"]], level=level, year=facts["last_year"])
    chance = language.percent(objective["probability"])
    if all(one["quota"] is None for one in quotas):
        return language.say(
            "No take is advised: even with none, it is not possible to {aim} with a probability of {chance}.",
            aim=aim,
            chance=chance,
        )
    each = [
        language.number(one["quota"] or 0) + (f" ({language.stored(one['name'])})" if one.get("name") else "")
        for one in quotas
    ]
    sentence = later("To {aim} with a probability of {chance}, the yearly quota may be at most {quotas}.")
    if (
        any(one.check == "reference" and one.status == "fail" for one in run.checks)
        and "above" in aims[objective["kind"]]
    ):
        sentence = later(
            "A quota of {quotas} would {aim} with a probability of {chance}, but that level cannot be trusted."
        )
    elif any(one.get("unfillable") for one in quotas):
        sentence = later(
            "To {aim} with a probability of {chance}, the yearly quota may be at most {quotas}, though there would "
            "often be a year with too few animals to fill it."
        )
    return language.say(sentence, chance=chance, aim=aim, quotas=language.listed(each, either=True))


def check_words(check: str, language: Language) -> str:
    return language.say(_CHECKS[check]) if check in _CHECKS else language.stored(check)


def _checks(run: Run, language: Language) -> str:
    failed, cautions = (
        [check_words(one.check, language) for one in run.checks if one.status == status and one.check != "status"]
        for status in ("fail", "caution")
    )
    if doubt(run.checks, ()):
        return language.say(
            "Do not rely on these results: the checks failed on {checks}.", checks=language.listed(failed)
        )
    if failed:
        sentence = later("The checks failed on {checks}, so do not rely on what rests on that.")
        return language.say(sentence, checks=language.listed(failed))
    if cautions:
        return language.say(
            "No check of the fit failed, but there is caution on {checks}.", checks=language.listed(cautions)
        )
    return language.say("Every check of the fit that applies was passed.")
