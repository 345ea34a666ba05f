"""The verbs that start from a model: `init` and `fit`."""

import datetime as dt
import json
import platform
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._advice import Beside, FitReview, Terms, advice_results, populations, review_fit, with_stock_results
from marmam.core._basics import (
    Checkpoints,
    InputError,
    MarmamError,
    check_destination,
    check_writable,
    publish,
    slug,
    to_csv,
    unused,
    write_files,
)
from marmam.core._contract import Context, DataTree, McmcSettings, Model, Results, Settings, Verdict
from marmam.core._drawing import loading, trace_figure
from marmam.core._inference import bugs_summary, combine, copied_chains, diagnose_draws, flatten, judge, worst_first
from marmam.core._reports import Words, element_labels, encode_caveats, encode_part, finish
from marmam.core._runs import (
    DIAGNOSTICS,
    FILE_NAME,
    FORMAT_VERSION,
    POSTERIOR,
    SUMMARY,
    Assessment,
    Data,
    Run,
    assemble,
    encode_draws,
    settings_in_order,
    settings_used,
)

_PACKAGES = ("marmam", "numpy", "scipy", "pandas", "xarray", "arviz", "pyjags")
_TRACES_SHOWN = 6


def init(target: str | Path, folder: str | Path, *, example: str | None = None) -> Path:
    """Write a commented `assessment.toml` and an example's data files to edit. Return the former's path."""
    return write_assessment(assemble(target, example=example), folder, {})


def write_assessment(assessment: Assessment, folder: str | Path, beside: Mapping[str, bytes]) -> Path:
    folder = Path(folder).expanduser()
    files = assessment.files("data", pin_defaults=False) | dict(beside)
    check_writable(folder)
    if existing := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"Nothing was written, so as not to replace {', '.join(existing)}.")
    write_files(folder, files)
    return folder / FILE_NAME


def fit(
    target: str | Path | Run,
    *,
    example: str | None = None,
    data: Data | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    cores: int | None = None,
    progress: bool = True,
    figures: bool = True,
    resume: bool = False,
    on_answer: Callable[[Run], None] | None = None,
) -> Run:
    """Fit a model (`plugin:model`) or an assessment file, or repeat a run's fit, and save the run.

    With neither `data` nor `example`, a model's first example is fitted. `data` maps table names to
    files or DataFrames. `out` defaults to a new folder under `runs/`, and `force` lets it replace a
    run. A fit that did not converge is saved and returned too: check `run.verdict`. Without
    `figures`, the report has tables alone, which saves a few seconds. `resume` keeps the chains
    that an interrupted fit of the same assessment, to the same folder, had finished. `on_answer` is shown
    the run as soon as its numbers are known, before its figures are drawn and it is moved into place.
    """
    assessment = assemble(target, example=example, data=data, settings=settings, seed=seed)
    named = Path("runs") / slug(assessment.name) if out is None else Path(out).expanduser()
    folder = unused(named) if out is None else named
    check_destination(folder, force=force)
    context = assessment.open(cores=cores, progress=progress)
    unfinished = named.resolve().with_name(f".{named.resolve().name[:100]}.unfinished")
    context._checkpoints = checkpoints = Checkpoints(unfinished, assessment.fingerprint(), resume)
    earlier = checkpoints.count()
    if resume and not checkpoints.count():
        context.warn(f"There was nothing to resume: no unfinished fit to {folder} had these data and settings.")
    try:
        run = fit_assessment(
            assessment, context, folder, force=force and out is not None, figures=figures, on_answer=on_answer
        )
    except InputError:
        if not earlier:
            checkpoints.discard()
        raise
    except BaseException as error:
        if isinstance(error, MarmamError) and error._dead_end is not None:
            checkpoints.discard()
            if error._dead_end:
                kept = unused(folder.resolve().with_name(f"{folder.resolve().name[:100]}-finished-chains"))
                write_files(kept, {"draws.csv": error._dead_end})
                error.add_note(f"The chains that had finished are in {kept / 'draws.csv'}, to look at but not to use.")
        elif checkpoints.count():
            error.add_note("The chains that had finished are kept. To go on from them, repeat the fit with --resume.")
        raise
    checkpoints.discard()
    return run


def fit_assessment(
    assessment: Assessment,
    context: Context[Any],
    folder: Path,
    *,
    force: bool,
    figures: bool,
    beside: Mapping[str, bytes] | None = None,
    on_answer: Callable[[Run], None] | None = None,
) -> Run:
    started = time.monotonic()
    progress = context.show_progress
    with loading() if figures else nullcontext():
        fitted = assessment.model.fit(context)
    verdict, files, diagnostics = _examine(fitted, assessment.settings)
    context.verdict = verdict = combine(verdict, context.verdict)
    results, review = results_of(assessment.model, context, fitted, diagnostics, terms_of(assessment.settings))
    made = {"fit": results, "advice": advice_results(assessment.model, review, Beside.of(results))}
    warnings = {"fit": [*context.warnings, *review.warnings], "advice": []}
    parts = {}
    for name, own in made.items():
        parts[name], tables = encode_part(replace(own, figures=[]), warnings[name], [], [], progress=False)
        files |= tables
    record = provenance(assessment) | {
        "settings": settings_used(context),
        "resolved": list(context._resolved),
        "project": json.loads(json.dumps(assessment.project, default=str)),
        "seconds": round(time.monotonic() - started, 1),
        "convergence": asdict(verdict),
        **encode_caveats(context.caveats),
        "intervals": _kind_of_intervals(assessment),
        "details": context.details,
        "elements": element_labels(fitted),
        "labels": {**assessment.model.labels, **context.labels},
        "parts": parts,
    }

    failed_to_show: list[Exception] = []

    def fill(staging: Path) -> None:
        inputs = assessment.files("inputs", pin_defaults=True)
        if "posterior" in fitted.children:
            inputs[POSTERIOR] = encode_draws(fitted)
        write_files(staging, inputs | files | dict(beside or {}))
        if on_answer:
            try:
                on_answer(Run._preview(staging, record, staging))
            except Exception as error:  # such as a closed pipe, which is no reason to lose a finished fit
                failed_to_show.append(error)
        if figures:
            pictures = Results(figures=[*results.figures, *made["advice"].figures])
            drawn, images = encode_part(
                pictures, [], context.caveats, review.checks, progress=progress, cores=context.cores
            )
            write_files(staging, images)
            parts["fit"]["figures"] = drawn["figures"][: len(results.figures)]
            parts["advice"]["figures"] = drawn["figures"][len(results.figures) :]
        finish(staging, record)

    run = Run(publish(folder, fill, force=force))
    for error in failed_to_show:
        error.add_note(f"The fit itself is saved, in {run.path}.")
        raise error
    return run


def terms_of(settings: Settings) -> Terms:
    return Terms(advice_year=settings.advice_year, min_surveys=settings.min_surveys)


def results_of(
    model: Model, context: Context[Any], fitted: DataTree, diagnostics: pd.DataFrame | None, terms: Terms
) -> tuple[Results, FitReview]:
    """Return the model's own results with those that the host adds, and what the checks make of the fit."""
    own = model.results(context, fitted)
    review = review_fit(model, context, fitted, populations(model, context, fitted), own.checks, terms)
    results = with_stock_results(model, own, review)
    if diagnostics is None or diagnostics.empty:
        return results, review
    draws = flatten(fitted["posterior"].to_dataset())
    words = Words(model.labels, element_labels(fitted))
    worst = worst_first(diagnostics).quantity.head(_TRACES_SHOWN)
    return results + Results(figures=[trace_figure([(words.name(name), draws[name]) for name in worst])]), review


def _kind_of_intervals(assessment: Assessment) -> str:
    usual = "credible" if isinstance(assessment.settings, McmcSettings) else "confidence"
    return assessment.model.intervals or usual


def _examine(fitted: DataTree, settings: Settings) -> tuple[Verdict, dict[str, bytes], pd.DataFrame | None]:
    """Return the verdict, the files that summarise the draws, and their diagnostics."""
    no_chains = Verdict(None, "This method runs no Markov chains, so there is no convergence test.")
    if "posterior" not in fitted.children:
        return no_chains, {}, None
    draws = flatten(fitted["posterior"].to_dataset())
    files = {SUMMARY: to_csv(bugs_summary(draws).reset_index(names=""))}
    if not isinstance(settings, McmcSettings):
        return no_chains, files, None
    diagnostics = diagnose_draws(draws, settings)
    return copied_chains(draws) or judge(diagnostics, settings), files | {DIAGNOSTICS: to_csv(diagnostics)}, diagnostics


def provenance(assessment: Assessment) -> dict[str, Any]:
    model = assessment.model
    settings = assessment.settings
    return {
        "format": FORMAT_VERSION,
        "model": assessment.name,
        "title": model.title,
        "method": model.method,
        "citation": model.citation,
        "equations": list(model.equations),
        "labels": dict(model.labels),
        "statistic": model.statistic,
        "chosen": list(settings.model_dump(exclude_defaults=True)),
        "example": assessment.example,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "seed": assessment.seed,
        "settings": settings_in_order(assessment.settings, "json"),
        "inputs": {
            name: {
                "file": assessment.stored_path(name, "inputs"),
                "source": Path(source.name).name,
                "sha256": source.sha256,
            }
            for name, source in assessment.sources.items()
        },
        "versions": {
            "plugin": assessment.plugin.package,
            "python": platform.python_version(),
            **{package: version(package) for package in _PACKAGES},
        },
    }
