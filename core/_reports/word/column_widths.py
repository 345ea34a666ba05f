"""Fitting a table to the page, so that no word or number in it is broken. Lengths are in points."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

_SMALLEST_SIZE = 7
_CELL_MARGINS = 10
_FEWEST_ROWS_FOLDED = 40
_MOST_FOLDS = 4
_GAP_BETWEEN_FOLDS = 20
_LINES_OF_A_HEADING = 3
_WIDEST_WANTED = 30  # in multiples of the size of the type
# Widths of letters in Arial, as shares of the size of the type. Other fonts for text are seldom wider.
_NARROW = dict.fromkeys(" \u00a0.,:;'!|()[]/-fijlrtI", 0.33)
_WIDE = dict.fromkeys("mwMW%", 0.9)
_CAPITAL = 0.72
_USUAL = 0.57
_BOLD = 1.1


@dataclass(frozen=True)
class Panel:
    """Some of a table's `columns`, by their numbers, which fit across the page at these `widths`."""

    columns: Sequence[int]
    widths: Sequence[float]


@dataclass(frozen=True)
class Layout:
    """The `size` of a table's type, and its `panels`. One that is too wide for the page has several."""

    size: float
    panels: Sequence[Panel]


def lay_out(rows: Sequence[Sequence[str]], numeric: Sequence[bool], page: float, usual_size: float) -> Layout:
    columns = list(zip(*rows, strict=True))
    least = [_least_width(column) for column in columns]
    wanted = [max(_wanted_width(column), width) for column, width in zip(columns, least, strict=True)]
    size = usual_size
    while size > _SMALLEST_SIZE and sum(_in_points(least, size)) > page:
        size -= 1
    if sum(_in_points(least, size)) > page:
        size = usual_size - 1

    least = _in_points(least, size)
    wanted = _in_points(wanted, size)
    panels = []
    for chosen in _side_by_side(least, numeric, page):
        widths = _shared_out([least[at] for at in chosen], [wanted[at] for at in chosen], page)
        panels.append(Panel(chosen, widths))
    return Layout(size, panels)


def folded(rows: Sequence[Sequence[str]], page: float, size: float) -> Sequence[Sequence[str]]:
    """Return a long and narrow table cut into lengths that stand side by side, with an empty column between them."""
    headings, *body = rows
    if len(body) < _FEWEST_ROWS_FOLDED:
        return rows
    widths = [max(_wanted_width(column), _least_width(column)) for column in zip(*rows, strict=True)]
    width = sum(_in_points(widths, size))
    folds = min(int((page + _GAP_BETWEEN_FOLDS) // (width + _GAP_BETWEEN_FOLDS)), _MOST_FOLDS)
    if folds < 2:
        return rows
    length = math.ceil(len(body) / folds)
    body += [[""] * len(headings)] * (folds * length - len(body))
    side_by_side = [list(row) for row in (headings, *body[:length])]
    for fold in range(1, folds):
        further_rows = [headings, *body[fold * length : (fold + 1) * length]]
        for row, further in zip(side_by_side, further_rows, strict=True):
            row += ["", *further]
    return side_by_side


def _length(text: str) -> float:
    total = 0.0
    for letter in text:
        usual = _CAPITAL if letter.isupper() else _USUAL
        total += _NARROW.get(letter) or _WIDE.get(letter) or usual
    return total


def _longest_word(text: str) -> float:
    return max(map(_length, re.split(r"[ \n]", text)))


def _longest_line(text: str) -> float:
    return max(map(_length, text.split("\n")))


def _least_width(column: Sequence[str]) -> float:
    heading, *cells = column
    return max([_BOLD * _longest_word(heading), *map(_longest_word, set(cells))])


def _wanted_width(column: Sequence[str]) -> float:
    heading, *cells = column
    on_one_line = max([_BOLD * _length(heading) / _LINES_OF_A_HEADING, *map(_longest_line, set(cells))])
    return min(on_one_line, _WIDEST_WANTED)


def _in_points(widths: Sequence[float], size: float) -> list[float]:
    return [width * size + _CELL_MARGINS for width in widths]


def _side_by_side(least: Sequence[float], numeric: Sequence[bool], page: float) -> list[list[int]]:
    """Share the columns among panels. Each repeats the first columns, which say what a row is of."""
    repeated = [0]
    for at in range(1, len(least)):
        follows_text = not numeric[at - 1]
        if not follows_text or sum(least[: at + 1]) > page / 2:
            break
        repeated.append(at)

    panels = [list(repeated)]
    for at in range(len(repeated), len(least)):
        width_with_it = sum(least[other] for other in panels[-1]) + least[at]
        if width_with_it > page and len(panels[-1]) > len(repeated):
            panels.append(list(repeated))
        panels[-1].append(at)
    return panels


def _shared_out(least: Sequence[float], wanted: Sequence[float], page: float) -> list[float]:
    """Give each column its least width, and the rest of the page to those that would otherwise wrap."""
    if sum(wanted) <= page:
        stretch = min(page / sum(wanted), 2)
        return [width * stretch for width in wanted]
    if sum(least) >= page:  # as for a long name with no space in it
        return [width * page / sum(least) for width in least]
    share_granted = (page - sum(least)) / (sum(wanted) - sum(least))
    return [needs + share_granted * (wants - needs) for needs, wants in zip(least, wanted, strict=True)]
