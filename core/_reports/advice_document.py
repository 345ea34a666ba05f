"""What the advice document says, in the order that it says it, whatever its file's format."""

import datetime as dt
import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from marmam.core._advice import Reference, Status, doubt, failures, is_from_surveys_alone, of_the_fit, untested_sentence
from marmam.core._basics import CAVEAT_KINDS, Caveat, gettext_noop, stamped_kinds
from marmam.core._contract import RECOVERY_FACTOR, Figure, Finding, McmcSettings
from marmam.core._drawing import render
from marmam.core._reports.advice_figure import stock_figure
from marmam.core._reports.advice_sentences import advice_sentences, interval_name, leading
from marmam.core._reports.blocks import Block, numbered
from marmam.core._reports.check_sentences import what_happened
from marmam.core._reports.doubted_answers import findings_of
from marmam.core._reports.language import Language
from marmam.core._reports.ledger_sentences import labelled, shown_takes
from marmam.core._reports.rule_sentences import level_words
from marmam.core._reports.translating import figure_in_language
from marmam.core._runs import StockAdvice, StoredRun, holds_earlier_advice

_MOST_ROWS = 30
_LONGEST_SETTING = 70
_MOST_ENTRIES = 9
_NEARLY_CERTAIN = 0.999
# Settings of how files are read and chains are run, which do not bear on the answer once it has converged.
_OF_THE_CHAINS = ("chains", "iter", "burnin", "thin", "extend", "max_iter", "adapt", "monitor", "modules")
_OF_THE_METHOD = {*McmcSettings.model_fields, *_OF_THE_CHAINS}
_NEVER_SHOWN = _OF_THE_METHOD - {"default_cv", "min_surveys", "max_rhat", "min_ess"}


def advice_blocks(
    run: StoredRun,
    language: Language,
    own_figure: Callable[[], Figure | None],
    key_settings: Sequence[str],
    *,
    changes: Sequence[Block] = (),
    sensitivity: Sequence[Block] = (),
) -> list[Block]:
    """Return the whole advice document, piece by piece.

    Args:
        run: The run that it is about.
        language: The language to write it in.
        own_figure: Draws the model's main figure again.
        key_settings: The settings that are listed even at their defaults.
        changes: What changed since the last assessment, if that was asked for.
        sensitivity: How far the take moves under other assumptions, if that was asked for.
    """
    say = language.say
    model = language.stored.text(run.manifest.title)
    fitted_on = say("Fitted on {date}.", date=language.date(dt.datetime.fromisoformat(run.manifest.created)))
    if run.title == run.manifest.title:
        blocks = [Block("title", model), Block("subtitle", fitted_on)]
    else:
        blocks = [Block("title", language.stored.name(run.title)), Block("subtitle", f"{model}. {fitted_on}")]
    blocks += [Block("notice", text) for text in dict.fromkeys(_caveat(one, language) for one in run.caveats)]
    if run.manifest.advice.projection_dropped:
        blocks.append(Block("notice", say("The earlier projection is left out, since today's rules cannot repeat it.")))
    blocks.append(Block("heading", say("Advice")))
    blocks += [Block("bullet", one.text, bold=one.warning) for one in advice_sentences(run, language)]
    blocks += _as_tables(_ledgers(run, language))
    blocks += _figure(run, language, own_figure)
    if changes:
        blocks += [Block("heading", say("What changed since the last assessment")), *changes]
    blocks += _tables(run, language)
    if sensitivity:
        blocks += [Block("heading", say("The take under other assumptions")), *sensitivity]
    blocks.append(Block("heading", say("Sources of uncertainty")))
    blocks += [Block("bullet", text) for text in _uncertainty(run, language)]
    blocks.append(Block("heading", say("Method")))
    blocks += [Block("paragraph", text) for text in _method(run, language, key_settings)]
    if not language.is_english:
        blocks.append(
            Block("paragraph", say("A language model translated this text from English. No translator has checked it."))
        )
    if language.untranslated:
        blocks.append(Block("paragraph", say("Some texts of this model have no translation, and are left in English.")))
    return numbered(blocks)


def _caveat(caveat: Caveat, language: Language) -> str:
    kind = CAVEAT_KINDS.get(caveat.kind)
    if kind is None:
        return language.stored.text(caveat)
    own = language.stored.name(caveat)
    if own == caveat and not language.is_english:  # its own text has no translation
        return language.say(kind.meaning)
    return own


def _figure(run: StoredRun, language: Language, own_figure: Callable[[], Figure | None]) -> Iterator[Block]:
    stocks = run.manifest.advice.stocks
    stored = next((one for one in run.manifest.fit.figures if one.section == "answers"), None)
    is_doubted = bool(doubt(run.checks, [Reference.name]))
    stamps = [CAVEAT_KINDS[kind].stamp for kind in stamped_kinds(run.caveats)]
    if is_doubted:
        stamps.append(gettext_noop("Unreliable: a check failed"))
    stamp = "; ".join(map(language.say, stamps))
    has_history = len(stocks) == 1 and "stock_history" in run.table_names
    # Regional surveys cannot be drawn with the total, so the model's own figure then shows more than the host's.
    prefers_own = not has_history or stocks[0].surveyed_in_parts
    if prefers_own and stored and language.is_english:
        image = run.file(stored.file).read_bytes()
        caption = _caption(stored.title, stored.group, stored.caption, language)
    elif prefers_own and (own := own_figure()):
        image = render(replace(figure_in_language(own, language), title="", group=""), stamp)
        caption = _caption(own.title, own.group, own.caption, language)
    elif has_history:
        figure = stock_figure(run, stocks[0], language)
        image = render(figure, stamp)
        caption = figure.caption
    else:
        return
    yield Block("figure", caption, image=image)


def _caption(title: str, group: str, caption: str, language: Language) -> str:
    named = ", ".join(filter(None, [language.stored.text(title), language.stored.name(group)]))
    return f"{named}. {language.stored.sentences(caption)}".strip()


type Listing = tuple[str, list[list[str]]]


def _as_tables(listings: Iterable[Listing]) -> Iterator[Block]:
    for caption, rows in listings:
        yield Block("table", caption, rows)


def _ledgers(run: StoredRun, language: Language) -> Iterator[Listing]:
    say = language.say
    for stock in run.manifest.advice.stocks:
        for one in shown_takes(stock, language):
            if one.ledger:
                caption = say("How the advised take was reached. Steps that had no bearing on it are left out.")
                headings = [say("Step"), say("Take a year"), say("Why")]
                yield labelled(one.ledger_title, caption, language), [headings, *map(list, one.ledger)]


def _tables(run: StoredRun, language: Language) -> Iterator[Block]:
    say = language.say
    stocks = run.manifest.advice.stocks
    listings = [_risk(run, stock, language) for stock in stocks if stock.rule]
    heading = say("Risks and estimates") if listings else say("Estimates")
    estimates = [*leading(run), *(one for one in findings_of(run, "advice") if one.key != "zone")]
    if any(is_from_surveys_alone(take) for stock in stocks for take in stock.takes):
        # The advice has set the fit aside, and so the fit's PBR too.
        estimates = [one for one in estimates if one.key not in ("pbr", "advised_pbr")]
    of_the_projection = [] if holds_earlier_advice(run.manifest) else findings_of(run, "projection")
    estimates += [one for one in of_the_projection if one.key == "decline"]  # it is mostly of the past
    if estimates:
        listings.append(_findings(run, estimates, say("The main estimates."), language))
    projected = [one for one in of_the_projection if one.key not in ("quota", "realised_take", "decline")]
    if projected:
        listings.append(_findings(run, projected, say("The projection."), language))
    if listings:
        yield Block("heading", heading)
    yield from _as_tables(listings)


def _risk(run: StoredRun, stock: StockAdvice, language: Language) -> Listing:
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
    return caption, rows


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


def _findings(run: StoredRun, findings: Sequence[Finding], caption: str, language: Language) -> Listing:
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
    return " ".join([caption, *notes]), [list(row) for row in zip(*used, strict=True)]


def _uncertainty(run: StoredRun, language: Language) -> Iterator[str]:
    say = language.say
    judged = of_the_fit(run.checks)
    doubts = []
    for one in judged:
        if one.status == "caution":
            doubts += what_happened(one, language)
        if sentence := untested_sentence(one):
            doubts.append(say(sentence))
    if judged and not failures(judged):
        if any(map(untested_sentence, judged)):
            yield say("Not every check could be made, but none failed.")
        else:
            yield say("No check of the fit failed.")
    yield from dict.fromkeys(doubts)
    yield say("The intervals hold only if the model is right. They leave out any change that it does not describe.")
    if warnings := run.manifest.warnings:
        yield say(
            "The report lists the warnings of this analysis ({count}), which its analyst should read.",
            count=len(warnings),
        )


def _method(run: StoredRun, language: Language, key_settings: Sequence[str]) -> Iterator[str]:
    say = language.say
    record = run.manifest
    if record.method:
        yield language.stored.text(record.method)
    if record.citation:
        yield say("Source of the method: {citation}", citation=language.stored.name(record.citation))
    yield say("What follows is for the analyst who repeats this work.")
    shown = {*key_settings, *record.chosen} - _NEVER_SHOWN
    settings = {name: value for name, value in record.settings.items() if name in shown and value is not None}
    projection = record.part("projection")
    projected = projection.settings
    shown_of_projection = ["rule"]
    if projection.chosen is not None:
        shown_of_projection += projection.chosen
    for name in shown_of_projection:
        if projected.get(name) and name not in _NEVER_SHOWN:
            settings[name] = projected[name]
    if settings:
        left_unset = _must_not_be_typed(run)
        pairs = []
        for name, value in settings.items():
            if name in left_unset:
                pairs.append(say("{name} is left unset, which gives {value}", name=name, value=value))
            else:
                pairs += _as_typed(name, value)
        typed = "; ".join(pairs)
        yield say("The settings that matter, as they are typed: {settings}.", settings=typed)
    if waivers := record.advice.waivers:
        yield say("The waivers are named {names}.", names=language.listed([one.name for one in waivers]))
    yield say(
        "To repeat the fit with marmam {version}, run this in the run's folder: {command}",
        version=record.versions["marmam"],
        command="marmam fit assessment.toml",
    )
    if projected:
        yield say("The report lists the settings with which to project it again.")
    if any(waiver.name not in record.settings.get("waive", ()) for waiver in record.advice.waivers):
        yield say("A waiver that was given after the fit must then be given again.")


def _must_not_be_typed(run: StoredRun) -> list[str]:
    """Return the defaults that would give other advice if they were typed, since they would then count as chosen."""
    names = [name for name in run.manifest.resolved if name == RECOVERY_FACTOR]
    if any(take.quota and take.quota.floor for stock in run.manifest.advice.stocks for take in stock.takes):
        names.append("rule")
    return names


def _as_typed(name: str, value: object) -> list[str]:
    """Return a setting as a user would type it. A table that is too long to show whole is shown an entry at a time."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if len(text) <= _LONGEST_SETTING:
        return [f"{name} = {text}"]
    if isinstance(value, dict) and len(value) <= _MOST_ENTRIES:
        return [pair for key, entry in value.items() for pair in _as_typed(f"{name}.{key}", entry)]
    return [f"{name} = ..."]
