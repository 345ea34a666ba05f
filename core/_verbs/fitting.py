"""The verbs that start from a model: `init` and `fit`."""

import datetime as dt
import json
import platform
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from marmam.core._advice import (
    OtherResults,
    advice_results,
    last_year_of_data,
    refuse_waivers,
    refuse_waivers_before_a_fit,
)
from marmam.core._basics import (
    Caveat,
    Checkpoints,
    InputError,
    MarmamError,
    RepeatableError,
    check_writable,
    notify,
    shell_quote,
    slug,
    unused,
    write_files,
)
from marmam.core._contract import Context, McmcSettings, Settings, StagedFit, Verdict, unchosen_defaults
from marmam.core._drawing import preloading_matplotlib
from marmam.core._inference import combine
from marmam.core._reports import element_labels, encode_figures, encode_part, encode_readings, finish
from marmam.core._runs import (
    FILE_NAME,
    FORMAT_VERSION,
    OF_A_PROJECTION_IN_ITS_YEAR,
    POSTERIOR,
    Assessment,
    Data,
    FitInput,
    Part,
    PartName,
    Reuse,
    RunRecord,
    StoredRun,
    as_flags,
    as_run,
    assemble,
    check_destination,
    encode_draws,
    publish,
    settings_in_order,
    settings_used,
    unused_for_a_run,
)
from marmam.core._verbs.fit_results import advice_settings_of, results_of
from marmam.core._verbs.reusing import require_same_fit, reused_draws
from marmam.core._verbs.run import Run, RunPreview
from marmam.core._verbs.sampling import Drawn, Provenance, draw

_PACKAGES = ("marmam", "numpy", "scipy", "pandas", "xarray", "arviz")
_ADDED_BY: dict[PartName, str] = {"projection": "project", "evaluation": "evaluate", "comparison": "validate"}
_repeated_by_the_caller: ContextVar[Sequence[PartName]] = ContextVar("repeated_by_the_caller", default=())


def init(target: str | Path, folder: str | Path, *, example: str | None = None) -> Path:
    """Write a commented `assessment.toml` and an example's data files, to edit.

    Args:
        target: A model, as `plugin` or `plugin:model`.
        folder: Where to write. No file there is ever replaced.
        example: One of the model's examples. Default: its first.

    Returns:
        The path of `assessment.toml`.
    """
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
    """Fit a model, and save the run with its report.

    A run keeps its draws, and is not sampled again, if the only changes to it are of settings that just shape advice.

    Args:
        target: A model (`plugin` or `plugin:model`), an assessment file, or a run whose fit is to be repeated.
        example: One of the model's examples. With neither this nor `data`, its first is fitted.
        data: A file, a folder, a run or a DataFrame for each input, by the input's name.
        settings: Values that replace those of the example or the assessment.
        seed: The random seed. Default: the assessment's, or 1.
        out: The run's folder. Default: a new one under `runs/`.
        force: Whether to replace a run that is already at `out`.
        cores: How many cores to use. Default: all.
        progress: Whether to show progress.
        figures: Whether to draw figures. Without them the report has tables alone, which saves a few seconds.
        resume: Whether to keep the chains that an interrupted fit of this assessment, to this folder, had finished.
        on_answer: A function that is shown the run as soon as its numbers are known, before its figures are drawn.

    Returns:
        The run. A fit that did not converge is saved and returned too, so check `run.verdict`.
    """
    assessment = assemble(target, example=example, data=data, settings=settings, seed=seed)
    named = Path("runs") / slug(assessment.name) if out is None else Path(out).expanduser()
    folder = unused_for_a_run(named) if out is None else named
    check_destination(folder, force=force)
    context = assessment.open(cores=cores, progress=progress)
    earlier = _run_to_refit(target)
    how_it_was_projected = _flags_of_the_projection(earlier)
    for name in _waivers_of(earlier):
        if name not in assessment.settings.waive:
            context.warn(f"The run that this refits had a waiver of {name}, which this fit does not have.")
    refuse_waivers_before_a_fit(assessment.settings.waive)
    save = partial(
        fit_assessment,
        assessment,
        context,
        folder,
        force=force and out is not None,
        figures=figures,
        on_answer=on_answer,
    )
    reused = None if earlier is None else reused_draws(earlier, assessment, context)
    if earlier is not None and reused is not None:
        is_in_place = folder.exists() and folder.samefile(earlier.path)
        run = save(reused=reused, check_earlier=partial(require_same_fit, earlier) if is_in_place else None)
        if is_in_place:
            _say_what_to_repeat(earlier)
    else:
        with _resumable(assessment, context, named, folder, resume=resume):
            run = save()
    if how_it_was_projected:
        notify(
            "The run that this refits was projected with settings of its own, which a refit does not keep. To use "
            f"them again:\n  marmam project {shell_quote(run.path)} {how_it_was_projected}"
        )
    try:  # a model's own checks are known only now, and a misspelt one is no reason to lose a fit
        refuse_waivers(assessment.settings.waive, [one.check for one in run.checks])
    except InputError as error:
        error.add_note(f"That waiver lifts nothing. The fit itself is saved, in {run.path}.")
        raise
    return run


@contextmanager
def _resumable(
    assessment: Assessment, context: Context[Settings], named: Path, folder: Path, *, resume: bool
) -> Iterator[None]:
    """Keep a fit's finished chains until it is saved in `folder`, which is `named` unless that was taken."""
    unfinished = named.resolve().with_name(f".{named.resolve().name[:100]}.unfinished")
    checkpoints = Checkpoints(unfinished, assessment.fingerprint(), resume)
    context.host.checkpoints = checkpoints
    had_checkpoints = checkpoints.count() > 0
    if resume and not had_checkpoints:
        context.warn(f"There was nothing to resume: no unfinished fit to {folder} had these data and settings.")
    try:
        yield
    except InputError:
        if not had_checkpoints:
            checkpoints.discard()
        raise
    except RepeatableError as error:
        checkpoints.discard()
        if error.finished_draws:
            kept = unused(folder.resolve().with_name(f"{folder.resolve().name[:100]}-finished-chains"))
            write_files(kept, {"draws.csv": error.finished_draws})
            error.add_note(f"The chains that had finished are in {kept / 'draws.csv'}, to look at but not to use.")
        raise
    except BaseException as error:
        if checkpoints.count():
            error.add_note("The chains that had finished are kept. To go on from them, repeat the fit with --resume.")
        raise
    checkpoints.discard()


def _run_to_refit(target: str | Path | Run) -> StoredRun | None:
    """Return the run that a target is, or whose assessment file it is."""
    folder = Path(target).expanduser()
    if folder.name == FILE_NAME:
        folder = folder.parent
    try:
        return as_run(folder)
    except (MarmamError, OSError):  # it is no run
        return None


def _waivers_of(run: StoredRun | None) -> list[str]:
    """Return the names of those in the advice of a run that is being refitted, which may be more than its fit had."""
    if run is None:
        return []
    try:
        return [waiver.name for waiver in run.manifest.advice.waivers]
    except MarmamError:  # its advice is damaged
        return []


def _flags_of_the_projection(run: StoredRun | None) -> str:
    """Return the flags that a run's projection was given, less those of its own year, or '' if there were none."""
    part = None if run is None else run.manifest.parts.get("projection")
    if run is None or part is None or part.chosen is None:
        return ""
    names = [name for name in part.chosen if name not in OF_A_PROJECTION_IN_ITS_YEAR]
    chosen = {name: part.settings[name] for name in names if part.settings[name] != run.manifest.project.get(name)}
    return as_flags(chosen)


@contextmanager
def about_to_repeat(parts: Sequence[PartName]) -> Iterator[None]:
    """Within this, a refit does not tell the user to repeat some `parts` of a run, since its caller will."""
    token = _repeated_by_the_caller.set(parts)
    try:
        yield
    finally:
        _repeated_by_the_caller.reset(token)


def _say_what_to_repeat(replaced: StoredRun) -> None:
    for part, command in _ADDED_BY.items():
        if part in replaced.manifest.parts and part not in _repeated_by_the_caller.get():
            notify(f"The run's {part} was made under its earlier settings. Repeat `marmam {command}` for a new one.")


def fit_assessment(
    assessment: Assessment,
    context: Context[Settings],
    folder: Path,
    *,
    force: bool,
    figures: bool,
    provenance: Provenance | None = None,
    on_answer: Callable[[Run], None] | None = None,
    reused: Drawn | None = None,
    check_earlier: Callable[[], None] | None = None,
) -> Run:
    """Fit a model, unless its draws are `reused`, and save the run. `check_earlier` is as for `publish`."""
    refuse_waivers_before_a_fit(assessment.settings.waive)
    started = time.monotonic()
    progress = context.show_progress
    drawn = reused
    if drawn is None:
        with preloading_matplotlib() if figures else nullcontext():
            drawn = draw(assessment, context, provenance or Provenance())
    fitted = drawn.fitted
    verdict = drawn.sampling.convergence
    if isinstance(assessment.model.fit, StagedFit) and verdict.converged:
        context.verdict = combine(verdict, assessment.model.fit.judge(context, fitted))
    results, review = results_of(
        assessment.model, context, fitted, drawn.diagnostics, advice_settings_of(assessment.settings)
    )
    advice = advice_results(assessment.model, review, OtherResults.of(results))
    warnings = [*context.warnings, *review.warnings]
    fit_part, fit_tables = encode_part(replace(results, figures=[]), warnings, [], [], progress=False)
    advice_part, advice_tables = encode_part(
        replace(advice, figures=[]), review.carried_waivers, [], [], progress=False
    )
    assessment = assessment.with_waivers_dated(last_year_of_data(review.stocks))
    readings, tables_as_read = encode_readings(context.host.readings)
    fit_part = replace(fit_part, readings=readings)
    files = {**drawn.files, **fit_tables, **advice_tables, **tables_as_read}
    assert context.verdict
    record = replace(
        new_record(assessment, context.verdict, context.caveats, {"fit": fit_part, "advice": advice_part}),
        settings=settings_used(context) | {"waived_for": assessment.settings.waived_for},
        resolved=[*context.host.resolved, *unchosen_defaults(assessment.settings)],
        project=json.loads(json.dumps(assessment.project, default=str)),
        seconds=round(time.monotonic() - started, 1),
        details=context.details,
        elements=element_labels(fitted),
        labels={**assessment.model.labels, **context.labels},
        sampling=drawn.sampling if "posterior" in fitted.children else None,
    )
    if drawn.earlier is not None:
        record = _as_reused(record, drawn.earlier, drawn.changed)

    failed_to_show: list[Exception] = []

    def fill(staging: Path) -> None:
        inputs = assessment.files("inputs", pin_defaults=True)
        if "posterior" in fitted.children and POSTERIOR not in files:
            inputs[POSTERIOR] = encode_draws(fitted)
        write_files(staging, inputs | files)
        if on_answer:
            try:
                on_answer(RunPreview(staging, record, staging))
            except Exception as error:  # such as a closed pipe, which is no reason to lose a finished fit
                failed_to_show.append(error)
        if not figures:
            finish(staging, record)
            return
        # Both parts' figures are drawn together, to keep every core busy.
        entries, images = encode_figures(
            [*results.figures, *advice.figures], context.caveats, review.checks, progress=progress, cores=context.cores
        )
        write_files(staging, images)
        parts: dict[PartName, Part] = {
            "fit": replace(fit_part, figures=entries[: len(results.figures)]),
            "advice": replace(advice_part, figures=entries[len(results.figures) :]),
        }
        finish(staging, replace(record, parts=parts))

    run = Run(publish(folder, fill, force=force, check_earlier=check_earlier))
    if failed_to_show:
        failed_to_show[0].add_note(f"The fit itself is saved, in {run.path}.")
        raise failed_to_show[0]
    return run


def _as_reused(record: RunRecord, earlier: RunRecord, changed: Sequence[str]) -> RunRecord:
    """Return a new record, with what an `earlier` one says of where its inputs and its draws came from."""
    if earlier.reuse is None:
        reuse = Reuse(changed=changed, sampled=earlier.created, versions=earlier.versions)
    else:
        reuse = replace(earlier.reuse, changed=changed)
    return replace(
        record,
        reuse=reuse,
        example=earlier.example,
        inputs=earlier.inputs,
        seconds=earlier.seconds,
        details={**record.details, "Reuse": reuse.sentence},
    )


def _kind_of_intervals(assessment: Assessment) -> str:
    usual = "credible" if isinstance(assessment.settings, McmcSettings) else "confidence"
    return assessment.model.intervals or usual


def new_record(
    assessment: Assessment, verdict: Verdict, caveats: Sequence[str], parts: Mapping[PartName, Part]
) -> RunRecord:
    """Return the record of a run that is made now, from an assessment, with all that a fit and a batch share."""
    model = assessment.model
    inputs = {
        name: FitInput(file=assessment.stored_path(name, "inputs"), source=Path(source.name).name, sha256=source.sha256)
        for name, source in assessment.sources.items()
    }
    return RunRecord(
        format=FORMAT_VERSION,
        model=assessment.name,
        title=model.title,
        method=model.method,
        citation=model.citation,
        equations=list(model.equations),
        labels=dict(model.labels),
        statistic=model.statistic,
        chosen=list(assessment.settings.model_dump(exclude_defaults=True)),
        example=assessment.example,
        created=dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        seed=assessment.seed,
        settings=settings_in_order(assessment.settings, "json"),
        inputs=inputs,
        versions={"plugin": assessment.plugin.package, "python": platform.python_version(), **_package_versions()},
        convergence=verdict,
        caveats=list(map(str, caveats)),
        caveat_kinds={str(text): Caveat(text).kind for text in caveats},
        intervals=_kind_of_intervals(assessment),
        parts=parts,
    )


def _package_versions() -> dict[str, str]:
    versions = {package: version(package) for package in _PACKAGES}
    with suppress(PackageNotFoundError):  # as on Windows
        versions["pyjags"] = version("pyjags")
    return versions
