"""Finding a declared table's heading row among a file's grids, and saying what is wrong with it."""

import difflib
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from marmam.core._basics import InputError, suggest
from marmam.core._inputs.cells import as_text, fold, is_blank, is_number, is_year, lacks_a_number
from marmam.core._inputs.grid import Cell, Grid, Row
from marmam.core._inputs.headings import NONE, PARTS, UNUSED, Heading, match, positions
from marmam.core._inputs.layouts import ROWS_SEARCHED, Layout, rearranged, without_hashes
from marmam.core._inputs.schema import ERRORS, Column, InputTable, Source, is_numeric
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.units import factor, split_unit

_MOST_HEADINGS_SHOWN = 30


@dataclass(frozen=True)
class Header:
    """A layout's headings, which are in its rows from `start` up to `end`."""

    layout: Layout
    start: int
    end: int
    cells: list[Cell]
    headings: list[Heading]

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def body(self) -> list[Row]:
        return self.grid.rows[self.end :]

    @property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    @property
    def unknown(self) -> dict[int, str]:
        known = {heading.position for heading in self.headings}
        return {i: text for i, text in enumerate(self.texts) if i not in known and text}

    def sample(self, position: int) -> list[Cell]:
        """Return the first cells of a column that hold a value."""
        rows = self.grid.rows[self.end : self.end + 500]
        return [row[position] for _, row in rows if position < len(row) and not lacks_a_number(row[position])]


def find_header(table: InputTable, source: Source, grids: list[Grid], choices: Choices) -> Header:
    """Return the row that names most of the table's columns. Other layouts are tried only if none names them all."""
    if choices.sheet is not None and any(names := [grid.sheet for grid in grids]):
        if choices.sheet not in names:
            raise InputError(
                f"{source.name} has no sheet or data frame '{choices.sheet}'. {suggest(choices.sheet, names)}"
            )
        grids = [grid for grid in grids if grid.sheet == choices.sheet]
    grids = list(map(without_hashes, grids)) if table.unheaded else grids
    if not (grids := [grid for grid in grids if grid.rows]):
        raise InputError(f"{source.name} is empty. The table '{table.name}' needs {describe(table)}.")

    def merit(header: Header) -> tuple[int, ...]:
        names = {heading.name for heading in header.headings}
        sure = {heading.name for heading in header.headings if not heading.guessed}
        split = len(header.cells) > 1 and header.grid.delimiter != " "
        return not missing(table, header), len(names), len(sure), split, header.layout.turned

    def best(layouts: list[Layout]) -> Header:
        return max((header for layout in layouts for header in _candidates(table, layout, choices)), key=merit)

    found = [best([Layout(grid)]) for grid in grids]
    if all(missing(table, header) for header in found):
        found = [best([Layout(grid), *rearranged(table, grid, source, choices)]) for grid in grids]
    sheets = [header for header in found if header.grid.sheet and not missing(table, header)]
    sheets = [
        h for h in sheets if not any(one.guessed or one.unit for one in h.headings if one.column.required)
    ] or sheets
    sheets = [header for header in sheets if fold(header.grid.sheet) == fold(table.name)] or sheets
    if len(sheets) > 1:
        listed = ", ".join(f"'{header.grid.sheet}'" for header in sheets)
        raise InputError(
            f"{source.name}: {listed} could each be '{table.name}'. Choose with the setting sheets.{table.name}."
        )
    return _settle(table, sheets[0] if sheets else max(found, key=merit), choices)


def _candidates(table: InputTable, layout: Layout, choices: Choices) -> Iterator[Header]:
    """Yield each of the first rows, after the same row joined to a second row of headings or of units."""
    rows = [cells for _, cells in layout.grid.rows[: ROWS_SEARCHED + 1]]
    for i, cells in enumerate(rows[:ROWS_SEARCHED]):
        alone = match(table, cells, choices)
        below = rows[i + 1] if i + 1 < len(rows) else []
        if len(cells) > 1 and _is_wording(cells) and _is_wording(below) and below != cells:
            pairs = itertools.zip_longest(cells, ["" if is_blank(cell) else cell for cell in below], fillvalue="")
            both: list[Cell] = [f"{a} ({as_text(b).strip('()[]')})" if a and b else a or b for a, b in pairs]
            yield Header(layout, i, i + 2, both, match(table, both, choices))
        yield Header(layout, i, i + 1, cells, alone)


def _is_wording(cells: list[Cell]) -> bool:
    def wording(cell: Cell) -> bool:
        return isinstance(cell, str) and (
            not re.match(r"[-+]?\d", cell) or bool(re.match(r"1?,?000'?s|000$|95 ?%", cell))
        )

    return any(not is_blank(cell) for cell in cells) and all(map(wording, cells))


def _settle(table: InputTable, header: Header, choices: Choices) -> Header:
    """Use the cells under the headings to settle what the headings leave open."""
    headings = [heading for heading in header.headings if not _is_bad_guess(header, heading)]
    if sum(1 + (h.name in ERRORS[:2]) for h in headings if h.name in ERRORS and not h.guessed) > 1:
        headings = [heading for heading in headings if not (heading.name in ERRORS and heading.guessed)]
    times = [heading for heading in headings if heading.column.kind == "time"]
    clocks = [
        h for h in times if all(re.fullmatch(r"\d\d?:\d\d\S*( \w+)?", as_text(c)) for c in header.sample(h.position))
    ]
    if len(times) == 2 and len(clocks) == 1 and times[0].name == times[1].name:
        headings = [replace(heading, joined=True) if heading in times else heading for heading in headings]
    header = replace(header, headings=headings)
    if table.others:
        named = {i for wanted in choices.columns.values() for i in positions(header.texts, wanted)}
        named |= {i for wanted in choices.rows for i in positions(header.texts, wanted)}
        rest = {i: text for i, text in header.unknown.items() if i not in named and not _is_notes(header.sample(i))}
        headings += [Heading(i, text, text, table.others) for i, text in rest.items()]
    return header


def _is_bad_guess(header: Header, heading: Heading) -> bool:
    """A column of row numbers or of measurements is not one of names, whatever its heading."""
    if not heading.guessed or heading.column.kind != "text" or heading.column.required:
        return False
    cells = header.sample(heading.position)
    return all(map(is_number, cells)) and len(set(cells)) == len(cells)


def _is_notes(cells: list[Cell]) -> bool:
    """Whether a column holds words more often than numbers."""
    return 2 * sum(bool(re.search(r"[^\W\d_]{2}", str(cell))) for cell in cells) > len(cells)


def header_faults(table: InputTable, source: Source, header: Header, choices: Choices) -> list[str]:
    """Say which columns are missing or in doubt, and give the flag that settles each."""
    sheet = header.grid.sheet
    number = header.grid.rows[header.start][0]
    place = source.name + (f", sheet '{sheet}'" if sheet else "") + (f", row {number}" if number else "")
    texts = [text for text in header.texts if text]
    listed = ", ".join(f"'{text[:60]}'" for text in texts[:_MOST_HEADINGS_SHOWN])
    seen = f"The headings found are {listed}{' and more' * (len(texts) > _MOST_HEADINGS_SHOWN)}."
    named = [(f"columns.{table.name}.{name}", wanted) for name, wanted in choices.columns.items() if wanted != NONE]
    named += [(f"rows.{table.name}.{wanted}", wanted) for wanted in choices.rows]
    faults = [
        f"{place}: the setting {setting} names '{wanted}', which is not a heading. {seen}"
        for setting, wanted in named
        if not positions(header.texts, wanted) and (setting.split(".")[-1], wanted) != (PARTS, "file")
    ]
    offered: set[str] = set()
    for name, column in missing(table, header).items() if not faults else ():
        if likely := _likely(name, column, header, offered):
            offered.add(likely)
            question = "Is it the sum" if likely not in texts else "Is it"
            hint = f"{question} '{likely}'? If so, add {choices.flag('columns', name, likely)}"
        else:
            hint = f"The table '{table.name}' needs {describe(table)}. If it has another heading, add "
            hint += choices.flag("columns", name, "HEADING")
        faults.append(f"{place}: column '{name}' is missing. {seen + ' ' if not faults else ''}{hint}")
    for name, group in itertools.groupby(header.headings, lambda heading: heading.name):
        if len(rivals := list(group)) > 1 and not rivals[0].joined:
            flags = dict.fromkeys(choices.flag("columns", name, rival.text) for rival in rivals)
            hint = f"Choose with {' or '.join(flags)}" if len(flags) == len(rivals) else "Remove or rename the others."
            if rivals[0].column.adds and len(flags) == len(rivals):
                hint += f", or add them up with {choices.flag('columns', name, '+'.join(r.text for r in rivals))}"
            faults.append(f"{place}: more than one column stands for '{name}'. {hint}")
    return faults + [f"{place}: {fault}" for fault in _strays(header, choices) if not faults]


def _strays(header: Header, choices: Choices) -> Iterator[str]:
    """A column of numbers among stages that were known by their names may be a stage whose name is not known."""
    series = [heading for heading in header.headings if heading.column.numbered and heading.guessed]
    known = [heading.position for heading in series]
    for i, text in header.unknown.items() if series else ():
        unused = positions(header.texts, choices.columns.get(UNUSED, ""))
        near = (
            min(known) - 1 <= i <= max(known) + 1
            and i not in unused
            and not fold(text).startswith(("total", "sum", "x"))
        )
        if near and (cells := header.sample(i)) and all(map(is_number, cells)):
            name = series[0].column.name
            ordered = [header.texts[k] for k in sorted([*known, i])]
            flags = " ".join(choices.flag("columns", f"{name}{n}", one) for n, one in enumerate(ordered, 1))
            yield f"is '{text}' a {name}? If so, add {flags}. If not, add {choices.flag('columns', 'unused', text)}"


def _likely(name: str, column: Column, header: Header, offered: set[str]) -> str | None:
    """Return the heading that is most likely to be a missing column, judged by its cells and then by its name."""

    def suits(position: int, text: str) -> bool:
        cells = header.sample(position)
        if not cells or text in offered:
            return False
        if column.name == "year":
            return all(map(is_year, cells))
        if not is_numeric(column):
            return (column.kind == "text") != all(len(re.findall(r"\d+", as_text(cell))) > 1 for cell in cells)
        numbers = 2 * sum(map(is_number, cells)) > len(cells) and not all(map(is_year, cells))
        return numbers and factor(split_unit(text)[1], column) is not None

    texts = [text for i, text in header.unknown.items() if suits(i, text)]
    if column.adds and len(texts) > 1 and not any(fold(text).startswith("tot") for text in texts):
        return "+".join(texts)
    known = [fold(one) for one in (name, *column.aliases, *column.guesses)]

    def likeness(text: str) -> float:
        return max(
            difflib.SequenceMatcher(None, one, fold(text)).ratio() + (one in fold(text) and len(one) > 3)
            for one in known
        )

    if column.numbered or len(texts) == 1:
        return next(iter(texts), None)
    return next(iter(sorted((text for text in texts if likeness(text) > 0.6), key=likeness, reverse=True)), None)


def describe(table: InputTable) -> str:
    """List a table's columns in a phrase."""

    def names(required: bool) -> str:
        chosen = [column for column in table.columns if column.required == required]
        return ", ".join(f"{c.name}1, {c.name}2, ..." if c.numbered else c.name for c in chosen)

    others = f", then {table.others.description}" if table.others else ""
    return f"columns {names(True)}{others}" + (f" (optional: {names(False)})" if names(False) else "")


def missing(table: InputTable, header: Header) -> dict[str, Column]:
    present = {heading.name for heading in header.headings}
    wanted: dict[str, Column] = {}
    for column in table.columns:
        count = len({heading.name for heading in header.headings if heading.column is column})
        if column.numbered:
            wanted |= {f"{column.name}{n}": column for n in range(1, max(count, column.required) + 1)}
        elif column.required:
            wanted[column.name] = column
    return {name: column for name, column in wanted.items() if name not in present}
