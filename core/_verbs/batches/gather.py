"""Reading a batch's finished fits, one at a time, into its results."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._advice import worst_of
from marmam.core._basics import InputError, file_hash
from marmam.core._contract import Figure, Finding, Judgement, Results, Table, Verdict
from marmam.core._inference import HIGH_PARETO_K
from marmam.core._runs import Run, quantities
from marmam.core._verbs.batches import tables
from marmam.core._verbs.batches.figures import side_by_side
from marmam.core._verbs.batches.jobs import NOTES, Job, answers_of
from marmam.core._verbs.batches.plan import Plan

TABLES = {
    "fits": ("Fits", "Each finished fit is a run of its own, with its own report."),
    "comparison": (
        "Every estimate of every fit",
        "width is that of the 95% interval, and change is from the base. For dates both are in days.",
    ),
    "retrospective": (
        "Retrospective bias",
        "Mohn's rho is the peels' mean relative change from the base, for a series in each peel's last year. Above 0, "
        "estimates were revised down as data came in. An answer about the last year, such as PBR, is of a different "
        "year in each peel, so its rho includes real change.",
    ),
    "loo": (
        "Predictive accuracy, by PSIS-LOO",
        "Among fits to the same data, the best first. A difference under about two of its standard errors means "
        f"little, and so does any where many observations have a Pareto k above {HIGH_PARETO_K} (high k).",
    ),
    "simulation": (
        "Simulated data, refitted",
        "These rest on simulated data. bias is the mean of estimate less truth, and coverage the share of 95% "
        "intervals that hold the truth. The estimate from draws is their median. Fits that did not converge are "
        "included.",
    ),
}
_CONVERGED = {True: "yes", False: "no", None: ""}
_MOST_WARNINGS = 12
_MOST_NAMES = 3


@dataclass(frozen=True)
class Done:
    """A job that has ended, without its data, which are not worth keeping in memory."""

    job: Job
    error: str = ""
    reused: bool = False


@dataclass(frozen=True)
class Gathered:
    results: Results
    verdict: Verdict
    caveats: list[str]
    warnings: list[str]


def read_notes(folder: Path, job: Job) -> dict[str, Any]:
    """Return what the worker noted about a job's run, or nothing if the run is not there whole."""
    try:
        run = Run(folder / job.folder)
        for table in run._listed("tables"):
            run.file(table["file"])
        notes = dict(json.loads(run.file(NOTES).read_bytes()))
        for path, was in notes.get("model_files", {}).items():
            # One that is not here may be on a worker's machine, where it is part of the plugin.
            if Path(path).is_file() and file_hash(Path(path).resolve()) != was:
                return {}
        # A fit that has since been projected with other settings no longer holds this batch's answers.
        return notes if notes.get("parts", answers_of(run)) == answers_of(run) else {}
    except (InputError, OSError, ValueError):
        return {}


def gather(folder: Path, plan: Plan, done: Sequence[Done]) -> Gathered:
    rows = []
    found = {}
    recovered = []
    loo: dict[str, Any] = {}
    checks: dict[str, Sequence[Judgement]] = {}
    caveats: dict[str, None] = {}
    titles: dict[str, str] = {}
    warned: dict[str, list[str]] = {}
    for job, error in ((one.job, one.error) for one in done):
        if error:
            rows.append((job.name, job.kind, "failed", "", "", error))
            continue
        run = Run(folder / job.folder)
        notes = read_notes(folder, job)
        message = run.verdict.message if run.verdict.converged is False else ""
        rows.append((job.name, job.kind, "finished", _CONVERGED[run.verdict.converged], job.folder, message))
        if job.kind == "simulation":
            recovered += tables.against_truth(run, notes["truth"])
            continue
        if job.kind == "hindcast":
            continue
        checks[job.name] = run.checks
        found[job.name] = quantities(run, plan.compare)
        titles |= {t["name"]: t["title"] for t in run._listed("tables")}
        caveats |= dict.fromkeys(run.caveats)
        loo |= {job.name: notes["loo"]} if "loo" in notes else {}
        for warning in run.warnings:
            warned.setdefault(warning, []).append(job.name)

    fits = pd.DataFrame(rows, columns=["fit", "kind", "status", "converged", "folder", "message"])
    made = {"loo": tables.rank_by_loo(loo)}
    shown = []
    if any(map(len, found.values())):
        compared = tables.compare({n: f for n, f in found.items() if len(f)}, fits.set_index("fit").converged)
        ends = {one.job.name: one.job.end for one in done if one.job.kind == "peel"}
        made |= {"retrospective": tables.mohns_rho(compared, ends)} if ends else {}
        made["comparison"] = tables.as_saved(compared)
        shown = list(side_by_side(compared, titles) if len(found) > 1 else [])
    made |= {"simulation": tables.recovery(recovered)} if recovered else {}
    made["fits"] = fits

    listed = [Table(name, TABLES[name][0], frame, TABLES[name][1]) for name, frame in made.items() if len(frame)]
    results = Results(
        list(_findings(fits, made)),
        [*(item for item in shown if isinstance(item, Table)), *listed],
        [item for item in shown if isinstance(item, Figure)],
        worst_of(checks),
    )
    seen = {name for each in found.values() for name in each.table}
    warnings = [f"{row.fit} failed: {row.message}" for row in fits[fits.status == "failed"].itertuples()]
    warnings += [
        f"No fit has a table '{name}' of estimates to compare." for name in plan.compare or [] if name not in seen
    ]
    peeled = sum(fits.kind == "peel")
    if plan.retrospective and peeled < plan.retrospective.peels:
        warnings.append(f"Only {peeled} of {plan.retrospective.peels} peels could be made.")
    warnings += [f"{_some(names, len(found))}: {warning}" for warning, names in warned.items()]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [
            f"And {len(warnings) - _MOST_WARNINGS} more, in the table of fits and their own reports."
        ]
    return Gathered(results, _verdict(fits), list(caveats), warnings)


def _some(names: Sequence[str], total: int) -> str:
    if len(names) == total:
        return "Every fit"
    return "; ".join(names[:_MOST_NAMES]) + (
        f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    )


def _verdict(fits: pd.DataFrame) -> Verdict:
    failed = sum(fits.status == "failed")
    unconverged = sum(fits.converged == "no")
    if failed or unconverged:
        return Verdict(
            False, f"Of {len(fits)} fits, {failed} failed and {unconverged} did not converge. See the table of fits."
        )
    return Verdict(
        True, f"All {len(fits)} fits finished" + (", and none failed to converge." if any(fits.converged) else ".")
    )


def _findings(fits: pd.DataFrame, made: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    yield Finding("Fits finished", f"{sum(fits.status == 'finished')} of {len(fits)}")
    if "retrospective" in made:
        for row in made["retrospective"].query("quantity == ''").dropna().itertuples():
            yield Finding(f"Mohn's rho, {row.table.replace('_', ' ')}", f"{row.rho:+.3f}")
    if "simulation" in made and (coverage := made["simulation"].coverage.dropna()).size:
        yield Finding("Coverage on simulated data", f"{coverage.min():.0%} to {coverage.max():.0%}")
