"""A run's figures and tables in a reader's language. What stays in English is listed in `language.untranslated`."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from marmam.core._contract import Canvas, Figure, Table
from marmam.core._reports.labels import Labels
from marmam.core._reports.language import Language

if TYPE_CHECKING:
    from matplotlib.ticker import Formatter

_OF_QUANTITIES = ("name", "parameter", "quantity")


def figure_in_language(figure: Figure, language: Language) -> Figure:
    """Return a figure with its words, numbers and dates in a language. Its labels are translated as it is drawn."""
    if language.is_english:
        return figure

    def draw(canvas: Canvas) -> None:
        figure.draw(canvas)
        _translate_labels(canvas, language)

    return replace(
        figure,
        title=language.stored.text(figure.title),
        caption=language.stored.sentences(figure.caption),
        group=language.stored.label(figure.group),
        draw=draw,
    )


def _translate_labels(canvas: Canvas, language: Language) -> None:
    from matplotlib.text import Text

    ticks = set()
    for axes in canvas.axes:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(_translating(axis.get_major_formatter(), language))
            ticks |= {*axis.get_ticklabels(which="both"), axis.get_offset_text()}
    for text in dict.fromkeys(canvas.findobj(Text)):
        if isinstance(text, Text) and text not in ticks and text.get_text():
            text.set_text(language.stored.label(text.get_text()))


def _translating(formatter: "Formatter", language: Language) -> "Formatter":
    from matplotlib.ticker import Formatter

    class Translating(Formatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return language.stored.tick(formatter(x, pos))

        def format_ticks(self, values: list[float]) -> list[str]:
            return [language.stored.tick(text) for text in formatter.format_ticks(values)]

        def get_offset(self) -> str:
            return language.stored.tick(formatter.get_offset())

    return Translating()


def table_in_language(table: Table, labels: Labels, language: Language) -> Table:
    """Return a table with words in place of its code names, in a language. Its columns keep their order."""
    columns = [_cells_in_words(str(name), cells, labels, language) for name, cells in table.frame.items()]
    headings = [language.stored.label(labels.heading(str(name))) for name in table.frame.columns]
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(headings, axis="columns")
    return replace(
        table,
        title=language.stored.text(table.title),
        caption=language.stored.sentences(labels.within(table.caption)),
        frame=frame,
    )


def _cells_in_words(column: str, cells: pd.Series, labels: Labels, language: Language) -> pd.Series:
    if cells.dtype.kind in "Miuf":
        return cells

    def in_words(cell: object) -> object:
        if not isinstance(cell, str) or cell in language.stored.users_names:
            return cell
        words = labels.name(cell) if column in _OF_QUANTITIES else labels.own.get(cell, cell)
        return language.stored.label(words)

    return cells.map(in_words)
