"""From what a user names (a file, a folder, another run, a DataFrame or a download) to an input's bytes."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd

from marmam.core._basics import FILE, TABLE, InputError, check_size, is_desktop_litter, raise_faults, suggest, to_csv
from marmam.core._inputs import (
    FIRST_HEADINGS,
    OWN_HEADINGS,
    OWN_MARK,
    Download,
    InputFile,
    InputTable,
    Prepared,
    Reading,
    Source,
    fetch_all,
)
from marmam.core._runs.recovery import holds_a_run
from marmam.core._runs.stored_run import StoredRun, has_been_edited, table_entry

type Given = str | Path | pd.DataFrame | Source | Download | Prepared | StoredRun | list[str] | list[Path]
type Data = Mapping[str, Given]

_UNIX = 3  # as a zip archive numbers the system that made it


def gather_sources(name: str, inputs: Sequence[InputTable | InputFile], given: Data) -> dict[str, Source]:
    """Check the inputs' names, download any that need it, and read them all."""
    known = [item.name for item in inputs]
    faults = [f"{name} takes no table named '{key}'. {suggest(key, known)}" for key in given if key not in known]
    for item in inputs:
        if item.required and item.name not in given:
            faults.append(f"{name} needs '{item.name}': add --data {item.name}=FILE. {item.description}")
    raise_faults(faults)
    downloads = []
    for entry in given.values():
        if isinstance(entry, Prepared):
            downloads += [entry.download, *entry.others]
        elif isinstance(entry, Download):
            downloads.append(entry)
    fetch_all(list(dict.fromkeys(downloads)))
    return {item.name: source_of(item, given[item.name]) for item in inputs if item.name in given}


def table_source(name: str, frame: pd.DataFrame, comments: Sequence[str] = ()) -> Source:
    """Write a table as an input. It states its decimal mark, which the setting for a user's files may not be."""
    above = "".join(f"# {' '.join(comment.split())}\n" for comment in comments)
    below = f"# {OWN_MARK}\n" if (frame.select_dtypes("floating") % 1 > 0).any().any() else ""
    return Source(name, above.encode() + to_csv(frame) + below.encode())


def rewritten_source(name: str, frame: pd.DataFrame, reading: Reading) -> Source:
    """Write some rows of a table that has been read as an input, with all that its `reading` made of the file."""
    headings = f"{FIRST_HEADINGS} {urlencode(reading.places.files[0].headings)}"
    return table_source(name, frame, [*reading.caveats, OWN_HEADINGS, headings])


def source_of(item: InputTable | InputFile, given: Given) -> Source:
    if isinstance(given, Source):
        return given
    if isinstance(given, list):
        return _several(item, [Path(one).expanduser() for one in given])
    if isinstance(given, Prepared):
        paths = [one.path for one in (given.download, *given.others)]
        return Source(f"{item.name} from {' and '.join(path.name for path in paths)}", given.make(*paths).encode())
    if isinstance(given, pd.DataFrame):
        # Through CSV, so that the stored copy is exactly what was fitted.
        named_index = any(level and level not in given.columns for level in given.index.names)
        return table_source(f"the DataFrame '{item.name}'", given.reset_index() if named_index else given)
    path = given.path if isinstance(given, Download | StoredRun) else Path(given).expanduser()
    if holds_a_run(path):
        return _table_of_run(StoredRun(path), item.name)
    if path.is_dir():
        files = [file for file in path.rglob("*") if file.is_file() and not _is_hidden(file.relative_to(path))]
        return _archive(path, path, files)
    if isinstance(item, InputFile) and path.is_file() and path.suffix.lower() in item.companions:
        namesakes = [file for file in path.parent.iterdir() if file.stem == path.stem]
        return _archive(path, path.parent, [file for file in namesakes if file.suffix.lower() in item.companions])
    return Source.read(given if isinstance(given, str) else path, TABLE if isinstance(item, InputTable) else FILE)


def _several(item: InputTable | InputFile, files: list[Path]) -> Source:
    """Return files that each hold some rows of one table, as a folder of them would be."""
    if not isinstance(item, InputTable) or not files:
        raise InputError(f"'{item.name}' takes one file, and was given {len(files)}.")
    sources = [Source.read(file, TABLE) for file in files]
    if len({source.sha256 for source in sources}) < len(sources):
        raise InputError(f"'{item.name}' was given the same file twice, which would count its rows twice.")
    names = [file.name for file in files]
    if len(set(names)) < len(names):
        names = [f"{number} {name}" for number, name in enumerate(names, 1)]
    contents = {name: source.content for name, source in zip(names, sources, strict=True)}
    return _zipped(f"the files of {item.name}", contents)


def _table_of_run(run: StoredRun, name: str) -> Source:
    """Return a run's table of that name, with whatever should make a reader doubt it."""
    doubts = list[str](run.caveats)
    if run.verdict.converged is False:
        doubts.append(f"Not converged: the table '{name}' comes from a run of {run.model} that did not converge.")
    if has_been_edited(run, table_entry(run, name).file):
        doubts.append(f"Edited: the table '{name}' was changed after a run of {run.model} wrote it.")
    return table_source(str(run.path / "tables" / f"{name}.csv"), run.table(name), doubts)


def _archive(given: Path, folder: Path, files: list[Path]) -> Source:
    if not files:
        raise InputError(f"{given} holds no files.")
    check_size(str(given), sum(file.stat().st_size for file in files), FILE, "holds")
    in_order = sorted((file.relative_to(folder) for file in files), key=lambda name: name.parts)  # as on any system
    return _zipped(str(given), {name.as_posix(): Source.read(folder / name).content for name in in_order})


def _zipped(name: str, contents: Mapping[str, bytes]) -> Source:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, content in contents.items():
            entry = zipfile.ZipInfo(path)  # undated, so that its hash repeats
            entry.create_system = _UNIX
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return Source(name, packed.getvalue(), ".zip")


def _is_hidden(path: Path) -> bool:
    return is_desktop_litter(path.name) or any(part.startswith(".") for part in path.parts)
