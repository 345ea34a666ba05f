"""What the advice document says, in the order that it says it, whatever its file's format."""

import datetime as dt
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from marmam.core._advice import Reference, doubt
from marmam.core._contract import RECOVERY_FACTOR, Figure
from marmam.core._drawing import render
from marmam.core._reports.advice_figure import stock_figure
from marmam.core._reports.advice_sentences import advice_sentences
from marmam.core._reports.advice_tables import estimates_table, ledger_tables, projection_table, risk_tables
from marmam.core._reports.blocks import Block, numbered
from marmam.core._reports.document_notes import (
    NEVER_SHOWN,
    notices,
    settings_that_matter,
    stamp_in,
    translation_notes,
    uncertainty,
)
from marmam.core._reports.language import Language
from marmam.core._reports.translating import figure_in_language
from marmam.core._runs import StoredRun

_LONGEST_SETTING = 70
_MOST_ENTRIES = 9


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
    blocks += notices(run, language)
    blocks.append(Block("heading", say("Advice")))
    blocks += [Block("bullet", one.text, bold=one.warning) for one in advice_sentences(run, language)]
    blocks += ledger_tables(run, language)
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
    blocks += translation_notes(language)
    return numbered(blocks)


def _figure(run: StoredRun, language: Language, own_figure: Callable[[], Figure | None]) -> Iterator[Block]:
    stocks = run.manifest.advice.stocks
    stored = next((one for one in run.manifest.fit.figures if one.section == "answers"), None)
    is_doubted = bool(doubt(run.checks, [Reference.name]))
    stamp = stamp_in(language, run.caveats, is_doubted=is_doubted)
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


def _tables(run: StoredRun, language: Language) -> list[Block]:
    risks = risk_tables(run, language)
    tables = [*risks, *estimates_table(run, language), *projection_table(run, language)]
    if not tables:
        return []
    heading = language.say("Risks and estimates") if risks else language.say("Estimates")
    return [Block("heading", heading), *tables]


def _uncertainty(run: StoredRun, language: Language) -> Iterator[str]:
    say = language.say
    yield from uncertainty(run, language)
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
    settings = settings_that_matter(record, key_settings)
    projection = record.part("projection")
    projected = projection.settings
    shown_of_projection = ["rule"]
    if projection.chosen is not None:
        shown_of_projection += projection.chosen
    for name in shown_of_projection:
        if projected.get(name) and name not in NEVER_SHOWN:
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
