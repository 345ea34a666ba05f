"""A run's tables and figures as a research document shows them, and which of them wait for an appendix."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from marmam.core._advice import Reference, doubt
from marmam.core._basics import format_frame
from marmam.core._contract import Canvas, Figure, Section, Table
from marmam.core._drawing import drawn, saved
from marmam.core._reports.blocks import Block
from marmam.core._reports.document_notes import stamp_in
from marmam.core._reports.labels import Labels
from marmam.core._reports.language import Language
from marmam.core._reports.research.material import Material
from marmam.core._reports.translating import figure_in_language, table_in_language
from marmam.core._runs import FigureEntry

MOST_ROWS = 300
_MOST_ROWS_IN_THE_TEXT = 30
_MOST_YEARS_IN_THE_TEXT = 10
_DPI = 200
_MOST_LABELS_DESCRIBED = 8
# The host's tables that the text, or a figure, already gives in a form that is easier to read.
_SAID_OTHERWISE = ("advised_take", "take_steps", "waivers", "standing", "zones", "stock_history", "stock_surveys")
_OF_ANSWERS: tuple[Section, ...] = ("advice", "answers", "projection", "evaluation")


class Exhibits:
    """Makes the blocks of a run's tables and figures.

    Attributes:
        for_the_appendix: The tables that were asked for, and are too long for the text.
    """

    def __init__(self, material: Material, language: Language) -> None:
        self._material = material
        self._run = material.run
        self._language = language
        self._labels = Labels(self._run.manifest.labels, self._run.manifest.elements)
        self.for_the_appendix: list[Table] = []

    def tables(self, section: Section, *, but: Collection[str] = ()) -> list[Block]:
        """Return the short tables of a section, `but` those named, and put the others by."""
        blocks = []
        for table in self._material.tables:
            name = table.name.removeprefix("marmam_")
            is_said_otherwise = name in _SAID_OTHERWISE and bool(self._run.manifest.advice.stocks)
            if table.section != section or table.frame.empty or is_said_otherwise or name in but:
                continue
            if _is_long(table) or name == "advised_projection":
                self.for_the_appendix.append(table)
            else:
                blocks.append(self.table(table))
        return blocks

    def table(self, table: Table) -> Block:
        table = replace(table, frame=_without_empty_columns(table.frame))
        in_words = table_in_language(table, self._labels, self._language)
        caption = f"{in_words.title}. {in_words.caption}".strip()
        if table.section in _OF_ANSWERS and doubt(self._run.checks, table.rests_on):
            caption = self._language.say("Unreliable: {text}", text=caption)
        rows = _rows(table.frame, in_words.frame, self._language)
        if table.name == "priors":
            rows = _with_intervals_in_brackets(rows, list(table.frame.columns), self._language)
        return Block("table", caption, rows)

    def figures(self, section: Section, *, but: Collection[str] = ()) -> list[Block]:
        """Return a section's figures, `but` those named."""
        return self._in_order([one for one in self._material.figures if one.section == section and one.name not in but])

    def figures_named(self, section: Section, name: str) -> list[Block]:
        return self._in_order([one for one in self._material.figures if one.section == section and one.name == name])

    def _in_order(self, figures: list[Figure | FigureEntry]) -> list[Block]:
        """Return the figures of the whole stock first, and then each group's."""
        groups = list(dict.fromkeys(["", *(figure.group for figure in figures)]))
        figures.sort(key=lambda figure: groups.index(figure.group))
        return [self._figure(one) if isinstance(one, Figure) else self._stored_picture(one) for one in figures]

    def _figure(self, figure: Figure) -> Block:
        shown = figure_in_language(figure, self._language)
        title = ", ".join(filter(None, [shown.title, shown.group]))
        return self._drawn(replace(shown, caption=f"{title}. {shown.caption}".strip()), title, self._stamp(figure))

    def in_its_language(self, figure: Figure, title: str) -> Block:
        """Return a figure of the advice, which is drawn in the document's language from the start."""
        return self._drawn(figure, title, self._stamp(replace(figure, rests_on=[Reference.name])))

    def _drawn(self, figure: Figure, title: str, stamp: str) -> Block:
        canvas = drawn(replace(figure, title="", group=""), stamp)
        image = saved(canvas, "png", _DPI)
        return Block("figure", figure.caption, image=image, alt_text=_alt_text(title, canvas, self._language))

    def _stamp(self, figure: Figure) -> str:
        is_doubted = bool(doubt(self._run.checks, figure.rests_on, figure.group))
        return stamp_in(self._language, self._run.caveats, is_doubted=is_doubted)

    def _stored_picture(self, entry: FigureEntry) -> Block:
        language = self._language
        title = ", ".join(filter(None, [language.stored.text(entry.title), language.stored.name(entry.group)]))
        caption = f"{title}. {language.stored.sentences(entry.caption)}".strip()
        if not language.is_english:
            caption += " " + language.say("This figure could not be drawn again, so its labels are in English.")
        return Block("figure", caption, image=self._run.file(entry.file).read_bytes())


def _alt_text(title: str, canvas: Canvas, language: Language) -> str:
    """Describe a figure by what is written on its axes and in its legend."""
    axis_labels = []
    legend = []
    for axes in canvas.axes:
        axis_labels += [axes.get_title("left"), axes.get_ylabel(), axes.get_xlabel()]
    for box in [*canvas.legends, *filter(None, (axes.get_legend() for axes in canvas.axes))]:
        legend += [text.get_text() for text in box.get_texts()]
    said = [language.say("A chart: {title}.", title=title)]
    if listed := _first_few(axis_labels):
        said.append(language.say("Its panels and axes: {labels}.", labels=listed))
    if listed := _first_few(legend):
        said.append(language.say("Its legend: {labels}.", labels=listed))
    return " ".join(said)


def _first_few(labels: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(" ".join(label.split()) for label in labels if label))
    return "; ".join(distinct[:_MOST_LABELS_DESCRIBED])


def _is_long(table: Table) -> bool:
    if table.section == "priors":
        return len(table.frame) > MOST_ROWS
    if "year" in table.frame:
        return len(table.frame) > _MOST_YEARS_IN_THE_TEXT
    return len(table.frame) > _MOST_ROWS_IN_THE_TEXT


def _without_empty_columns(frame: pd.DataFrame) -> pd.DataFrame:
    is_blank = frame.isna() | frame.eq("")
    return frame.loc[:, ~is_blank.all()]


def _rows(coded: pd.DataFrame, in_words: pd.DataFrame, language: Language) -> list[list[str]]:
    """Return a table's cells as text. How a number is shown goes by its column's name in the `coded` table."""
    formatted = format_frame(coded)
    columns = []
    for place, (name, values) in enumerate(coded.items()):
        if values.dtype.kind == "M":
            cells = ["" if pd.isna(day) else language.date(day) for day in values]
        elif values.dtype.kind in "iuf":
            cells = [language.stored.tick(cell) for cell in formatted[name]]
        else:
            cells = ["" if pd.isna(cell) else str(cell) for cell in in_words.iloc[:, place]]
        columns.append([str(in_words.columns[place]), *cells])
    return [list(row) for row in zip(*columns, strict=True)]


def _with_intervals_in_brackets(rows: list[list[str]], codes: list[str], language: Language) -> list[list[str]]:
    """Give the prior's figures one column and the posterior's another, to leave room for the distributions."""
    columns = dict(zip(codes, map(list, zip(*rows, strict=True)), strict=True))
    for whose in ("prior", "posterior"):
        if not {f"{whose}_median", f"{whose}_lower", f"{whose}_upper"} <= set(columns):
            continue
        heading, *medians = columns[f"{whose}_median"]
        _, *lower_limits = columns.pop(f"{whose}_lower")
        _, *upper_limits = columns.pop(f"{whose}_upper")
        cells = [language.say("{heading} (95% interval)", heading=heading)]
        for median, lower, upper in zip(medians, lower_limits, upper_limits, strict=True):
            interval = language.say("{first} to {last}", first=lower, last=upper).replace(" ", "\u00a0")
            cells.append(f"{median}\n({interval})" if lower and upper else median)
        columns[f"{whose}_median"] = cells
    return [list(row) for row in zip(*columns.values(), strict=True)]
