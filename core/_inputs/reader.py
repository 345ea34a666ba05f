"""Reading a declared table from a file or a folder of files."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from marmam.core._basics import TABLE, InputError, check_size, raise_faults
from marmam.core._inputs.body import NoRowsError
from marmam.core._inputs.doubts import question
from marmam.core._inputs.draft import Draft, Places
from marmam.core._inputs.estimates import complete_errors
from marmam.core._inputs.grid import read_grids
from marmam.core._inputs.header import Header, find_header
from marmam.core._inputs.headings import positions
from marmam.core._inputs.one_file import read_file
from marmam.core._inputs.parts import settle_rows
from marmam.core._inputs.schema import InputTable, Source
from marmam.core._inputs.settings import Choices, ReaderSettings, choices_for

# A comment on a table that marmam made from another, to which the settings for the user's own file do not apply.
OWN_HEADINGS = "Headings and units: the model's own"
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xls", ".rds", ".rda", ".rdata")


@dataclass(frozen=True)
class Reading:
    """A checked table. `caveats` are the file's own labels, such as `# Simulated: ...`."""

    frame: pd.DataFrame
    warnings: list[str]
    caveats: list[str]
    places: Places


def read_table(table: InputTable, source: Source, settings: ReaderSettings) -> Reading:
    """Return the table with its declared names and types, indexed by the file's row numbers."""
    choices = choices_for(settings, table.name)
    if f"# {OWN_HEADINGS}\n".encode() in source.content[:100_000]:
        choices = replace(choices, columns={}, units={}, rows={})
    if source.suffix.lower() == ".zip":
        draft = _read_folder(table, source, choices)
    else:
        draft = read_file(table, source, _header(table, source, choices), choices)
    complete_errors(table, draft, choices)
    settle_rows(table, draft, choices)
    question(table, draft)
    texts = list(draft.aside)
    chosen = {i for wanted in [*choices.rows, *choices.columns.values()] for i in positions(texts, wanted)}
    if unused := [
        text
        for i, text in enumerate(texts)
        if i not in chosen and (text, len(draft.places.files) > 1) != ("file", True)
    ]:
        draft.note(f"columns not used: {', '.join(unused)}.")
    return Reading(draft.frame, draft.notes, draft.caveats, draft.places)


def _header(table: InputTable, source: Source, choices: Choices) -> Header:
    return find_header(table, source, read_grids(source, top_only=True), choices)


def _read_folder(table: InputTable, folder: Source, choices: Choices) -> Draft:
    """Stack the files that hold the table. One with few of its columns is something else, and is set aside."""
    members = folder.members()
    check_size(folder.name, sum(len(one.content) for one in members if one.suffix.lower() in _TABLES), TABLE, "holds")
    headers = {
        one: _header(table, one, choices) for one in members if one.suffix.lower() in _TABLES and one.content.strip()
    }
    if not headers:
        raise InputError(f"{folder.name} holds no file of the kinds {', '.join(_TABLES)}.")
    most = max(len(header.headings) for header in headers.values())
    drafts: dict[str, Draft] = {}
    faults: list[str] = []
    empty: list[str] = []
    for one, header in headers.items():
        try:
            if 2 * len(header.headings) > most or not most:
                drafts[one.name] = read_file(table, one, header, choices)
        except InputError as error:
            (empty if isinstance(error, NoRowsError) else faults).append(str(error))
    raise_faults(faults or ([] if drafts else empty))
    draft = _stack(table, folder.name, list(drafts.values()))
    if others := [one.name.removeprefix(f"{folder.name}/") for one in members if one.name not in drafts]:
        draft.note(f"these files hold no rows of '{table.name}', and were set aside: {', '.join(others)}.")
    return draft


def _stack(table: InputTable, name: str, drafts: list[Draft]) -> Draft:
    files = []
    frames = []
    asides = []
    offset = 0
    every = {column for draft in drafts for column in draft.frame}
    for draft in drafts:
        strict = [c.name for c in table.columns if not c.blanks and c.name in every and c.name not in draft.frame]
        if strict:
            raise InputError(f"{draft.places.name}: column '{strict[0]}' is missing, which other files of {name} have.")
        for column in draft.frame.select_dtypes(["datetime", "datetimetz"]):
            if (draft.frame[column].dt.tz is None) != (drafts[0].frame[column].dt.tz is None):
                raise InputError(
                    f"{name}: some files give their times a zone, and others do not. Give all a zone, or none."
                )
        if draft.scales.keys() != drafts[0].scales.keys() and {"se", "lower", "upper"} & every:
            raise InputError(
                f"{name}: {draft.places.name} and {drafts[0].places.name} state different units. Make them alike."
            )
        files.append(replace(draft.places.files[0], offset=offset))
        frames.append(draft.frame.set_axis(draft.frame.index + offset))
        file = {"file": Path(draft.places.name).name} if len(drafts) > 1 else {}
        asides.append(draft.aside.astype(str).assign(**file).set_axis(frames[-1].index))
        offset = int(frames[-1].index.max())
    frame = pd.concat(frames).fillna({column.name: "" for column in table.columns if column.kind == "text"})
    notes = [note for draft in drafts for note in draft.notes]
    caveats = [caveat for draft in drafts for caveat in draft.caveats]
    return Draft(frame, pd.concat(asides).fillna(""), Places(name, files), drafts[0].scales, notes, caveats)
