"""What changed since the last assessment, as part of a document."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from marmam.core._basics import Caveat, InputError, gettext_noop, shell_quote
from marmam.core._contract import Figure
from marmam.core._drawing import render
from marmam.core._reports import Block, Language, overlays, stamp_in, waterfalls, what_changed, zone_name
from marmam.core._runs import (
    ComparedRun,
    ComparedRuns,
    ComparedStock,
    ComparedTake,
    Range,
    RunLike,
    StoredRun,
    as_run,
    read_comparison,
)
from marmam.core._verbs.comparing.comparison import side_by_side
from marmam.core._verbs.comparing.difference_listing import difference_blocks
from marmam.core._verbs.comparing.same_stock import refuse_unrelated
from marmam.core._verbs.comparing.side import Side, why_backwards

_COUNTED = {"landed": gettext_noop("{animals} landed"), "all removals": gettext_noop("{animals} killed")}
_MOST_FIGURES = 4


def changes_since(run: StoredRun, earlier: RunLike, language: Language, *, in_full: bool) -> list[Block]:
    """Return what changed, for a manager or `in_full` for a reviewer. It has no heading.

    `earlier` is the last assessment's run, or a comparison that ends on this `run`, whose bridge is then shown too.
    """
    other = as_run(earlier)
    comparison = _under_plain_names(comparison_since(run, other), language)
    said = what_changed(comparison.record, language, in_full=in_full)
    blocks = [Block("bullet", one.text, bold=one.warning) for one in said]
    old, new = comparison.record.runs
    blocks += _side_by_side(old, new, language, in_full=in_full)
    figures = overlays(comparison, language) if in_full else []
    figures = figures[:_MOST_FIGURES] + waterfalls(comparison, language, in_full=in_full)[:_MOST_FIGURES]
    # An earlier assessment is superseded as a matter of course, and that must not be stamped on this one's figures.
    caveats = [*run.caveats, *(caveat for caveat in other.caveats if caveat.kind != "superseded")]
    blocks += [_picture(figure, caveats, language) for figure in figures]
    if in_full:
        blocks += difference_blocks(comparison.differences, language)
    return blocks


def comparison_since(run: StoredRun, earlier: StoredRun) -> ComparedRuns:
    """Return a run beside the last assessment, or refuse a folder that cannot stand for that."""
    return _made_now(run, earlier) if earlier.manifest.compared is None else _ending_on(run, earlier)


def command_to_repeat(folder: StoredRun) -> str:
    paths = " ".join(map(shell_quote, folder.manifest.compared or ()))
    flags = "" if read_comparison(folder).record.bridge is None else " --bridge"
    return f"marmam compare {paths} --out {shell_quote(folder.path)}{flags}"


def _made_now(run: StoredRun, earlier: StoredRun) -> ComparedRuns:
    if earlier.path.resolve() == run.path.resolve():
        raise InputError(f"{earlier.path} is this run itself. Give the run of the last assessment.")
    old = Side(earlier)
    new = Side(run)
    refuse_unrelated(old, new)
    _refuse_backwards(old.answers, new.answers)
    return side_by_side([old, new])


def _refuse_backwards(old: ComparedRun, new: ComparedRun) -> None:
    if reason := why_backwards(old, new):
        raise InputError(f"{reason}, so it is not the earlier assessment. Give the two runs the other way round.")


def _ending_on(run: StoredRun, folder: StoredRun) -> ComparedRuns:
    """Return the last two runs of a stored comparison, of which the later must be this one, as it is now."""
    stored = read_comparison(folder)
    old, then = stored.record.runs[-2:]
    side = Side(run, then.label)
    repeat = command_to_repeat(folder)
    if side.answers.fit_hash != then.fit_hash:
        raise InputError(
            f"{folder.path} does not end on this run. It ends on {then.label}, as that was fitted when they were "
            f"compared. Give the earlier run itself, or if this is a refit, compare them again: {repeat}"
        )
    _refuse_backwards(old, then)
    years = {stock.region: stock.shared_year for stock in then.stocks if stock.shared_year is not None}
    now = side.answers_in(years, then.stocks[0].region if len(then.stocks) == len(side.answers.stocks) == 1 else None)
    bridge = stored.record.bridge
    if _advice_of(now) != _advice_of(then):
        if not then.has_earlier_advice:
            raise InputError(f"This run's advice has changed since {folder.path} was made. Repeat it: {repeat}")
        bridge = None  # it ends on what an earlier marmam said, and the document gives today's advice
    record = replace(stored.record, runs=[old, now], differences=stored.record.differences[-1:], bridge=bridge)
    return ComparedRuns(record, stored.histories, stored.differences[stored.differences.run == then.label])


def _advice_of(run: ComparedRun) -> list[object]:
    return [
        (stock.zone, stock.advice_year, stock.rule, [(dict(take.hunt), take.take) for take in stock.takes])
        for stock in run.stocks
    ]


def _under_plain_names(comparison: ComparedRuns, language: Language) -> ComparedRuns:
    """Call the runs what a reader would, and not by their folders."""
    old, new = comparison.record.runs
    names = {old.label: language.say("Earlier assessment"), new.label: language.say("New assessment")}
    runs = [replace(run, label=names[run.label]) for run in (old, new)]
    histories: pd.DataFrame = comparison.histories.assign(run=comparison.histories.run.map(names))
    return replace(comparison, record=replace(comparison.record, runs=runs), histories=histories.dropna(subset="run"))


def _side_by_side(old: ComparedRun, new: ComparedRun, language: Language, *, in_full: bool) -> Iterator[Block]:
    rows = []
    for stock in new.stocks:
        before = old.stock(stock.region)
        if before is None:
            continue
        for label, *cells in _rows_of_stock(before, stock, language, in_full=in_full):
            if len(new.stocks) > 1:
                label = language.say("{label}: {text}", label=language.stored.name(stock.region), text=label)
            if any(cells):
                rows.append([label, *cells])
    if rows:
        caption = language.say("The two assessments, each as it was given.")
        yield Block("table", caption, [["", old.label, new.label], *rows])


def _rows_of_stock(old: ComparedStock, new: ComparedStock, language: Language, *, in_full: bool) -> Iterator[list[str]]:
    say = language.say

    def row(label: str, cell: Callable[[ComparedStock], str]) -> list[str]:
        return [label, cell(old), cell(new)]

    def animals(found: Range | None) -> str:
        return _estimate(found, language, with_interval=in_full)

    yield row(say("Abundance in {year}", year=new.shared_year), lambda stock: animals(stock.shared))
    for year in sorted({old.year or 0, new.year or 0} - {0, new.shared_year or 0}):
        own = [animals(stock.abundance) if stock.year == year else "" for stock in (old, new)]
        yield [say("Abundance in {year}", year=year), *own]
    if in_full:
        yield row(say("Carrying capacity (K)"), lambda stock: _shown(stock.carrying_capacity, language.count))
    yield row(say("Zone"), lambda stock: zone_name(stock.zone, language))
    yield row(say("PBR"), lambda stock: _shown(stock.pbr, language.animals))
    yield row(say("Year of the advice"), lambda stock: str(stock.advice_year or ""))
    yield from _rows_of_takes(old, new, language, in_full=in_full)


def _rows_of_takes(old: ComparedStock, new: ComparedStock, language: Language, *, in_full: bool) -> Iterator[list[str]]:
    """Yield a row for each kind of hunt that either run has. A run that lacks it has a blank."""
    hunts: list[ComparedTake] = []
    for take in (*new.takes, *old.takes):
        if all(take.hunt != one.hunt for one in hunts):
            hunts.append(take)
    for hunt in hunts:
        own = [next((take for take in stock.takes if take.hunt == hunt.hunt), ComparedTake()) for stock in (old, new)]
        name = f" ({language.stored.text(hunt.name)})" if hunt.name else ""
        if in_full or any(take.quota is not None and not take.basis for take in own):
            yield [language.say("The rule's quota") + name, *(_shown(take.quota, language.animals) for take in own)]
        yield [language.say("Advised take") + name, *(_take(take, language) for take in own)]


def _take(take: ComparedTake, language: Language) -> str:
    if take.take is None:
        return language.say("no advice") if take.basis else ""
    if not take.take or take.counts not in _COUNTED:
        return language.animals(take.take)
    return language.say(_COUNTED[take.counts], animals=language.animals(take.take))


def _shown(value: float | None, show: Callable[[float], str]) -> str:
    return "" if value is None else show(value)


def _estimate(found: Range | None, language: Language, *, with_interval: bool) -> str:
    if found is None:
        return ""
    estimate = language.count(found.estimate)
    if not with_interval or found.lower is None or found.upper is None:
        return estimate
    limits = {"lower": language.count(found.lower), "upper": language.count(found.upper)}
    return language.say("{estimate} ({lower} to {upper})", estimate=estimate, **limits)


def _picture(figure: Figure, caveats: Sequence[Caveat], language: Language) -> Block:
    stamp = stamp_in(language, caveats)
    title = ", ".join(filter(None, [figure.title, language.stored.name(figure.group)]))
    return Block("figure", f"{title}. {figure.caption}", image=render(replace(figure, title="", group=""), stamp))
