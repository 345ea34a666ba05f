"""Reading a declared table from a file or a folder of files."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import parse_qsl

import pandas as pd

from marmam.core._basics import TABLE, InputError, check_size, raise_faults
from marmam.core._inputs.declarations import LIMITS, InputTable
from marmam.core._inputs.places import Places
from marmam.core._inputs.read_file import read_file, read_header
from marmam.core._inputs.settings import Choices, ReaderSettings, choices_for
from marmam.core._inputs.source import Source
from marmam.core._inputs.stage1_grids.cells import is_number
from marmam.core._inputs.stage1_grids.read_grids import read_grids
from marmam.core._inputs.stage2_headings.find_header_row import Header, missing_columns
from marmam.core._inputs.stage2_headings.meanings import is_no_count, names_sites
from marmam.core._inputs.stage4_table.data_rows import NoRowsError
from marmam.core._inputs.stage4_table.draft import Draft
from marmam.core._inputs.stage4_table.repeated_rows import settle_rows
from marmam.core._inputs.stage4_table.sites import settle_sites
from marmam.core._inputs.stage4_table.survey_errors import complete_errors
from marmam.core._inputs.stage4_table.suspicious_values import warn_of_suspicious_values
from marmam.core._inputs.stage4_table.unread_columns import question_unread_columns

# A comment on a table that marmam made from another, to which the settings for the user's own file do not apply.
OWN_HEADINGS = "Headings and units: the model's own"
# Opens a comment with the headings that the user's own file had, since a heading may say that counts are of pups.
FIRST_HEADINGS = "First read under:"
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xls", ".rds", ".rda", ".rdata")


@dataclass(frozen=True)
class Reading:
    """A checked table. `caveats` are the file's own labels, such as `# Simulated: ...`.

    Those of its `warnings` that could move the answers are each an `Assumption`. `unused` are the headings that
    were not read, and `scales` what each column that stated a unit was multiplied by.
    """

    frame: pd.DataFrame
    warnings: list[str]
    caveats: list[str]
    places: Places
    unused: list[str]
    scales: dict[str, float]
    declaration: InputTable


def read_table(table: InputTable, source: Source, settings: ReaderSettings) -> Reading:
    """Return the table with its declared names and types, indexed by the file's row numbers."""
    choices = choices_for(settings, table.name)
    if f"# {OWN_HEADINGS}\n".encode() in source.content[:100_000]:
        choices = replace(choices, columns={}, units={}, rows={}, was_read_before=True)
    try:
        draft = _read_rows(table, source, choices)
    except InputError as error:
        if table.if_by_site and _seems_to_be_by_site(table, source, choices):
            raise InputError(f"{error}\n{table.if_by_site}") from None
        raise
    warn_of_suspicious_values(table, draft)
    _note_unused_columns(draft, choices)
    places = _with_first_headings(draft.places, source) if choices.was_read_before else draft.places
    return Reading(draft.frame, draft.notes, draft.caveats, places, list(draft.aside), draft.scales, table)


def _with_first_headings(places: Places, source: Source) -> Places:
    comment = re.search(rf"^# {FIRST_HEADINGS} (\S+)$", source.text(), re.MULTILINE)
    if comment is None:
        return places
    return replace(places, files=[replace(places.files[0], headings=dict(parse_qsl(comment[1])))])


def _read_rows(table: InputTable, source: Source, choices: Choices) -> Draft:
    if source.suffix.lower() == ".zip":
        draft = _read_folder(table, source, choices)
    else:
        draft = read_file(table, source, _header(table, source, choices), choices)
    complete_errors(table, draft, choices)
    if not choices.was_read_before:
        settle_sites(table, draft, choices)
        question_unread_columns(table, draft, choices)
    settle_rows(table, draft, choices)
    return draft


def _seems_to_be_by_site(table: InputTable, source: Source, choices: Choices) -> bool:
    try:
        header = _header(table, source, choices)
    except InputError:
        return False
    others = header.unknown
    if any(map(names_sites, others.values())):
        return True
    counted = [i for i, text in others.items() if not is_no_count(text) and any(map(is_number, header.sample(i)))]
    return len(counted) > 1 and bool(missing_columns(table, header))


def _note_unused_columns(draft: Draft, choices: Choices) -> None:
    unused = draft.not_in_settings(choices)
    if len(draft.places.files) > 1 and "file" in unused:
        unused.remove("file")  # which is marmam's own
    if unused:
        draft.note(f"columns not used: {', '.join(unused)}.")


def _header(table: InputTable, source: Source, choices: Choices) -> Header:
    return read_header(table, source, read_grids(source, top_only=True), choices)


def _read_folder(table: InputTable, folder: Source, choices: Choices) -> Draft:
    """Stack the files that hold the table. One with few of its columns is something else, and is set aside."""
    members = folder.members()
    tables = [one for one in members if one.suffix.lower() in _TABLES]
    check_size(folder.name, sum(len(one.content) for one in tables), TABLE, "holds")
    headers = {one: _header(table, one, choices) for one in tables if one.content.strip()}
    if not headers:
        raise InputError(f"{folder.name} holds no file of the kinds {', '.join(_TABLES)}.")
    most = max(len(header.headings) for header in headers.values())
    drafts: dict[str, Draft] = {}
    faults: list[str] = []
    empty: list[str] = []
    for one, header in headers.items():
        if most and len(header.headings) <= most / 2:
            continue
        try:
            drafts[one.name] = read_file(table, one, header, choices)
        except NoRowsError as error:
            empty.append(str(error))
        except InputError as error:
            faults.append(str(error))
    raise_faults(faults)
    if not drafts:
        raise_faults(empty)
    draft = _stack(table, folder.name, list(drafts.values()))
    if others := [one.name.removeprefix(f"{folder.name}/") for one in members if one.name not in drafts]:
        draft.note(f"these files hold no rows of '{table.name}', and were set aside: {', '.join(others)}.")
    return draft


def _stack(table: InputTable, name: str, drafts: list[Draft]) -> Draft:
    files = []
    frames = []
    asides = []
    offset = 0
    every_column = {column for draft in drafts for column in draft.frame}
    for draft in drafts:
        _check_alike(table, name, draft, drafts[0], every_column)
        files.append(replace(draft.places.files[0], offset=offset))
        frames.append(draft.frame.set_axis(draft.frame.index + offset))
        file = {"file": Path(draft.places.name).name} if len(drafts) > 1 else {}
        asides.append(draft.aside.astype(str).assign(**file).set_axis(frames[-1].index))
        offset = int(frames[-1].index.max())
    frame = pd.concat(frames).fillna({column.name: "" for column in table.columns if column.kind == "text"})
    return replace(
        drafts[0],
        frame=frame,
        aside=pd.concat(asides).fillna(""),
        places=Places(name, files),
        guessed_sites=list(dict.fromkeys(site for draft in drafts for site in draft.guessed_sites)),
        notes=[note for draft in drafts for note in draft.notes],
        caveats=[caveat for draft in drafts for caveat in draft.caveats],
    )


def _check_alike(table: InputTable, folder: str, draft: Draft, first: Draft, every_column: set[str]) -> None:
    """Refuse a file whose columns, time zones or units differ from those of the folder's others."""
    for column in table.columns:
        if not column.blanks and column.name in every_column and column.name not in draft.frame:
            raise InputError(
                f"{draft.places.name}: column '{column.name}' is missing, which other files of {folder} have."
            )
    for name in draft.frame.select_dtypes(["datetime", "datetimetz"]):
        if (draft.frame[name].dt.tz is None) != (first.frame[name].dt.tz is None):
            raise InputError(
                f"{folder}: some files give their times a zone, and others do not. Give all a zone, or none."
            )
    if draft.scales.keys() != first.scales.keys() and {"se", *LIMITS} & every_column:
        raise InputError(
            f"{folder}: {draft.places.name} and {first.places.name} state different units. Make them alike."
        )
