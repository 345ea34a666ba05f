"""Writing a run's documents and exports, so that none mixes two states of the run and none is lost."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from marmam.core._basics import changing, encode_record, is_marmams, may_write, notify, write_files, write_new
from marmam.core._runs.stored_run import RunLike, StoredRun, as_run, stale_exports, warning_of_edits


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
    return name in stale_exports(run) and is_marmams(run.path, run.record, name)


def write_exports(
    run: StoredRun, folder: Path, files: Mapping[str, bytes], *, force: bool, replacing: Sequence[Path] = ()
) -> None:
    """Write files for the user from a `held` run. Those that go inside the run are recorded as marmam's."""
    out_of_date = [name for name in files if is_replaceable(run, folder / name)]
    write_new(folder, files, force=force, replacing=replacing, replaceable=out_of_date)
    inside = {_within(run, folder / name): hashlib.sha256(content).hexdigest() for name, content in files.items()}
    inside.pop("", None)
    # An earlier format's record is left as it was until something is added to the run.
    if inside and "files" in run.record and may_write(run.path):
        record = run.record | {"files": run.record["files"] | inside}
        if "stale" in record:
            record["stale"] = {name: was for name, was in record["stale"].items() if name not in inside}
        write_files(run.path, encode_record(record))


def _within(run: StoredRun, path: Path) -> str:
    """Return a file's name within the run, or '' if it is elsewhere."""
    inside = path.resolve().is_relative_to(run.path.resolve())
    return path.resolve().relative_to(run.path.resolve()).as_posix() if inside else ""
