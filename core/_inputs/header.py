"""Finding a declared table's heading row among a file's grids."""

import difflib
import re
from dataclasses import dataclass

from marmam.core._basics import InputError, raise_faults, suggest
from marmam.core._inputs.cells import fold, is_blank
from marmam.core._inputs.grid import Cell, Grid
from marmam.core._inputs.schema import Column, InputTable, Source

_ROWS_SEARCHED = 30


@dataclass(frozen=True)
class Heading:
    """A heading that matched: its place in the row, its text, and the declared name and column."""

    position: int
    text: str
    name: str
    column: Column


@dataclass(frozen=True)
class Header:
    """A grid's heading row, at `grid.rows[index]`."""

    grid: Grid
    index: int
    headings: list[Heading]

    @property
    def cells(self) -> list[Cell]:
        return self.grid.rows[self.index][1]

    @property
    def unknown(self) -> list[str]:
        known = {heading.position for heading in self.headings}
        return [str(cell) for i, cell in enumerate(self.cells) if i not in known and cell != ""]


def find_header(table: InputTable, source: Source, grids: list[Grid], sheet: str | None = None) -> Header:
    """Return the row that names most of the table's columns, or raise InputError if any is missing."""
    if sheet is not None and any(names := [grid.sheet for grid in grids]):
        if sheet not in names:
            raise InputError(f"{source.name} has no sheet or data frame '{sheet}'. {suggest(sheet, names)}")
        grids = [grid for grid in grids if grid.sheet == sheet]
    best_by_grid = [
        max(
            (Header(grid, i, _match(table, cells)) for i, (_, cells) in enumerate(grid.rows[:_ROWS_SEARCHED])),
            key=lambda header: len(header.headings),
        )
        for grid in grids
        if grid.rows
    ]
    if not best_by_grid:
        raise InputError(f"{source.name} is empty. The table '{table.name}' needs {describe(table)}.")
    sheets = [header for header in best_by_grid if header.grid.sheet and not _missing(table, header)]
    sheets = [header for header in sheets if fold(header.grid.sheet) == fold(table.name)] or sheets
    if len(sheets) > 1:
        listed = ", ".join(f"'{header.grid.sheet}'" for header in sheets)
        raise InputError(
            f"{source.name}: {listed} could each be '{table.name}'. Choose with the setting sheets.{table.name}."
        )
    header = sheets[0] if sheets else max(best_by_grid, key=lambda header: len(header.headings))

    if table.others:
        taken = {heading.position for heading in header.headings}
        body = [row for _, row in header.grid.rows[header.index + 1 :]]
        rest = [
            (i, str(c)) for i, c in enumerate(header.cells) if i not in taken and c != "" and not _is_notes(body, i)
        ]
        header.headings.extend(Heading(i, text, text, table.others) for i, text in rest)
    place = source.locate(header.grid.rows[header.index][0])
    faults = []
    for name in _missing(table, header):
        near = difflib.get_close_matches(name, header.unknown, n=1)
        hint = f"Is it '{near[0]}'?" if near else f"The table '{table.name}' needs {describe(table)}."
        faults.append(f"{place}: column '{name}' is missing. {hint}")
    names_seen = [heading.name for heading in header.headings]
    for name in dict.fromkeys(name for name in names_seen if names_seen.count(name) > 1):
        faults.append(f"{place}: more than one column stands for '{name}'. Remove or rename the others.")
    raise_faults(faults)
    return header


def _is_notes(rows: list[list[Cell]], position: int) -> bool:
    """Whether a column holds words more often than numbers."""
    filled = [row[position] for row in rows if position < len(row) and not is_blank(row[position])]
    return 2 * sum(bool(re.search(r"[^\W\d_]{2}", str(cell))) for cell in filled) > len(filled)


def describe(table: InputTable) -> str:
    """List a table's columns in a phrase."""

    def names(required: bool) -> str:
        chosen = [column for column in table.columns if column.required == required]
        return ", ".join(f"{c.name}1, {c.name}2, ..." if c.numbered else c.name for c in chosen)

    others = f", then {table.others.description}" if table.others else ""
    return f"columns {names(True)}{others}" + (f" (optional: {names(False)})" if names(False) else "")


def _match(table: InputTable, cells: list[Cell]) -> list[Heading]:
    headings = []
    for column in table.columns:
        spellings = "|".join(re.escape(fold(name)) for name in (column.name, *column.aliases))
        pattern = re.compile(rf"(?:{spellings})" + (r"(\d{1,3})" if column.numbered else ""))
        found = [(i, str(cell), m) for i, cell in enumerate(cells) if (m := pattern.fullmatch(fold(str(cell))))]
        if column.numbered:
            found.sort(key=lambda item: int(item[2][1]))
        for position, text, match in found:
            name = f"{column.name}{int(match[1])}" if column.numbered else column.name
            headings.append(Heading(position, text, name, column))
    return headings


def _missing(table: InputTable, header: Header) -> list[str]:
    present = {heading.name for heading in header.headings}
    wanted = []
    for column in table.columns:
        count = len({heading.name for heading in header.headings if heading.column is column})
        if column.numbered:
            wanted += [f"{column.name}{n}" for n in range(1, max(count, column.required) + 1)]
        elif column.required:
            wanted.append(column.name)
    return [name for name in wanted if name not in present]
