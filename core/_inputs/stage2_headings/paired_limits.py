"""A column such as `95% CI`, each of whose cells holds both limits."""

import re
from dataclasses import replace

from marmam.core._inputs.declarations import ERRORS, LIMITS, InputTable, estimate_of
from marmam.core._inputs.stage1_grids.cells import as_text, fold
from marmam.core._inputs.stage1_grids.read_grids import Cell
from marmam.core._inputs.stage2_headings.find_header_row import Header
from marmam.core._inputs.stage2_headings.match_columns import Heading
from marmam.core._inputs.units import split_unit

_INTERVAL = re.compile(r"(95)?(ci|cl|ic|confidence(interval|limits)|intervalledeconfiance|limits|interval)a?(95)?")
_BOTH_LIMITS = re.compile(r"[(\[]?(.+?) ?(?:[;\u2013\u2014]|(?<=[\d ])-|, | to | \u00e0 ) ?(.+?)[)\]]?")


def with_limits_apart(table: InputTable, header: Header) -> Header:
    """Part such a column into `lower` and `upper`, if the file gives no other uncertainty."""
    found = [i for i, text in header.unknown.items() if _is_an_interval(text)]
    has_other_errors = any(heading.name in ERRORS for heading in header.headings)
    if not estimate_of(table) or len(found) != 1 or has_other_errors:
        return header
    position = found[0]
    text = header.texts[position]
    _, unit = split_unit(text)

    rows = header.grid.rows[: header.end] + [(number, _parted(row, position)) for number, row in header.body]
    layout = replace(header.layout, grid=replace(header.grid, rows=rows))
    headings = [replace(one, position=one.position + 1) if one.position > position else one for one in header.headings]
    limits = [column for column in table.columns if column.name in LIMITS]
    for offset, column in enumerate(limits):
        headings.append(Heading(position + offset, text, column.name, column, unit))
    cells = header.cells[: position + 1] + header.cells[position:]
    return replace(header, layout=layout, cells=cells, headings=headings)


def _is_an_interval(heading: str) -> bool:
    without_unit, _ = split_unit(heading)
    return bool(_INTERVAL.fullmatch(fold(without_unit)))


def _parted(row: list[Cell], position: int) -> list[Cell]:
    """Put two cells in the place of one. A cell that is not a pair of limits is repeated, to be judged later."""
    if position >= len(row):
        return row
    both = _BOTH_LIMITS.fullmatch(as_text(row[position]))
    limits = both.groups() if both else (row[position], row[position])
    return [*row[:position], *limits, *row[position + 1 :]]
