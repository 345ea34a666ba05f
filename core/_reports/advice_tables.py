"""The tables of the advice, which the advice document and the research document both show."""

import math
from collections.abc import Collection, Iterator, Sequence

from marmam.core._advice import Reference, Status, doubt, is_from_surveys_alone
from marmam.core._contract import Finding
from marmam.core._reports.advice_sentences import interval_name, leading
from marmam.core._reports.blocks import Block
from marmam.core._reports.doubted_answers import findings_of
from marmam.core._reports.language import Language
from marmam.core._reports.ledger_sentences import labelled, shown_takes
from marmam.core._reports.rule_sentences import level_words
from marmam.core._runs import StockAdvice, StoredRun, holds_earlier_advice

_MOST_ROWS = 30
_NEARLY_CERTAIN = 0.999


def ledger_tables(run: StoredRun, language: Language) -> list[Block]:
    say = language.say
    tables = []
    for stock in run.manifest.advice.stocks:
        for one in shown_takes(stock, language):
            if one.ledger:
                caption = say("How the advised take was reached. Steps that had no bearing on it are left out.")
                rows = [[say("Step"), say("Take a year"), say("Why")], *map(list, one.ledger)]
                tables.append(Block("table", labelled(one.ledger_title, caption, language), rows))
    return tables


def risk_tables(run: StoredRun, language: Language) -> list[Block]:
    return [_risk(run, stock, language) for stock in run.manifest.advice.stocks if stock.rule]


def estimates_table(run: StoredRun, language: Language) -> list[Block]:
    """Return the table of the main estimates, unless there are none."""
    estimates = [*leading(run), *(one for one in findings_of(run, "advice") if one.key != "zone")]
    if any(is_from_surveys_alone(take) for stock in run.manifest.advice.stocks for take in stock.takes):
        # The advice has set the fit aside, and so the fit's PBR too.
        estimates = [one for one in estimates if one.key not in ("pbr", "advised_pbr")]
    estimates += [one for one in _of_the_projection(run) if one.key == "decline"]  # it is mostly of the past
    if not estimates:
        return []
    return [_findings(run, estimates, language.say("The main estimates."), language)]


def projection_table(run: StoredRun, language: Language) -> list[Block]:
    """Return the table of what the projection found besides a quota, unless that is nothing."""
    projected = [one for one in _of_the_projection(run) if one.key not in ("quota", "realised_take", "decline")]
    if not projected:
        return []
    return [_findings(run, projected, language.say("The projection."), language)]


def _of_the_projection(run: StoredRun) -> list[Finding]:
    return [] if holds_earlier_advice(run.manifest) else findings_of(run, "projection")


def _risk(run: StoredRun, stock: StockAdvice, language: Language) -> Block:
    say = language.say
    rule = stock.rule
    assert rule
    risk = run.table("risk")
    levels = [] if stock.standing.zone == "unknown" else list(stock.level_names)
    n70_is_precautionary = stock.standing.reference == "n_max" and levels[:1] == ["precautionary"]
    chances = {}
    if rule.level is None:
        chances["p_meets_rule"] = say("Chance of meeting the rule")
    elif rule.level == "n70" and n70_is_precautionary:
        levels[0] = rule.level  # they are one level, which the rule takes as a single number
    elif rule.level not in levels:
        levels.insert(0, rule.level)
    for level in levels:
        chances[f"p_above_{level}"] = say("Chance of staying above {level}", level=level_words(level, stock, language))
    if "p_unfilled" in risk and risk.p_unfilled.any():
        chances["p_unfilled"] = say("Chance of an unfilled quota")

    has_hunts = any(quota.name for quota in rule.quotas)
    headings = [say("Quota"), *chances.values(), say("Abundance in {year}", year=rule.last_year)]
    rows = [[say("Hunt"), *headings] if has_hunts else headings]
    for quota in rule.quotas:
        own = risk[(risk[list(quota.hunt)] == list(quota.hunt.values())).all(axis=1)]
        every = math.ceil(len(own) / (_MOST_ROWS // len(rule.quotas)))
        for number, row in enumerate(own.to_dict("records")):
            if number % every and row["quota"] != quota.largest:
                continue
            amount = language.number(round(row["quota"], 1))
            if row.get("plan") == "schedule":
                amount = say("{quota} on average", quota=amount)
            cells = [amount, *(_chance(row[name], language) for name in chances), language.count(row["median"])]
            rows.append([language.stored.text(quota.name), *cells] if has_hunts else cells)
    caption = say(
        "The risks of other yearly quotas, to {year}. All are tested on the same simulated futures.",
        year=rule.last_year,
    )
    if rule.counts == "landed":
        caption += " " + say("A quota counts the animals landed.")
    else:
        caption += " " + say("A quota counts every animal killed, landed or not.")
    caption = " ".join([caption, *_risk_headings_explained(chances, has_hunts=has_hunts, language=language)])
    if doubt(run.checks, [Reference.name]):
        caption = say("Unreliable: {text}", text=caption)
    elif stock.standing.zone == "unknown":
        caption += " " + say("With the zone unknown, these chances may be too hopeful.")
    return Block("table", caption, rows)


def _chance(share: float, language: Language) -> str:
    """Show a share of the simulated futures, which cannot make anything certain."""
    return language.percent(min(share, _NEARLY_CERTAIN))


def _risk_headings_explained(chances: Collection[str], *, has_hunts: bool, language: Language) -> Iterator[str]:
    say = language.say
    if has_hunts:
        yield say("The hunts differ in which animals they take. They are alternatives, and must not be added up.")
    if set(chances) - {"p_meets_rule", "p_unfilled"}:
        yield say("To stay above a level is to be above it in every year.")
    if "p_unfilled" in chances:
        yield say("A quota is unfilled if, in any year, there are too few animals of the ages hunted to take it all.")
    yield say("Abundance is the median of the futures.")


def _terms_explained(run: StoredRun, findings: Sequence[Finding], language: Language) -> Iterator[str]:
    keys = {one.key for one in findings}
    is_against_k = any(stock.standing.reference == "k" for stock in run.manifest.advice.stocks)
    if "carrying_capacity" in keys or ("share_of_reference" in keys and is_against_k):
        yield language.say("Carrying capacity (K) is the size at which the stock would settle if it were not hunted.")
    if "limit" in keys:
        yield language.say("A stock is healthy above its precautionary level, and critical below its limit.")


def _findings(run: StoredRun, findings: Sequence[Finding], caption: str, language: Language) -> Block:
    say = language.say
    shown = [language.stored.finding(one) for one in findings[:_MOST_ROWS]]
    # PBR of a stock below its limit is still PBR. The advice says what it may be used for.
    starred = [bool(doubt(run.checks, set(one.rests_on) - {Status.name}, one.group)) for one in findings[:_MOST_ROWS]]
    name = interval_name(run, language)
    rows = [["", "", say("Estimate"), name[:1].upper() + name[1:]]]
    for one, star in zip(shown, starred, strict=True):
        rows.append([one.group, one.label, f"{one.value} *" if star else one.value, one.interval])
    notes = list(dict.fromkeys(one.note for one in shown if one.note and one.key not in ("pbr", "advised_pbr")))
    notes += _terms_explained(run, findings[:_MOST_ROWS], language)
    if any(starred):
        notes.append(say("A star marks a figure that is unreliable, because a check failed."))
    if len(findings) > _MOST_ROWS:
        notes.append(say("The report has the rest."))
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return Block("table", " ".join([caption, *notes]), [list(row) for row in zip(*used, strict=True)])
