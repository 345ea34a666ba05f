"""The report's first screen: the advice, the headline figures, and one line for all the caveats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from marmam.core._basics import format_chance
from marmam.core._contract import Finding
from marmam.core._reports.advice_sentences import Sentence, advice_sentences, leading
from marmam.core._reports.comparison_sentences import what_changed
from marmam.core._reports.doubted_answers import findings_of
from marmam.core._reports.language import Language
from marmam.core._reports.ledger_sentences import LedgerRow, is_pbr_itself, show_take, shown_takes
from marmam.core._reports.rule_sentences import overrules
from marmam.core._reports.stored_results import stamp
from marmam.core._runs import AdvisedTake, StockAdvice, StoredRun, Zone, notices_of_run

type Tone = Literal["", "good", "caution", "bad"]

_MOST_CARDS = 6
_TONES: dict[Zone, Tone] = {"healthy": "good", "cautious": "caution", "critical": "bad", "unknown": "caution"}


@dataclass(frozen=True)
class Card:
    """A finding as the report shows it, in the colour of its `tone`."""

    finding: Finding
    tone: Tone = ""


@dataclass(frozen=True, kw_only=True)
class ReportSummary:
    """What opens the report.

    Attributes:
        caveats: One line that sums up the run's caveats and its fit's warnings.
        warnings: Those warnings.
        sentences: The advice, without its details.
        ledgers: The steps that mattered to each advised take, by its region and kinds of hunt.
        cards: The headline figures.
    """

    caveats: str
    warnings: Sequence[str]
    sentences: Sequence[Sentence]
    ledgers: Mapping[str, Sequence[LedgerRow]]
    cards: Sequence[Card]


def report_summary(run: StoredRun) -> ReportSummary:
    warnings = [*notices_of_run(run.manifest), *run.manifest.fit.warnings]
    counts = [_counted(run.caveats, "caveat"), _counted(warnings, "warning")]
    line = ". ".join(filter(None, [stamp(run.caveats, []), " and ".join(filter(None, counts))]))
    sentences = []
    if run.manifest.comparison is not None:
        sentences = what_changed(run.manifest.comparison, Language(), in_full=True)
    elif run.manifest.batch is None and leading(run):
        sentences = [one for one in advice_sentences(run, Language()) if not one.detail]
    return ReportSummary(
        caveats=line, warnings=warnings, sentences=sentences, ledgers=_ledgers(run), cards=_cards(run)[:_MOST_CARDS]
    )


def _ledgers(run: StoredRun) -> dict[str, Sequence[LedgerRow]]:
    ledgers = {}
    for stock in run.manifest.advice.stocks:
        for one in shown_takes(stock, Language()):
            if one.ledger:
                ledgers[one.ledger_title] = one.ledger
    return ledgers


def _counted(items: Sequence[str], word: str) -> str:
    if not items:
        return ""
    return f"1 {word}" if len(items) == 1 else f"{len(items)} {word}s"


def take_finding(stock: StockAdvice, take: AdvisedTake) -> Finding:
    """Return an advised take as a headline answer. It rests on no check, since it allows for them all."""
    hunt = take.quota.name if take.quota and len({one.take for one in stock.takes}) > 1 else ""
    label = ", ".join(filter(None, ["Advised take", hunt]))
    if take.take is None:
        return Finding(label, "no advice", group=stock.region, key="advised_take")
    if not take.take:
        return Finding(label, "none", group=stock.region, key="advised_take", estimate=0, unit="animals a year")
    notes = {"landed": "Animals landed a year.", "all removals": "All removals a year."}
    return Finding(
        label,
        show_take(take, take.take, Language()),
        group=stock.region,
        note=notes[take.counts],
        key="advised_take",
        estimate=take.take,
        unit="animals a year",
    )


def _cards(run: StoredRun) -> list[Card]:
    """Return each stock's advised take, size, zone and PBR, and then other estimates while there is room."""
    if run.manifest.compared is not None:  # its figures are of several runs, and are shown as a table
        return []
    stocks = run.manifest.advice.stocks
    estimates = leading(run)
    if not stocks:
        several = len({one.group for one in estimates}) > 1
        return [_card(one, with_group=several) for one in estimates]
    several = len(stocks) > 1
    found = [*findings_of(run, "fit"), *findings_of(run, "advice")]
    cards = []
    for stock in stocks:
        own = [one for one in found if one.group == stock.region] if several else found
        size = _with_key(own, "abundance")
        if not size and not several:
            size = estimates[:1]
        take = stock.takes[0]
        cards.append(_card(take_finding(stock, take), with_group=several))
        cards += [_card(one, with_group=several) for one in size]
        cards += [_zone_card(one, stock, with_group=several) for one in _with_key(own, "zone")]
        if overrules(take):
            quotas = _with_key(findings_of(run, "projection"), "quota")
            cards += [Card(replace(one, label="The rule's quota, not advised")) for one in quotas]
        if not is_pbr_itself(stock, take):
            pbr = _with_key(own, "advised_pbr") or _with_key(own, "pbr")
            cards += [_card(one, with_group=several) for one in pbr]
    for one in estimates:
        card = _card(one, with_group=several)
        if one.group == estimates[0].group and one.key not in ("abundance", "pbr") and card not in cards:
            cards.append(card)
    return cards


def _zone_card(finding: Finding, stock: StockAdvice, *, with_group: bool) -> Card:
    standing = stock.standing
    note = "" if standing.probability is None else f"{format_chance(standing.probability)} chance"
    shown = replace(finding, value=standing.zone.capitalize(), note=note)
    return replace(_card(shown, with_group=with_group), tone=_TONES[standing.zone])


def _with_key(findings: Sequence[Finding], key: str) -> list[Finding]:
    return [one for one in findings if one.key == key][:1]


def _card(finding: Finding, *, with_group: bool) -> Card:
    if with_group and finding.group:
        return Card(replace(finding, label=f"{finding.label}, {finding.group}"))
    return Card(finding)
