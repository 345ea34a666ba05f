"""Reading one file's rows into a draft of its table, and reporting all of its faults at once."""

import datetime as dt
import itertools
from dataclasses import replace
from typing import Any

import pandas as pd

from marmam.core._basics import InputError, raise_faults, stamped_kinds
from marmam.core._inputs.body import OWN_MARK, Body
from marmam.core._inputs.cells import as_text, infer_decimal_mark
from marmam.core._inputs.draft import Draft, Place, Places
from marmam.core._inputs.estimates import with_limits_apart
from marmam.core._inputs.grid import Cell, read_grids
from marmam.core._inputs.header import Header, find_header, header_faults
from marmam.core._inputs.headings import declared
from marmam.core._inputs.parts import repeated
from marmam.core._inputs.schema import ERRORS, Column, InputTable, Source, holds_names, is_numeric
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.units import states_a_scale
from marmam.core._inputs.values import ColumnReader, Style, bare_number


def read_file(table: InputTable, source: Source, header: Header, choices: Choices) -> Draft:
    """Read the file whose first rows gave `header`."""
    for name in choices.units:
        declared(table, name, "units")
    raise_faults(header_faults(table, source, header, choices))
    if header.grid.delimiter:
        header = find_header(table, source, read_grids(source, header.grid.delimiter), choices)
        raise_faults(header_faults(table, source, header, choices))
    header = with_limits_apart(table, header)
    texts = {
        name: "+".join(h.text for h in group) for name, group in itertools.groupby(header.headings, lambda h: h.name)
    }
    places = Places(source.name, [Place(source.name, texts, header.layout.turned)])
    body = Body(table, header, places, choices)
    numbers = [number for number, _ in body.rows]
    readers = _read_columns(header, body, places, choices)
    faults = body.faults + [fault for group in readers.values() for reader in group for fault in reader.faults]
    if faults:
        keys = {name: readers[name][0].values for name in table.unique if name in readers}
        faults += _repeats(keys, numbers, places) if keys and not header.unknown else []
        raise_faults([fault for _, fault in sorted(faults, key=lambda item: item[0])])

    index = pd.Index(numbers, name="row")
    columns = {h.name: h.column for h in header.headings}
    frame = pd.DataFrame(
        {
            name: _sum_of([_series(r.values, index, columns[name], name, places) for r in group])
            for name, group in readers.items()
        }
    )
    aside = {text: [as_text(row[i]) for _, row in body.rows] for i, text in header.unknown.items()}
    above = [" ".join(map(as_text, row)).strip() for _, row in header.grid.rows[: header.start]]
    comments = list(header.grid.comments.values())
    caveats = [line for line in [*comments, *above] if stamped_kinds([line])]
    scales = {name: group[0].scale for name, group in readers.items() if group[0].scale != 1}
    draft = Draft(frame, pd.DataFrame(aside, index, dtype="category"), places, scales, [], caveats)
    if header.layout.note:
        draft.note(f"{header.layout.note}.")
    if taken := [f"'{h.text}' for {h.name}" for h in header.headings if h.guessed]:
        draft.note(f"these headings were taken: {', '.join(taken)}.")
    draft.notes += body.notes + [note for group in readers.values() for reader in group for note in reader.notes]
    if not scales and not choices.units:
        titles = [as_text(cell) for _, row in header.grid.rows[: header.start] for cell in row]
        _question_scale(draft, header, [*titles, *above, *body.remarks], comments, choices)
    _question_names(draft, header, source)
    return draft


def _sum_of(parts: list[pd.Series]) -> pd.Series:
    return sum(parts[1:], parts[0])


def _read_columns(header: Header, body: Body, places: Places, choices: Choices) -> dict[str, list[ColumnReader]]:
    """Return the readers of each column: one, or one for each of the file's columns that add up to it."""
    grid = header.grid
    numbers = [number for number, _ in body.rows]
    numeric = [heading.position for heading in header.headings if is_numeric(heading.column)]
    stated = "point" if OWN_MARK in grid.comments.values() and grid.delimiter == "," else choices.decimal_mark
    distinct = {row[i] for _, row in body.rows for i in numeric}
    style = Style(stated or infer_decimal_mark(map(bare_number, distinct)), points_group=grid.delimiter != ",")
    readers = {}
    for name, found in itertools.groupby(header.headings, lambda heading: heading.name):
        group = list(found)
        columns: list[list[Cell]] = [[row[heading.position] for _, row in body.rows] for heading in group]
        if len(group) > 1 and not is_numeric(group[0].column):
            columns = [[" ".join(map(as_text, cells)).strip() for cells in zip(*columns, strict=True)]]
            group = [replace(group[0], unit=next((heading.unit for heading in group if heading.unit), None))]
        elif len(group) > 1 and name in ("year", *ERRORS):
            raise InputError(f"Setting 'columns': {name} cannot be a sum of columns.")
        readers[name] = [
            ColumnReader(heading, style, choices, places).read(numbers, cells)
            for heading, cells in zip(group, columns, strict=True)
        ]
    return readers


def _series(values: list[Any], index: pd.Index, column: Column, name: str, places: Places) -> pd.Series:
    if column.kind == "time":
        moments = zip(index, values, strict=True)
        zoned = {value.tzinfo is not None: row for row, value in moments if isinstance(value, dt.datetime)}
        if len(zoned) > 1:
            place = places.locate(zoned[False], name)
            raise InputError(
                f"{place}: this time has no zone, but row {zoned[True]} has one. Give all a zone, or none."
            )
        return pd.Series(pd.to_datetime(values, utc=True in zoned), index)
    if column.kind == "integer" and not column.blanks:
        return pd.Series(values, index, "int64")
    return pd.Series(values, index, {"text": "str", "date": "datetime64[s]"}.get(column.kind, "float64"))


def _repeats(keys: dict[str, list[object]], rows: list[int], places: Places) -> list[tuple[int, str]]:
    first_row: dict[tuple[object, ...], int] = {}
    return [
        (number, repeated(places, number, dict(zip(keys, key, strict=True)), earlier))
        for number, *key in zip(rows, *keys.values(), strict=True)
        if (earlier := first_row.setdefault(tuple(key), number)) != number
    ]


def _question_scale(draft: Draft, header: Header, texts: list[str], comments: list[str], choices: Choices) -> None:
    """A title does not say which columns it means, so the user must. A comment may be about anything."""
    counts = [h for h in header.headings if is_numeric(h.column) and h.column.maximum is None and h.name != "cv"]
    said = next((text for text in [*texts, *comments] if states_a_scale(text)), None)
    if not counts or said is None:
        return
    scale = next((word for word in ("millions", "hundreds") if word in said.casefold()), "thousands")
    flags = " ".join(choices.flag("units", heading.name, scale) for heading in counts[:8])
    question = f"the text '{said[:200]}' may give a scale. If the values are in {scale}, add {flags}. If they can "
    question += f"stand, add {choices.flag('units', counts[0].name, '1')}"
    if said in texts:
        raise InputError(f"{draft.places.name}: {question}")
    draft.note(question)


def _question_names(draft: Draft, header: Header, source: Source) -> None:
    """Warn of accents that rest on a guessed encoding."""
    if not header.grid.delimiter or b"\0" in source.content or "\ufffd" not in source.content.decode(errors="replace"):
        return
    for heading in (heading for heading in header.headings if holds_names(heading.column)):
        if accented := [name for name in draft.frame[heading.name].drop_duplicates() if not name.isascii()]:
            draft.notes.append(
                f"{source.name} is not UTF-8, so was read as Windows-1252. Check names such as '{accented[0]}'."
            )
