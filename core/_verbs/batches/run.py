"""The verb `batch`: run what is not yet done, then write the comparison as a run of its own."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from marmam.core._basics import MANIFEST, InputError, check_writable, is_run, publish, slug, track, write_files
from marmam.core._contract import Results, check_cores
from marmam.core._inputs import Source
from marmam.core._reports import encode_caveats, encode_part, finish
from marmam.core._runs import Run, quantities
from marmam.core._verbs.batches import executors
from marmam.core._verbs.batches.gather import TABLES, Done, gather, read_notes
from marmam.core._verbs.batches.hindcast import hindcast
from marmam.core._verbs.batches.jobs import Job, Jobs
from marmam.core._verbs.batches.plan import locate, read_plan
from marmam.core._verbs.fitting import provenance

_MARK = "batch-origin.txt"


def batch(
    file: str | Path,
    *,
    out: str | Path | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Run:
    """Run a batch file, or a plugin's own as `plugin:name`, and return the comparison.

    Each fit is a run under `fits/`. Repeating a batch redoes only what failed or changed. A failed fit raises
    nothing: check `run.verdict`, and the table `fits`. `scheduler` is a Dask scheduler's address.
    """
    path = locate(file)
    source = Source.read(path)
    if scheduler and cores:
        raise InputError("--cores is for this machine. With --scheduler, each fit takes one thread of a worker.")
    jobs, cores = Jobs(read_plan(source), path), check_cores(cores)
    origin = path if path == Path(file).expanduser() else str(file)  # a bundled batch goes by its name
    folder = Path("runs") / slug(getattr(origin, "stem", str(origin))) if out is None else Path(out).expanduser()
    _claim(folder, origin, named=out is not None)
    with ExitStack() as stack:
        execute = cache(
            lambda: stack.enter_context(executors.cluster(scheduler) if scheduler else executors.local(cores))
        )
        done = _run(folder, jobs.first, jobs.count, execute, progress)
        if jobs.plan.retrospective and not done[0].error:
            last_year = quantities(Run(folder / done[0].job.folder), _fitted_tables(folder, done[0])).year.max()
            peels = jobs.peels(math.inf if pd.isna(last_year) else last_year)
            done += _run(folder, lambda: peels, len(peels), execute, progress)
    return _write(folder, jobs, source, done, progress)


def _fitted_tables(folder: Path, done: Done) -> list[str]:
    listed = Run(folder / done.job.folder).record["parts"]["fit"]["tables"]
    return [table["name"] for table in listed if table["section"] == "answers"]


def _claim(folder: Path, origin: str | Path, *, named: bool) -> None:
    """Make sure that the folder is this batch's, since its fits may be replaced."""
    mark, own = (
        folder / _MARK,
        os.path.relpath(origin.resolve(), folder.resolve()) if isinstance(origin, Path) else origin,
    )
    check_writable(folder)
    if mark.is_file():
        if not named and (other := mark.read_text(errors="replace").strip()) != own:
            raise InputError(f"{folder} holds another batch, from {other}. Choose a folder with --out.")
    elif folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} already exists and is not a batch. Choose a new or empty folder.")
    write_files(folder, {_MARK: f"{own}\n".encode(errors="replace")})


def _run(
    folder: Path, jobs: Callable[[], Iterable[Job]], count: int, execute: Callable[[], executors.Executor], shown: bool
) -> list[Done]:
    done = {j.name: Done(replace(j, sources={}), reused=read_notes(folder, j).get("key") == j.key) for j in jobs()}
    if waiting := sum(not one.reused for one in done.values()):
        (folder / MANIFEST).unlink(missing_ok=True)  # until it is written again, the batch is unfinished
        with track(
            f"Fits ({count - waiting} of {count} already done)" if waiting < count else "Fits", waiting, shown=shown
        ) as advance:
            for job, outcome in execute()((job for job in jobs() if not done[job.name].reused), waiting):
                if isinstance(outcome, str):
                    done[job.name] = replace(done[job.name], error=outcome)
                else:
                    if (folder / job.folder).is_dir() and not is_run(folder / job.folder):
                        shutil.rmtree(folder / job.folder)
                    publish(folder / job.folder, partial(write_files, files=outcome), force=True)
                advance(1)
    return list(done.values())


def _write(folder: Path, jobs: Jobs, source: Source, done: list[Done], progress: bool) -> Run:
    gathered = gather(folder, jobs.plan, done)
    blind = {one.job.end: Run(folder / one.job.folder) for one in done if one.job.kind == "hindcast" and not one.error}
    results = gathered.results + (hindcast(jobs.base, blind) if blind else Results())
    part, files = encode_part(results, [*jobs.base.notes, *gathered.warnings], gathered.caveats, [], progress=progress)
    record = provenance(jobs.base) | {
        "title": jobs.plan.title or f"Batch: {jobs.base.model.title}",
        "batch": {
            "fits": len(done),
            "reused": sum(one.reused for one in done),
            "failed": sum(bool(one.error) for one in done),
        },
        "inputs": {"batch": {"file": "inputs/batch.toml", "source": Path(source.name).name, "sha256": source.sha256}},
        "convergence": asdict(gathered.verdict),
        **encode_caveats(gathered.caveats),
        "details": {},
        "parts": {"fit": part},
    }
    (folder / MANIFEST).unlink(missing_ok=True)
    for stale in (
        *folder.glob("tables/by_fit_*.csv"),
        *(folder / f"tables/{name}.csv" for name in TABLES),
        *folder.glob("figures/by_fit_*.png"),
        *folder.glob("tables/hindcast*.csv"),
        folder / "figures/hindcast.png",
    ):
        stale.unlink(missing_ok=True)
    write_files(folder, files | {"inputs/batch.toml": source.content})
    finish(folder, record)
    return Run(folder)
