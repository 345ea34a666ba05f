"""A run's figures and tables in a reader's language. What stays in English is listed in `language.untranslated`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core._advice import STEP_TITLES, Information
from marmam.core._contract import Canvas, Figure, Table
from marmam.core._reports.label_room import make_room_for_labels
from marmam.core._reports.labels import Labels
from marmam.core._reports.language import Language

_COLUMNS_OF_QUANTITIES = ("name", "parameter", "quantity")
_COLUMN_OF_NODES = "node"  # whose names are those of a JAGS file, in any language
_COLUMNS_OF_CODES = ("basis", "check", "kind", "reference", "status", "step", "waived")


def notes_on_translation(language: Language) -> list[str]:
    """Return what a reader must be told once everything is translated: who did that, and what was left."""
    if language.is_english:
        return []
    notes = [language.say("A language model translated this text from English. No translator has checked it.")]
    if language.untranslated:
        left = list(dict.fromkeys(language.untranslated))
        notes += [language.say("These texts have no translation, and are left as they were written:"), *left]
    return notes


def figure_in_language(figure: Figure, language: Language) -> Figure:
    """Return a figure with its words, numbers and dates in a language. Its labels are translated as it is drawn."""
    if language.is_english:
        return figure

    def draw(canvas: Canvas) -> None:
        figure.draw(canvas)
        translate_labels(canvas, language)
        make_room_for_labels(canvas)

    return replace(
        figure,
        title=language.stored.text(figure.title),
        caption=language.stored.sentences(figure.caption),
        group=language.stored.label(figure.group),
        draw=draw,
    )


def translate_labels(canvas: Canvas, language: Language) -> None:
    """Translate all the text that is drawn on a canvas."""
    from matplotlib.text import Text

    from marmam.core._reports.translated_ticks import translate_ticks

    ticks = set()
    for axes in canvas.axes:
        ticks |= translate_ticks(axes.xaxis, language) | translate_ticks(axes.yaxis, language)
    for text in dict.fromkeys(canvas.findobj(Text)):
        if isinstance(text, Text) and text not in ticks and text.get_text():
            text.set_text(language.stored.label(text.get_text()))


def table_in_language(table: Table, labels: Labels, language: Language) -> Table:
    """Return a table with words in place of its code names, in a language.

    Its columns keep their order, and its numbers and dates stay as they are.
    """
    words = _Words(labels, language)
    frame = _with_details_in_words(table.frame, labels)
    columns = [words.cells(str(name), cells) for name, cells in frame.items()]
    codes = [str(name) for name in frame.columns]
    return replace(
        table,
        title=language.stored.text(table.title),
        caption=words.caption(table.caption, codes),
        frame=pd.DataFrame(dict(enumerate(columns))).set_axis(words.headings(codes), axis="columns"),
    )


def _with_details_in_words(frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Put into words the parameters that the check `information` names."""
    if "check" not in frame or "detail" not in frame:
        return frame
    in_words = frame.detail.map(labels.within, na_action="ignore")
    return frame.assign(detail=frame.detail.mask(frame.check == Information.name, in_words))


class _Words:
    """Puts a table's headings and cells into the words of a language."""

    def __init__(self, labels: Labels, language: Language) -> None:
        self._labels = labels
        self._language = language
        self._stored = language.stored

    def caption(self, caption: str, columns: list[str]) -> str:
        labels = self._labels
        words = {code: labels.heading(code) for code in columns if "_" in code and code not in self._stored.users_names}

        def in_words(text: str) -> str:
            reworded = labels.within(text, but=self._stored.users_names)
            return re.sub(r"(?<![\w=-])\w+(?![\w=])", lambda code: words.get(code[0], code[0]), reworded)

        def as_its_heading(first_word: re.Match[str]) -> str:
            is_a_column = first_word[0] in columns and first_word[0] not in self._stored.users_names
            return labels.heading(first_word[0]) if is_a_column else first_word[0]

        if self._language.is_english:
            return re.sub(r"(?:^|(?<=\. ))[a-z]+\b", as_its_heading, in_words(caption))
        return self._stored.sentences(caption, in_words)

    def headings(self, codes: list[str]) -> list[str]:
        is_the_users = self._stored.is_the_users
        are_the_users = all(is_the_users(code) for code in codes if code != "year")  # as in a JAGS model's yearly data
        headings = []
        for code in codes:
            words = self._labels.heading(code)
            if code != "year" and is_the_users(code) and (are_the_users or not self._stored.knows(words)):
                headings.append(code)
            else:
                headings.append(self._stored.wording(words))
        return headings

    def cells(self, column: str, cells: pd.Series) -> pd.Series:
        if cells.dtype.kind in "Miuf":
            return cells
        return cells.astype(object).map(lambda cell: self._cell(column, cell), na_action="ignore")

    def _cell(self, column: str, cell: object) -> object:
        if isinstance(cell, bool | np.bool_):
            return self._language.say("yes") if cell else self._language.say("no")
        if not isinstance(cell, str) or column == _COLUMN_OF_NODES:
            return cell
        if column in _COLUMNS_OF_CODES and re.fullmatch(r"[a-z][a-z_-]*", cell):
            return self._stored.wording(self._code(column, cell))
        if column in _COLUMNS_OF_QUANTITIES:
            return self._quantity(cell)
        if cell in self._labels.own:
            return self._stored.label(self._labels.own[cell])
        if cell not in self._stored.users_names and re.fullmatch(r"[a-z]+(_[a-z]+)+", cell):
            in_words = cell.replace("_", " ")
            if self._stored.knows(in_words):
                return self._stored.label(in_words)
        return self._stored.label(cell)

    def _code(self, column: str, code: str) -> str:
        if column == "step" and code in STEP_TITLES:
            return STEP_TITLES[code]
        return self._labels.heading(code.replace("-", "_"))

    def _quantity(self, code: str) -> str:
        """Put a parameter into words. The node of a user's own model keeps its name."""
        node, _, _ = code.partition("[")
        if node in self._stored.users_names:
            return code
        words = self._labels.name(code)
        if words == code and ("_" in code or self._labels.has_words_for(code)):
            words = self._labels.heading(code)
        return self._stored.label(words)
