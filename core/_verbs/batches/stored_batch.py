"""A finished batch, read back from its folder."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from marmam.core._basics import InputError, shell_quote
from marmam.core._inputs import Source
from marmam.core._runs import FITS, RunLike, StoredRun, as_run, edited_tables
from marmam.core._verbs.batches.batch_file import BatchFile, read_batch_file
from marmam.core._verbs.batches.jobs import NOTES, Kind
from marmam.core._verbs.batches.peels import End
from marmam.core._verbs.batches.takes import saw_later_surveys

PEEL_ENDS = "peel_ends"  # among a batch's facts: each peel's last year, or its last date in ISO form


@dataclass(frozen=True)
class Fit:
    """One fit of a batch. One that failed has no `run`. A peel has an `end`, unless an earlier marmam made it."""

    name: str
    kind: Kind
    run: StoredRun | None
    end: End | None = None

    @property
    def has_converged(self) -> bool:
        """Whether it finished, and has no verdict against it."""
        return self.run is not None and self.run.verdict.converged is not False


@dataclass(frozen=True)
class StoredBatch:
    """A batch's own `run`, the `file` that it was made from, its `base`, and its `variants` and `peels`."""

    run: StoredRun
    file: BatchFile
    base: StoredRun
    variants: list[Fit]
    peels: list[Fit]

    @property
    def path(self) -> Path:
        return self.run.path

    @property
    def sound_peels(self) -> list[Fit]:
        """The peels that converged, and that kept no later survey unless they were meant to."""
        converged = [fit for fit in self.peels if fit.has_converged]
        if self.file.retrospective and self.file.retrospective.may_keep_surveys:
            return converged
        return [fit for fit in converged if fit.run and not saw_later_surveys(fit.run, fit.end)]


def open_batch(batch: RunLike) -> StoredBatch:
    """Open a batch whose base was fitted, and whose results are as it wrote them."""
    run = as_run(batch)
    if run.manifest.batch is None:
        raise InputError(f"{run.path} is not a batch. Give a folder that `marmam batch` wrote.")
    if edited := edited_tables(run):
        raise InputError(f"{run.path / edited[0]} has been changed since the batch wrote it. {run_it_again(run)}")
    rows = run.table("fits").query("kind in ['base', 'variant', 'peel']")
    fits = []
    for row in rows.itertuples():
        fit = _open_fit(run, row.folder) if row.status == "finished" else None
        end = run.manifest.fit.facts.get(PEEL_ENDS, {}).get(row.fit)
        fits.append(Fit(row.fit, row.kind, fit, pd.Timestamp(end) if isinstance(end, str) else end))
    base = next(fit.run for fit in fits if fit.kind == "base")
    if base is None:
        raise InputError(f"The base of {run.path} failed, as its table of fits explains. {run_it_again(run)}")
    return StoredBatch(
        run=run,
        file=read_batch_file(Source.read(run.file(run.manifest.inputs["batch"].file))),
        base=base,
        variants=[fit for fit in fits if fit.kind == "variant"],
        peels=[fit for fit in fits if fit.kind == "peel"],
    )


def _open_fit(batch: StoredRun, folder: str) -> StoredRun:
    path = batch.path / FITS / Path(folder).name
    try:
        fit = as_run(path)
    except InputError as error:
        raise InputError(f"{error} {run_it_again(batch)}") from None
    if not fit.has(NOTES) or edited_tables(fit):
        raise InputError(f"{path} has been changed since the batch fitted it. {run_it_again(batch)}")
    return fit


def run_it_again(batch: StoredRun) -> str:
    file = shell_quote(batch.manifest.inputs["batch"].source)
    return f"Run the batch again: marmam batch {file} --out {shell_quote(batch.path)}"
