"""Writing a run's documents and exports, so that none mixes two states of the run and none is lost."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from marmam.core._basics import may_write, notify, write_files, write_new
from marmam.core._runs.amendments import changing
from marmam.core._runs.record import encode_record
from marmam.core._runs.stored_run import RunLike, StoredRun, as_run, own_files_of, stale_exports, warning_of_edits


@contextmanager
def held(run: RunLike) -> Iterator[StoredRun]:
    """Open a run, and keep other commands from changing it meanwhile. Warn if the user has changed its tables."""
    path = as_run(run).path
    with changing(path):
        opened = as_run(path)
        if edits := warning_of_edits(opened):
            notify(f"Warning: {edits}")
        yield opened


def is_replaceable(run: StoredRun, path: Path) -> bool:
    """Say whether a file is an export that is out of date, and that nobody has edited since marmam wrote it."""
    name = _within(run, path)
    return name in stale_exports(run) and own_files_of(run).is_unchanged(name)


def is_an_edited_export(run: StoredRun, path: Path) -> bool:
    name = _within(run, path)
    return name in run.manifest.files and not own_files_of(run).is_unchanged(name)


def write_exports(
    run: StoredRun, folder: Path, files: Mapping[str, bytes], *, force: bool, replacing: Sequence[Path] = ()
) -> None:
    """Write files for the user from a `held` run. Those that go inside the run are recorded as marmam's."""
    out_of_date = [name for name in files if is_replaceable(run, folder / name)]
    write_new(folder, files, force=force, replacing=replacing, replaceable=out_of_date)
    inside = {_within(run, folder / name): hashlib.sha256(content).hexdigest() for name, content in files.items()}
    inside.pop("", None)
    record = run.manifest
    if inside and record.files and may_write(run.path):  # a record with no hashes is left as an earlier marmam wrote it
        after = replace(
            record,
            files={**record.files, **inside},
            edited=own_files_of(run).edited_without_hashes() or None,
            stale={name: was for name, was in record.stale.items() if name not in inside},
        )
        write_files(run.path, encode_record(after))


def _within(run: StoredRun, path: Path) -> str:
    """Return a file's name within the run, or '' if it is elsewhere."""
    inside = path.resolve().is_relative_to(run.path.resolve())
    return path.resolve().relative_to(run.path.resolve()).as_posix() if inside else ""
