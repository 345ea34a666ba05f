"""Reading a batch's finished fits, one at a time, into its results."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._advice import worst_of
from marmam.core._basics import Caveat, InputError, file_hash, format_number
from marmam.core._contract import Finding, Judgement, Results, Table, Verdict
from marmam.core._inference import HIGH_PARETO_K
from marmam.core._reports import Language, waiver_sentences
from marmam.core._runs import StoredRun, all_estimates, edited_tables
from marmam.core._verbs.batch_figures import figures_by_fit, tables_by_fit
from marmam.core._verbs.batches import tables
from marmam.core._verbs.batches.advice_results import (
    QUOTA,
    TAKE,
    FitAdvice,
    advice_findings,
    advice_table,
    as_estimates,
)
from marmam.core._verbs.batches.batch_file import BatchFile
from marmam.core._verbs.batches.belonging import is_of_another_stock
from marmam.core._verbs.batches.jobs import BASE, NOTES, Job, answers_of
from marmam.core._verbs.batches.stored_batch import PEEL_ENDS
from marmam.core._verbs.batches.takes import last_survey_of, saw_later_surveys, takes_of

_CHANGED_BY_WAIVERS = ("advised_take", "take_steps", "advised_projection")
TABLES = {
    "fits": ("Fits", "Each finished fit is a run of its own, with its own report."),
    "comparison": (
        "Every estimate of every fit",
        "width is that of the 95% interval, and change is from the base. For dates both are in days.",
    ),
    "pooled": (
        "Pooled over the fits",
        "The draws of the base and its variants together, with the same weight for each fit.",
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
class EndedJob:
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
        run = StoredRun(folder / job.folder)
        for table in run.manifest.tables:
            run.file(table.file)
        if edited_tables(run):
            return {}
        notes = dict(json.loads(run.file(NOTES).read_bytes()))
        for path, was in notes.get("model_files", {}).items():
            # One that is not here may be on a worker's machine, where it is part of the plugin.
            if Path(path).is_file() and file_hash(Path(path).resolve()) != was:
                return {}
        # A fit that has since been projected with other settings no longer holds this batch's answers.
        return notes if notes.get("parts", answers_of(run)) == answers_of(run) else {}
    except (InputError, OSError, ValueError, TypeError):
        return {}


def gather(folder: Path, batch_file: BatchFile, ended: Sequence[EndedJob], base_example: str = "") -> Gathered:
    rows = []
    estimates: dict[str, pd.DataFrame] = {}
    recovered = []
    loo: dict[str, Any] = {}
    checks: dict[str, Sequence[Judgement]] = {}
    fits_by_caveat: dict[Caveat, list[str]] = {}
    titles: dict[str, str] = {}
    fits_by_warning: dict[str, list[str]] = {}
    fits_by_waiver: dict[str, list[str]] = {}
    runs: dict[str, StoredRun] = {}
    for one in ended:
        job = one.job
        if one.error:
            rows.append((job.name, job.kind, "failed", "", "", one.error))
            continue
        run = StoredRun(folder / job.folder)
        notes = read_notes(folder, job)
        message = run.verdict.message if run.verdict.converged is False else ""
        rows.append((job.name, job.kind, "finished", _CONVERGED[run.verdict.converged], job.folder, message))
        if job.kind == "simulation":
            recovered += tables.against_truth(run, notes["truth"])
        if job.kind in ("simulation", "hindcast"):
            continue
        runs[job.name] = run
        checks[job.name] = run.checks
        estimates[job.name] = all_estimates(run, batch_file.compare)
        titles |= {table.name: table.title for table in run.manifest.tables}
        for caveat in run.caveats:
            fits_by_caveat.setdefault(caveat, []).append(job.name)
        if "loo" in notes:
            loo[job.name] = notes["loo"]
        for warning in run.warnings:
            fits_by_warning.setdefault(warning, []).append(job.name)
        for sentence in waiver_sentences(run.manifest.advice, Language()):
            fits_by_waiver.setdefault(sentence, []).append(job.name)

    fits = pd.DataFrame(rows, columns=["fit", "kind", "status", "converged", "folder", "message"])
    peel_ends = {one.job.name: one.job.end for one in ended if one.job.kind == "peel"}
    pooled, left_out = tables.pool({name: run for name, run in runs.items() if name not in peel_ends}, batch_file.pool)
    frames = {"pooled": pooled, "loo": tables.rank_by_loo(loo)}
    converged = fits.set_index("fit").converged
    advice = [one for one in _advice_of(runs, ended, batch_file, base_example) if one.takes]
    result_tables = [advice_table(advice)] if advice else []
    figures = []
    not_peeled = []
    if batch_file.retrospective and not batch_file.retrospective.may_keep_surveys:
        not_peeled = [name for name, run in runs.items() if saw_later_surveys(run, peel_ends.get(name))]
    if asked_for := {name: frame for name, frame in estimates.items() if len(frame)}:
        compared = tables.compare(asked_for, converged)
        if peel_ends:
            ends = {name: end for name, end in peel_ends.items() if name not in not_peeled}
            frames["retrospective"] = tables.mohns_rho(_like_for_like(compared, runs, ends), ends)
        if len(estimates) > 1:
            result_tables += tables_by_fit(compared, titles)
    if with_advice := _with_advice(asked_for, advice):
        compared = tables.compare({name: with_advice[name] for name in runs if name in with_advice}, converged)
        frames["comparison"] = tables.as_saved(compared)
        if len(estimates) > 1:
            figures = list(figures_by_fit(compared[compared.table != QUOTA], {TAKE: "Advised take"} | titles))
    if recovered:
        frames["simulation"] = tables.recovery(recovered)
    frames["fits"] = fits

    for name, frame in frames.items():
        title, caption = TABLES[name]
        if len(frame):
            result_tables.append(Table(name, title, frame, caption))
    findings = list(_findings(fits, frames))
    if advice:
        findings = [*(replace(one, leading=True) for one in findings), *advice_findings(advice)]
    results = Results(findings, result_tables, figures, worst_of(checks), _facts(peel_ends))
    warnings = [
        *left_out,
        *_peel_warnings(runs, peel_ends, not_peeled),
        *_warnings(batch_file, fits, estimates, fits_by_warning),
    ]
    caveats = [_whose(caveat, names, len(runs)) for caveat, names in fits_by_caveat.items()]
    caveats += [f"{'; '.join(names)}: {sentence}" for sentence, names in fits_by_waiver.items()]
    return Gathered(results, _verdict(fits), caveats, warnings)


def _like_for_like(compared: pd.DataFrame, runs: Mapping[str, StoredRun], peels: Collection[str]) -> pd.DataFrame:
    """Leave out the advised take if the base has a waiver that a peel lacks. Its rho would show only that."""
    fits = [run for name, run in runs.items() if name == BASE or name in peels]
    waived = {frozenset(waiver.name for waiver in run.manifest.advice.waivers) for run in fits}
    if len(waived) <= 1:
        return compared
    return compared[~compared.table.isin(_CHANGED_BY_WAIVERS)]


def _whose(caveat: Caveat, fits: Sequence[str], fits_in_all: int) -> str:
    """Name the fits that make an assumption, unless they all do, since another may assume the opposite."""
    if caveat.kind != "assumed" or len(fits) == fits_in_all:
        return caveat
    return Caveat(f"{'; '.join(fits)}: {caveat}", caveat.kind)


def _advice_of(
    runs: Mapping[str, StoredRun], ended: Sequence[EndedJob], batch_file: BatchFile, base_example: str
) -> Iterator[FitAdvice]:
    for job in (one.job for one in ended if one.job.name in runs):
        run = runs[job.name]
        variant = batch_file.variants.get(job.name)
        yield FitAdvice(
            name=job.name,
            kind=job.kind,
            converged=_CONVERGED[run.verdict.converged],
            takes=takes_of(run),
            waived=[waiver.name for waiver in run.manifest.advice.waivers],
            is_of_another_stock=BASE in runs and is_of_another_stock(run, variant, runs[BASE], base_example),
        )


def _with_advice(estimates: Mapping[str, pd.DataFrame], advice: Sequence[FitAdvice]) -> dict[str, pd.DataFrame]:
    """Return each fit's estimates, with its takes and quotas whether or not they were asked for."""
    whole = dict(estimates)
    for fit in advice:
        others = [estimates[fit.name][estimates[fit.name].table != TAKE]] if fit.name in estimates else []
        whole[fit.name] = pd.concat([*others, as_estimates(fit.takes)], ignore_index=True)
    return whole


def _facts(peel_ends: Mapping[str, int | pd.Timestamp]) -> dict[str, Any]:
    stored = {name: end if isinstance(end, int) else end.isoformat() for name, end in peel_ends.items()}
    return {PEEL_ENDS: stored} if stored else {}


def _peel_warnings(
    runs: Mapping[str, StoredRun], ends: Mapping[str, int | pd.Timestamp], not_peeled: Sequence[str]
) -> Iterator[str]:
    """Warn of the peels that are not what their names say."""
    if not_peeled:
        yield (
            f"{_first_few(not_peeled)}: later surveys stayed in the fit, so Mohn's rho leaves it out. Give those "
            "surveys in a table that has a column year, and that is peeled."
        )
    peeled = {name: runs[name] for name in ends if name in runs and name not in not_peeled}
    last_surveys = [last_survey_of(run) for name, run in runs.items() if name == BASE or name in peeled]
    if None not in last_surveys and len(set(last_surveys)) < len(last_surveys):
        yield (
            "Some peels end on the same survey as another fit, so Mohn's rho counts that survey more than once. To "
            'drop a survey with each peel, give by = "survey" under [retrospective].'
        )
    run_on = []
    for name, run in peeled.items():
        if isinstance(end := ends[name], int) and any(one.advice_year != end + 1 for one in run.manifest.advice.stocks):
            run_on.append(name)
    if run_on:
        yield (
            f"{_first_few(run_on)}: the advice is not what would have been given then, since it is not for the year "
            'after the peel. For that, peel every table, with by = "survey".'
        )


def _warnings(
    batch_file: BatchFile,
    fits: pd.DataFrame,
    estimates: Mapping[str, pd.DataFrame],
    fits_by_warning: Mapping[str, Sequence[str]],
) -> list[str]:
    warnings = [f"{row.fit} failed: {row.message}" for row in fits[fits.status == "failed"].itertuples()]
    compared = {TAKE, *(name for frame in estimates.values() for name in frame.table)}
    for name in batch_file.compare or []:
        if name not in compared:
            warnings.append(f"No fit has a table '{name}' of estimates to compare.")
    peeled = sum(fits.kind == "peel")
    if batch_file.retrospective and peeled < batch_file.retrospective.peels:
        warnings.append(f"Only {peeled} of {batch_file.retrospective.peels} peels could be made.")
    for warning, names in fits_by_warning.items():
        which = "Every fit" if len(names) == len(estimates) else _first_few(names)
        warnings.append(f"{which}: {warning}")
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    rest = f"And {len(warnings) - _MOST_WARNINGS} more, in the table of fits and their own reports."
    return [*warnings[:_MOST_WARNINGS], rest]


def _first_few(names: Sequence[str]) -> str:
    shown = "; ".join(names[:_MOST_NAMES])
    if len(names) > _MOST_NAMES:
        shown += f" and {len(names) - _MOST_NAMES} more"
    return shown


def _verdict(fits: pd.DataFrame) -> Verdict:
    failed = sum(fits.status == "failed")
    unconverged = sum(fits.converged == "no")
    if failed or unconverged:
        message = f"Of {len(fits)} fits, {failed} failed and {unconverged} did not converge. See the table of fits."
        return Verdict(False, message)
    if (fits.converged == "yes").any():
        return Verdict(True, f"All {len(fits)} fits finished, and none failed to converge.")
    return Verdict(True, f"All {len(fits)} fits finished.")


def _findings(fits: pd.DataFrame, made: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    yield Finding("Fits finished", f"{sum(fits.status == 'finished')} of {len(fits)}")
    for row in made["pooled"].itertuples():
        interval = f"{format_number(row.lower)} to {format_number(row.upper)}"
        yield Finding(f"{row.quantity}, pooled over {row.fits} fits", format_number(row.mean), interval)
    if "retrospective" in made:
        for row in made["retrospective"].query("quantity == ''").dropna().itertuples():
            yield Finding(f"Mohn's rho, {row.table.replace('_', ' ')}", f"{row.rho:+z.3f}")
    if "simulation" in made and (coverage := made["simulation"].coverage.dropna()).size:
        yield Finding("Coverage on simulated data", f"{coverage.min():.0%} to {coverage.max():.0%}")
