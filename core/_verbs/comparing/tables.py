"""A comparison's tables and headline figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from marmam.core._basics import format_animals, gettext_noop, round_count
from marmam.core._contract import Finding, Table
from marmam.core._reports import Language, step_title
from marmam.core._runs import (
    DIFFERENCES,
    EPOCH,
    HISTORIES,
    BridgeStep,
    ComparedRun,
    ComparedRuns,
    ComparedStock,
    ComparedTake,
    ComparisonRecord,
    Range,
    StoredRun,
    abundance_is_within_error,
    all_estimates,
    take_is_within_error,
)

type Cells = dict[str, Any]

_TITLES = {
    "comparison": gettext_noop("What each run said"),
    "bridge": gettext_noop("From the old run to the new, one change at a time"),
    DIFFERENCES: gettext_noop("What differs in the data, the settings and the software"),
    HISTORIES: gettext_noop("Each run's abundance by year"),
    "estimates": gettext_noop("The estimates that the runs have in common"),
    "bridge_estimates": gettext_noop("The estimates after each step of the bridge"),
}
_CAPTIONS = {
    "comparison": [
        gettext_noop("The shared abundance is for the last year that the runs share, so its change is revision alone."),
        gettext_noop("Compare two takes only if they count the same animals, for the same hunt."),
        gettext_noop("The removals are all the animals that would be killed a year under the take."),
    ],
    "bridge": [
        gettext_noop("Each step keeps the changes before it, so the size of a step depends on their order."),
        gettext_noop("The abundance is for the last year that the runs share."),
    ],
    DIFFERENCES: [gettext_noop("Each run is set against the one before it.")],
}
_CONVERGED = {True: "yes", False: "no", None: ""}
_TEXT = ("run", "model", "region", "hunt", "step", "zone", "rule", "basis", "counts", "converged", "note", "folder")
_YEARS = ("shared_year", "year", "advice_year")
_MOST_FINDINGS = 30


def tables_of(comparison: ComparedRuns, runs: Mapping[str, StoredRun], steps: Mapping[str, StoredRun]) -> list[Table]:
    """Return the tables. `runs` are those that are compared and `steps` the fits of any bridge, each by its name."""
    record = comparison.record
    has_stocks = any(run.stocks for run in record.runs)
    frames = {"comparison": _frame([row for run in record.runs for row in _rows_of_run(run)])}
    if record.bridge is not None:
        frames["bridge"] = _frame(list(_rows_of_bridge(record.runs[0], record.bridge.steps)))
    frames[DIFFERENCES] = comparison.differences
    if len(comparison.histories):
        frames[HISTORIES] = _without_blank_labels(comparison.histories)
    frames["estimates"] = _estimates(runs, "run")
    if steps and not has_stocks:
        frames["bridge_estimates"] = _estimates(steps, "step")
    return [
        Table(name, _TITLES[name], frame, " ".join(_CAPTIONS.get(name, ())))
        for name, frame in frames.items()
        if len(frame) or name == DIFFERENCES
    ]


def _frame(rows: Sequence[Cells]) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    kinds = {name: "Int64" if name in _YEARS else float for name in frame if name not in _TEXT}
    return _without_blank_labels(frame.astype(kinds))


def _without_blank_labels(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns=[name for name in ("region", "hunt") if name in frame and not frame[name].any()])


def _rows_of_run(run: ComparedRun) -> Iterator[Cells]:
    for stock in run.stocks or [ComparedStock(region="")]:
        for take in stock.takes or [ComparedTake()]:
            yield {
                "run": run.label,
                "region": stock.region,
                "hunt": take.name,
                "shared_year": stock.shared_year,
                "shared_abundance": _estimate(stock.shared),
                "year": stock.year,
                "abundance": _estimate(stock.abundance),
                "k": stock.carrying_capacity,
                "zone": stock.zone,
                "pbr": stock.pbr,
                "quota": take.quota,
                "take": take.take,
                "counts": take.counts,
                "removals": take.removals,
                "basis": take.basis,
                "rule": "" if stock.rule is None else stock.rule.name,
                "advice_year": stock.advice_year,
                **_limits("shared_abundance", stock.shared),
                **_limits("abundance", stock.abundance),
                "shared_abundance_mc_error": stock.shared_mc_error,
                "take_mc_error": take.mc_error,
                "model": run.model,
                "converged": _CONVERGED[run.converged],
            }


def _estimate(found: Range | None) -> float | None:
    return None if found is None else found.estimate


def _limits(name: str, found: Range | None) -> Cells:
    return {f"{name}_lower": found and found.lower, f"{name}_upper": found and found.upper}


def _rows_of_bridge(old: ComparedRun, steps: Sequence[BridgeStep]) -> Iterator[Cells]:
    """Yield the old run and then each step, for each of the new run's regions and kinds of hunt."""
    english = Language()
    new = steps[-1].run if steps else old
    for last in new.stocks or [ComparedStock(region="")]:
        for hunt in last.takes or [ComparedTake()]:
            before = None
            for step in [BridgeStep(changes=(), run=old), *steps]:
                stock = step.run.stock(last.region) or ComparedStock(region=last.region)
                take = stock.take_for(hunt.hunt)
                yield {
                    "region": last.region,
                    "hunt": hunt.name,
                    "step": step_title(step.changes, english),
                    "abundance": _estimate(stock.shared),
                    "take": take.take,
                    **_changes(before, stock, hunt.hunt),
                    "note": " ".join(_notes(step, before, stock, hunt)),
                    "counts": take.counts,
                    "zone": stock.zone,
                    "advice_year": stock.advice_year,
                    "abundance_mc_error": stock.shared_mc_error,
                    "take_mc_error": take.mc_error,
                    "converged": _CONVERGED[step.run.converged],
                    "folder": step.folder,
                }
                before = stock


def _changes(before: ComparedStock | None, after: ComparedStock, hunt: Mapping[str, Any]) -> Cells:
    changes: Cells = {"abundance_change": None, "take_change": None}
    if before is None:
        return changes
    if before.shared is not None and after.shared is not None:
        changes["abundance_change"] = after.shared.estimate - before.shared.estimate
    old = before.take_for(hunt)
    new = after.take_for(hunt)
    if old.is_like(new):
        changes["take_change"] = (new.take or 0) - (old.take or 0)
    return changes


def _notes(step: BridgeStep, before: ComparedStock | None, after: ComparedStock, hunt: ComparedTake) -> Iterator[str]:
    new = after.take_for(hunt.hunt)
    if new.hunt and new.hunt != hunt.hunt:
        yield gettext_noop("This take is for another kind of hunt.")
    if step.run.converged is False:
        yield gettext_noop("This fit did not converge.")
    if before is None:
        return
    old = before.take_for(hunt.hunt)
    if abundance_is_within_error(before, after):
        yield gettext_noop("The change in abundance is within Monte Carlo error.")
    if take_is_within_error(old, new):
        yield gettext_noop("The change in the take is within Monte Carlo error.")
    if old.take is not None and new.take is not None and not old.is_like(new):
        yield gettext_noop("The take does not count the same animals as the one before.")
    if step.why_joined:
        yield gettext_noop("These changes are joined, because the earlier could not be fitted alone.")
    elif len(step.changes) > 1:
        yield gettext_noop("These changes are joined, because the data would be misread with only some of them.")


def _estimates(runs: Mapping[str, StoredRun], heading: str) -> pd.DataFrame:
    """Return every estimate that more than one of the runs has. A run's advice is left to the table `comparison`."""
    frames = []
    for label, run in runs.items():
        own = [table.name for table in run.manifest.fit.tables if table.section == "answers"]
        if len(found := all_estimates(run, own)):
            frames.append(found.assign(**{heading: label}))
    if not frames:
        return pd.DataFrame()
    keys = ["table", "quantity", "year"]
    rows = pd.concat(frames, ignore_index=True)
    rows = rows[rows.duplicated(keys, keep=False)]
    rows = rows.iloc[rows.groupby(keys, sort=False, dropna=False).ngroup().argsort(kind="stable")]
    rows["change"] = rows.groupby(keys, dropna=False).estimate.diff()  # for dates it is in days
    shown = rows[[*keys, heading, "statistic", "estimate", "lower", "upper", "change"]].astype({"year": "Int64"})
    if rows.is_date.any():
        shown["date"] = EPOCH + pd.to_timedelta(rows.estimate.where(rows.is_date), unit="D")
        shown.loc[rows.is_date, ["estimate", "lower", "upper"]] = float("nan")
    return shown


def findings_of(record: ComparisonRecord, runs: Mapping[str, StoredRun]) -> list[Finding]:
    """Return each run's headline figures, under its name. A run with no stock has its own leading findings."""
    findings = []
    for run in record.runs:
        for stock in run.stocks:
            group = ", ".join(filter(None, [run.label, stock.region if len(run.stocks) > 1 else ""]))
            findings += [replace(finding, group=group) for finding in _of_stock(stock)]
        if not run.stocks:
            own = runs[run.label].manifest.fit.findings
            for finding in ([one for one in own if one.leading] or own)[:_MOST_FINDINGS]:
                findings.append(replace(finding, group=", ".join(filter(None, [run.label, finding.group]))))
    return findings


def _of_stock(stock: ComparedStock) -> Iterator[Finding]:
    if stock.shared is not None:
        yield Finding(f"Abundance in {stock.shared_year}", round_count(stock.shared.estimate), _interval(stock.shared))
    if stock.abundance is not None:
        yield Finding(gettext_noop("Last year of the fit"), str(stock.year))
        label = gettext_noop("Abundance in that year")
        yield Finding(label, round_count(stock.abundance.estimate), _interval(stock.abundance))
    if stock.zone:
        yield Finding(gettext_noop("Zone"), stock.zone)
    if stock.pbr is not None:
        yield Finding("PBR", format_animals(stock.pbr))
    take = stock.take_for({})
    if take.basis:
        label = ", ".join(filter(None, ["Advised take", take.name]))
        yield Finding(label, "no advice" if take.take is None else format_animals(take.take))


def _interval(found: Range) -> str:
    if found.lower is None or found.upper is None:
        return ""
    return f"{round_count(found.lower)} to {round_count(found.upper)}"
