"""Counts with a column for each site, or a column for each year, turned into a row for each site and year."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from marmam.core._inputs.declarations import InputTable, estimate_of
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.stage1_grids.cells import as_text, fold, is_number, is_year, lacks_a_number, padded
from marmam.core._inputs.stage1_grids.read_grids import Cell, Grid, Row
from marmam.core._inputs.stage2_headings.layouts import ROWS_SEARCHED, Layout, where_years_start, without_prefix
from marmam.core._inputs.stage2_headings.match_columns import UNUSED, match_columns, positions
from marmam.core._inputs.stage2_headings.meanings import is_a_catch, is_an_error, is_no_count, words_of

_TOTALS = {"total", "totals", "totaux", "sum", "somme", "all"}


class _Count(NamedTuple):
    """A cell of the file, in the row with this `number` and under this `heading`."""

    number: int
    heading: str
    year: Cell
    site: str
    cell: Cell


def by_site(table: InputTable, layout: Layout, choices: Choices) -> Iterator[Layout]:
    estimate = estimate_of(table)
    if estimate is None or not estimate.may_be_counts or estimate.name in choices.columns or layout.turned:
        return
    grid = layout.grid
    for index, (_, headings) in enumerate(grid.rows[:ROWS_SEARCHED]):
        body = [(number, padded(cells, len(headings))) for number, cells in grid.rows[index + 1 :] if len(cells) > 1]
        if any(len(cells) > len(headings) for _, cells in body):
            continue
        counts = _sites_down(headings, body) or _sites_across(table, headings, body, choices)
        if counts:
            yield _stacked(layout, grid, index, estimate.name, _without_totals(counts))
            return


def _sites_down(headings: list[Cell], body: Sequence[Row]) -> list[_Count]:
    years = without_prefix(headings)
    start = where_years_start(years)
    if not start:
        return []
    counts = []
    for number, cells in body:
        site = " ".join(map(as_text, cells[:start])).strip()
        if is_an_error(site):  # the rows are an estimate and its error, and no sites
            return []
        for heading, year, cell in zip(headings[start:], years[start:], cells[start:], strict=True):
            if is_year(year):
                counts.append(_Count(number, as_text(heading), year, site, cell))
    return counts


def _sites_across(table: InputTable, headings: list[Cell], body: Sequence[Row], choices: Choices) -> list[_Count]:
    texts = [as_text(cell) for cell in headings]
    known = {heading.position: heading.name for heading in match_columns(table, headings, choices)}
    year_columns = [position for position, name in known.items() if name == "year"]
    if len(year_columns) != 1 or "site" in known.values() or any(map(is_an_error, texts)):
        return []
    left_out = {*year_columns, *positions(texts, choices.columns.get(UNUSED, ""))}
    if any(not _is_total(texts[position]) for position in set(known) - left_out):
        return []
    counts = []
    for position, text in enumerate(texts):
        filled = [cells[position] for _, cells in body if not lacks_a_number(cells[position])]
        holds_numbers = sum(map(is_number, filled)) >= len(filled) / 2
        if position in left_out or not text or not holds_numbers or _is_no_site(text):
            continue
        counts += [_Count(number, text, cells[year_columns[0]], text, cells[position]) for number, cells in body]
    sites = {one.site for one in counts}
    if len(known) > 1 and len(sites) < 3:  # a total beside one other column is the count itself
        return []
    return [one for one in counts if not _is_total(as_text(one.year))]


def _is_no_site(heading: str) -> bool:
    """Say whether a heading is that of something other than a site, such as an effort or a note.

    A place's name may have any word in it, as Long Island has, so only a bare heading is taken at its word.
    """
    is_bare = len(words_of(heading)) == 1 or re.search(r"quota|effort|speed|height", heading, re.IGNORECASE)
    is_notes = fold(heading) in ("notes", "note", "comments", "comment", "date", "source")
    return is_notes or bool(is_bare and (is_no_count(heading) or is_a_catch(heading)))


def _is_total(name: str) -> bool:
    return fold(name) in _TOTALS or words_of(name)[:1] == ["total"] or fold(name) == "grandtotal"


def _without_totals(counts: list[_Count]) -> list[_Count]:
    return [one for one in counts if not _is_total(one.site)] or counts


def _stacked(layout: Layout, grid: Grid, index: int, value_name: str, counts: list[_Count]) -> Layout:
    """Return the layout that has a row for each count.

    A blank is left out, unless its site has nothing else. That site is then refused as never counted.
    """
    counted_sites = {one.site for one in counts if not lacks_a_number(one.cell)}
    kept = [one for one in counts if not lacks_a_number(one.cell) or one.site not in counted_sites]
    top, _ = grid.rows[index]
    first = max(number for number, _ in grid.rows) + 1
    rows: list[Row] = [(top, ["year", "site", value_name])]
    origins = {}
    for number, one in enumerate(kept, first):
        rows.append((number, [one.year, one.site, one.cell]))
        origins[number] = (one.number, one.heading)
    sites = list(dict.fromkeys(one.site for one in counts))
    listed = ", ".join(f"'{site}'" for site in sites[:12])
    if len(sites) > 12:
        listed += f" and {len(sites) - 12} more"
    note = ", and ".join(filter(None, [layout.note, f"these are read as sites, which add up to the total: {listed}"]))
    return Layout(replace(grid, rows=[*grid.rows[:index], *rows]), note, origins=origins)
