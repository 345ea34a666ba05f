"""A batch's variants beside a run, as the tables of a document."""

from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath

from marmam.core._advice import failures, of_the_fit
from marmam.core._contract import Finding
from marmam.core._reports import Block, leading
from marmam.core._runs import toml_pair
from marmam.core._verbs.batches.batch_file import RowFilter, Value
from marmam.core._verbs.batches.belonging import changed_inputs
from marmam.core._verbs.batches.sensitivity import Move, Sensitivity
from marmam.core._verbs.batches.stored_batch import Fit, StoredBatch
from marmam.core._verbs.batches.takes import FitTake
from marmam.core._verbs.batches.wording import Wording, table_block

_MOST_FOR_A_MANAGER = 8
_MOST_ESTIMATES = 3


def takes_table(found: Sensitivity, wording: Wording, *, in_full: bool) -> Block:
    """Return each variant's zone and takes. A manager is given those of a long list that move the take most."""
    say = wording.language.say
    variants: dict[tuple[str, str], list[Move]] = {}
    for move in found.moves:
        variants.setdefault((move.own.region, move.fit.name), []).append(move)
    shown = list(variants)
    caption = [say("The advised take under other assumptions."), wording.what_takes_count(found.takes)]
    if not in_full and len(shown) > _MOST_FOR_A_MANAGER:
        most_first = sorted(shown, key=lambda key: -max(move.size for move in variants[key]))
        caption.append(
            say("Of {all} results, the {few} that differ most are shown.", all=len(shown), few=_MOST_FOR_A_MANAGER)
        )
        shown = [key for key in shown if key in most_first[:_MOST_FOR_A_MANAGER]]

    hunts = {take.hunt_name: wording.heading_of_take(take) for take in found.takes}
    rows = [[say("Region"), say("Assumption"), say("Zone"), *hunts.values()]]
    for own in found.usual_takes:
        of_the_region = [variants[region, name] for region, name in shown if region == own.region]
        if not of_the_region:
            continue
        region = wording.language.stored.name(own.region)
        cells = {take.hunt_name: wording.take(take) for take in found.takes if take.region == own.region}
        rows.append([region, say("This assessment"), wording.zone(own.stock), *(cells.get(hunt, "") for hunt in hunts)])
        for moves in of_the_region:
            cells = {move.own.hunt_name: _take_with_its_change(move, wording) for move in moves}
            labels = [region, wording.name(moves[0].fit), wording.zone(moves[0].take.stock)]
            rows.append([*labels, *(cells.get(hunt, "") for hunt in hunts)])
    moves = [move for key in shown for move in variants[key]]
    if any(move.is_real and move.own.take and move.take.take for move in moves):
        caption.append(say("The change from this assessment is in brackets."))
    if any(map(_is_starred, moves)):
        caption.append(say("A star marks a difference that is within the chance error of the simulation."))
    return table_block(caption, rows)


def _is_starred(move: Move) -> bool:
    return not move.is_real and move.take.take != move.own.take


def _take_with_its_change(move: Move, wording: Wording) -> str:
    shown = wording.take(move.take)
    if _is_starred(move):
        return f"{shown} *"
    if not (move.is_real and move.own.take and move.take.take):
        return shown
    change = move.take.take / move.own.take - 1
    is_near_an_end = abs(change) < 0.01 or change < -0.99
    return f"{shown} ({wording.signed_percent(change, 1 if is_near_an_end else 0)})"


def stocks_table(found: Sensitivity, wording: Wording) -> Iterator[Block]:
    """Yield what each variant's takes rest on: its abundance and, with the takes, its PBR and its rule's quota."""
    say = wording.language.say
    named = [(say("This assessment"), found.run, found.usual_takes)]
    for fit in found.compared:
        assert fit.run is not None
        takes = [move.take for own in found.usual_takes for move in found.moves_of(own) if move.fit is fit]
        named.append((wording.name(fit), fit.run, takes))
    rows = [[say("Region"), say("Assumption"), say("Year"), say("Abundance"), say("PBR"), say("The rule's quota")]]
    for region in [stock.region for stock in found.run.manifest.advice.stocks]:
        for name, run, takes in named:
            for stock in (one for one in run.manifest.advice.stocks if one.region == region):
                star = " *" if failures(of_the_fit(run.checks)) else ""
                labels = [wording.language.stored.name(region), name + star, str(stock.year), wording.estimate(stock)]
                rows.append([*labels, *_limits([take for take in takes if take.region == region], wording)])
    if len(rows) == 1:
        return
    caption = [say("Abundance in the last year under other assumptions, with 95% intervals.")]
    for own in found.usual_takes:
        if own.hunt_name:
            hunt = wording.language.stored.text(own.hunt_name)
            caption.append(say("The rule's quota is for the hunt with {hunt}.", hunt=hunt))
    if any(take.is_above_its_quota for _, _, takes in named for take in takes):
        caption.append(
            say(
                "A take can be above the rule's quota, since it leaves out the futures that "
                "miss the rule whatever is taken."
            )
        )
    if any(failures(of_the_fit(run.checks)) for _, run, _ in named):
        caption.append(say("A star marks a fit that failed a check, which its advised take allows for."))
    yield table_block(caption, rows)


def _limits(takes: Sequence[FitTake], wording: Wording) -> list[str]:
    """Return the PBR and the quota behind a region's take, if it has one."""
    if not takes or takes[0].stock is None:
        return ["", ""]
    pbr = takes[0].stock.pbr
    return ["" if pbr is None else wording.language.animals(pbr.animals), wording.quota(takes[0])]


def estimates_table(found: Sensitivity, wording: Wording) -> Iterator[Block]:
    """Yield each variant's headline estimates, for a model that advises no take."""
    language = wording.language
    headlines = leading(found.run)[:_MOST_ESTIMATES]
    if not headlines:
        return
    shown = [language.stored.finding(one) for one in headlines]
    rows = [[language.say("Assumption"), *(", ".join(filter(None, [one.group, one.label])) for one in shown)]]
    rows.append([language.say("This assessment"), *(_with_interval(one) for one in shown)])
    for fit in found.compared:
        assert fit.run is not None
        own = {(one.group, one.label): language.stored.finding(one) for one in leading(fit.run)}
        cells = [_with_interval(own.get((one.group, one.label))) for one in headlines]
        rows.append([wording.name(fit), *cells])
    yield table_block([language.say("The main estimates under other assumptions, with any 95% intervals.")], rows)


def _with_interval(finding: Finding | None) -> str:
    if finding is None:
        return ""
    interval = f" ({finding.interval})" if finding.interval else ""
    return finding.value + interval


def changes_table(batch: StoredBatch, wording: Wording) -> Block:
    say = wording.language.say
    rows = [[say("Assumption"), say("What was changed")]]
    for fit in batch.variants:
        rows.append([wording.name(fit), " ".join(_changes(fit, batch, wording)) or say("Nothing was changed.")])
    return table_block([say("What each of the other fits changed. Settings are given as they are typed.")], rows)


def _changes(fit: Fit, batch: StoredBatch, wording: Wording) -> Iterator[str]:
    """Yield what the batch file changed for a variant. One that it does not name is a row of its grid."""
    say = wording.language.say
    variant = batch.file.variants.get(fit.name)
    if variant is None:
        yield f"{fit.name}."
        return
    if variant.model is not None:
        yield say("The model is {model}.", model=variant.model)
    if variant.example is not None:
        yield say("The data and settings are those of the example {example}.", example=variant.example)
    for name, value in variant.settings.items():
        yield f"{name} = {_as_typed(value)}."
    for table, file in variant.data.items():
        if fit.run is None or table in changed_inputs(fit.run, batch.base):
            yield say("The input {table} is from {file}.", table=table, file=PureWindowsPath(file).name)
    for table in variant.without:
        yield say("The input {table} is left out.", table=table)
    for table, by_column in variant.subset.items():
        for column, rule in by_column.items():
            yield from _subset(table, column, rule, wording)
    if variant.seed is not None:
        yield say("The random seed is {seed}.", seed=variant.seed)


def _subset(table: str, column: str, rule: RowFilter | list[Value], wording: Wording) -> Iterator[str]:
    say = wording.language.say
    place = {"table": table, "column": column}
    if isinstance(rule, list):
        yield say(
            "In {table}, only the rows whose {column} is {values} are kept.", **place, values=_either(rule, wording)
        )
        return
    if rule.start is not None:
        yield say(
            "In {table}, the rows whose {column} is before {value} are left out.", **place, value=_cell(rule.start)
        )
    if rule.to is not None:
        yield say("In {table}, the rows whose {column} is after {value} are left out.", **place, value=_cell(rule.to))
    if rule.without:
        values = _either(rule.without, wording)
        yield say("In {table}, the rows whose {column} is {values} are left out.", **place, values=values)


def _either(values: Sequence[Value], wording: Wording) -> str:
    return wording.language.listed([_cell(value) for value in values], either=True)


def _cell(value: Value) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _as_typed(value: object) -> str:
    return toml_pair("value", value).removeprefix("value = ")
