"""The verb `batch`: run what is not yet done, then write the comparison as a run of its own."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from marmam.core._basics import (
    ROOM_FOR_A_RUN,
    ROOM_WITHOUT_FIGURES,
    InputError,
    check_files_writable,
    check_path,
    check_writable,
    file_hash,
    is_empty,
    move,
    readable_name,
    slug,
    track,
    unused,
    wait_until_closed,
    write_files,
)
from marmam.core._contract import check_cores
from marmam.core._inputs import Source
from marmam.core._reports import encode_part, finish
from marmam.core._runs import (
    FITS,
    POSTERIOR,
    BatchCounts,
    FitInput,
    OwnFiles,
    StoredRun,
    all_estimates,
    change,
    changing,
    delete_own_files,
    exported_results,
    is_run,
    keep_users_files,
    publish,
    recover,
)
from marmam.core._verbs.batches import executors
from marmam.core._verbs.batches.batch_file import locate, read_batch_file
from marmam.core._verbs.batches.gather import EndedJob, gather, read_notes
from marmam.core._verbs.batches.hindcast import hindcast
from marmam.core._verbs.batches.jobs import Job, Jobs
from marmam.core._verbs.fitting import new_record
from marmam.core._verbs.run import Run

_MARK = "batch-origin.txt"


def batch(
    file: str | Path,
    *,
    out: str | Path | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    force: bool = False,
) -> Run:
    """Fit the variants, retrospectives and simulations of a batch file, and compare them.

    Each fit is a run under `fits/`. Repeating a batch redoes only what failed or changed.

    Args:
        file: A batch file, or a plugin's own as `plugin:name`.
        out: The batch's folder. Default: under `runs/`, by the file's name.
        cores: How many cores to use. Default: all.
        scheduler: The address of a Dask scheduler to run on.
        progress: Whether to show progress.
        force: Whether to take over a folder that holds another batch.

    Returns:
        The comparison, as a run. A failed fit raises nothing, so check `run.verdict` and the table `fits`.
    """
    path = locate(file)
    source = Source.read(path)
    if scheduler and cores:
        raise InputError("--cores is for this machine. With --scheduler, each fit takes one thread of a worker.")
    jobs = Jobs(read_batch_file(source), path)
    cores = check_cores(cores)
    origin = path if path == Path(file).expanduser() else str(file)  # a bundled batch goes by its name
    folder = Path("runs") / slug(getattr(origin, "stem", str(origin))) if out is None else Path(out).expanduser()
    check_path(folder, ROOM_FOR_A_RUN)
    recover(folder)
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with changing(folder, wait=False), ExitStack() as stack:
        _claim(folder, origin, force=force)

        @cache
        def execute() -> executors.Executor:
            """Start the workers, the first time that there is a fit to do."""
            return stack.enter_context(executors.cluster(scheduler) if scheduler else executors.local(cores))

        done = _run(folder, jobs.first, jobs.count, execute, progress)
        if jobs.batch_file.retrospective and not done[0].error:
            base = StoredRun(folder / done[0].job.folder)
            peels = jobs.peels(_last_year(base), base)
            done += _run(folder, lambda: peels, len(peels), execute, progress)
        stack.close()  # the figures can be drawn on every core only once the workers' threads have ended
        return _write(folder, jobs, source, done, progress, cores)


def _last_year(fit: StoredRun) -> float:
    """Return the last year that a fit has an answer for."""
    answers = [table.name for table in fit.manifest.fit.tables if table.section == "answers"]
    last_year = all_estimates(fit, answers).year.max()
    return math.inf if pd.isna(last_year) else float(last_year)


def _claim(folder: Path, origin: str | Path, *, force: bool) -> None:
    """Make sure that the folder is this batch's, since its fits may be replaced."""
    mark = folder / _MARK
    own = readable_name(_seen_from(folder, origin) if isinstance(origin, Path) else origin)
    if mark.is_file():
        other = mark.read_text("utf-8", errors="replace").strip()
        if other != own and not force:
            raise InputError(
                f"{folder} holds another batch, from {other}. Choose a folder with --out, or add --force to replace it."
            )
    elif not is_empty(folder):
        raise InputError(f"{folder} already exists and is not a batch. Choose a new or empty folder.")
    write_files(folder, {_MARK: f"{own}\n".encode()})


def _seen_from(folder: Path, file: Path) -> str:
    """Return a file's path from a folder, written alike on every system."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return file.resolve().as_posix()


def _clear_comparison(folder: Path) -> None:
    """Delete the batch's own results, but not its fits. Until they are written again, the batch is unfinished."""
    delete_own_files(folder, keeping=[_MARK, FITS])


def _run(
    folder: Path, jobs: Callable[[], Iterable[Job]], count: int, execute: Callable[[], executors.Executor], shown: bool
) -> list[EndedJob]:
    """Do those of the jobs that have no finished run. `jobs` is called twice, so that they are never all in memory."""
    ended = {}
    for job in jobs():
        is_finished = read_notes(folder, job).get("key") == job.key and _has_its_draws(folder / job.folder)
        ended[job.name] = EndedJob(replace(job, sources={}), reused=is_finished)
    unfinished = [one.job for one in ended.values() if not one.reused]
    waiting = len(unfinished)
    if not waiting:
        return list(ended.values())

    for job in unfinished:
        check_path(folder / job.folder, ROOM_FOR_A_RUN if job.figures else ROOM_WITHOUT_FIGURES)
    wait_until_closed([folder / job.folder for job in unfinished])
    _clear_comparison(folder)
    label = f"Fits ({count - waiting} of {count} already done)" if waiting < count else "Fits"
    to_do = (job for job in jobs() if not ended[job.name].reused)
    with track(label, waiting, shown=shown) as advance:
        for job, result in execute()(to_do, waiting):
            if isinstance(result, str):
                ended[job.name] = replace(ended[job.name], error=result)
            else:
                _store_fit(folder, job, result)
            advance(1)
    return list(ended.values())


def _has_its_draws(fit: Path) -> bool:
    """Say whether a fit's draws, if it made any, are as it wrote them."""
    recorded_hash = StoredRun(fit).manifest.files.get(POSTERIOR)
    return recorded_hash is None or recorded_hash == file_hash(fit / POSTERIOR)


def _store_fit(folder: Path, job: Job, files: dict[str, bytes]) -> None:
    own = folder / job.folder
    if own.is_dir() and not is_run(own):
        move(own, unused(folder / f"damaged-{own.name}"))
    publish(own, partial(write_files, files=files), force=True)


def _write(folder: Path, jobs: Jobs, source: Source, done: list[EndedJob], progress: bool, cores: int) -> Run:
    gathered = gather(folder, jobs.batch_file, done, jobs.base.example)
    blind = {
        one.job.end: StoredRun(folder / one.job.folder) for one in done if one.job.kind == "hindcast" and not one.error
    }
    warnings = [*jobs.notices, *gathered.warnings]
    results = gathered.results
    if blind:
        results = results + hindcast(jobs.base, blind, warnings.append)
    part, files = encode_part(results, warnings, gathered.caveats, [], progress=progress, cores=cores)
    _clear_comparison(folder)
    batch_input = FitInput(file="inputs/batch.toml", source=Path(source.name).name, sha256=source.sha256)
    files[batch_input.file] = source.content
    check_files_writable(folder, files)
    kept = keep_users_files(OwnFiles(folder), [*files, "tables/checks.csv"])
    counts = BatchCounts(
        fits=len(done), reused=sum(one.reused for one in done), failed=sum(bool(one.error) for one in done)
    )
    record = replace(
        new_record(jobs.base, gathered.verdict, gathered.caveats, {"fit": part}),
        title=jobs.batch_file.title or f"Batch: {jobs.base.model.title}",
        batch=counts,
        inputs={"batch": batch_input},
        kept=kept,
        files={_MARK: file_hash(folder / _MARK)},
        stale=exported_results(folder),
    )

    def fill(staged: Path) -> None:
        write_files(staged, files)
        finish(folder, record, staged)

    change(folder, fill, [])
    return Run(folder)
