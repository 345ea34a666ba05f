"""The HTML report: one file, built from the run folder alone."""

import csv
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._advice import Information, failures, of_the_fit, sum_up
from marmam.core._basics import format_frame, notify, write_files
from marmam.core._contract import Finding, Section
from marmam.core._inference import worst_first
from marmam.core._reports.doubted_answers import findings_of, table_doubt
from marmam.core._reports.labels import Labels
from marmam.core._reports.report_summary import Card, report_summary
from marmam.core._reports.stored_results import with_checks
from marmam.core._reports.templating import fill_template
from marmam.core._reports.terminal import doubt_about, summary
from marmam.core._runs import (
    DIAGNOSTICS,
    REPORT,
    SUMMARY,
    FigureEntry,
    PartName,
    Preview,
    RunLike,
    RunRecord,
    StoredRun,
    TableEntry,
    UnreadableTableError,
    as_run,
    changing,
    encode_record,
    hashes_under,
    read_table,
)

_SECTIONS: dict[Section, str] = {
    "advice": "Advice",
    "answers": "Results",
    "projection": "Projection",
    "evaluation": "Harvest rules, tested",
    "checks": "Checks",
    "comparison": "Comparison",
    "fit": "Fit to the data",
    "priors": "Priors and posteriors",
    "diagnostics": "Diagnostics",
}
# The part of the run whose findings open each section.
_PARTS: dict[Section, PartName] = {
    "advice": "advice",
    "answers": "fit",
    "projection": "projection",
    "evaluation": "evaluation",
    "checks": "checks",
    "comparison": "comparison",
}
_ANSWERS = ("advice", "answers", "projection", "evaluation")
_ROWS_LEFT_OPEN = 16
_RISKS_LEFT_OPEN = 30
_MOST_ROWS = 500
_MOST_IN_A_NOTEBOOK = 8
_CODE_NAMES = ("name", "parameter", "quantity")


@dataclass(frozen=True)
class _ShownFigure:
    entry: FigureEntry
    number: int
    image: bytes


@dataclass(frozen=True, kw_only=True)
class _ShownTable:
    """A table's first `rows`, as text. `length` counts them all, and it is `open` if it needs no click to be seen."""

    title: str
    caption: str
    file: str
    headings: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    length: int
    open: bool
    doubt: str = ""


@dataclass(frozen=True, kw_only=True)
class _Grid:
    """A section's findings, by group and then by label. Several groups that are alike are shown `as_table`."""

    groups: Mapping[str, Mapping[str, Finding]]
    labels: Sequence[str]
    as_table: bool
    has_intervals: bool
    notes: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class _ShownSection:
    """A section of the report. Its `figures` are by group."""

    key: Section
    title: str
    findings: _Grid
    warnings: Sequence[str]
    figures: Mapping[str, Sequence[_ShownFigure]]
    tables: Sequence[_ShownTable]


def report(run: RunLike) -> Path:
    """Write the `report.html` of a `run` afresh from its saved tables and figures, and return its path."""
    path = as_run(run).path
    with changing(path):
        write_files(path, {REPORT: _page(as_run(path))})
    return path / REPORT


def finish(folder: Path, record: RunRecord, staged: Path | None = None) -> None:
    """Write a run's checks and report, and last of all its `run.json`, without which a folder is not a run.

    With `staged`, they go there, beside the other files that are about to be added to the run. Whatever is in the
    folder that they go to is recorded as marmam's.
    """
    staged = staged or folder
    record, files = with_checks(record)
    write_files(staged, files)
    record = replace(record, files={**record.files, **hashes_under(staged)})
    write_files(staged, {REPORT: _page(Preview(folder, record, staged))} | encode_record(record))


def notebook_view(run: StoredRun) -> str:
    """Return the summary and the main figures, as HTML that can sit within another page."""
    shown = [figure for figure in run.manifest.figures if figure.section in _ANSWERS][:_MOST_IN_A_NOTEBOOK]
    figures = [(figure.title, run.file(figure.file).read_bytes()) for figure in shown]
    return fill_template("notebook.html.j2", summary=summary(run), figures=figures).decode()


def _numbered_figures(run: StoredRun) -> list[_ShownFigure]:
    """Put the figures in order. Within a section, those of the whole stock come first, and then each group's."""
    in_sections = {key: [one for one in run.manifest.figures if one.section == key] for key in _SECTIONS}
    groups = list(dict.fromkeys(["", *(one.group for entries in in_sections.values() for one in entries)]))
    in_order = []
    for entries in in_sections.values():
        in_order += sorted(entries, key=lambda entry: groups.index(entry.group))
    return [
        _ShownFigure(entry, number, run.file(entry.file).read_bytes()) for number, entry in enumerate(in_order, start=1)
    ]


def _page(run: StoredRun) -> bytes:
    figures = _numbered_figures(run)
    opening = report_summary(run)
    opening_figure = None
    if figures and figures[0].entry.section in ("advice", "answers"):
        opening_figure = figures.pop(0)
    return fill_template(
        "report.html.j2",
        run=run,
        record=run.manifest,
        opening=opening,
        opening_figure=opening_figure,
        sections=_sections(run, figures, opening.cards),
        readings=[_table_as_read(run, entry) for part in run.manifest.parts.values() for entry in part.readings],
        settings={name: json.dumps(value, ensure_ascii=False) for name, value in run.manifest.settings.items()},
        checked=sum_up(run.checks) if run.checks else "",
        a_check_failed=bool(failures(of_the_fit(run.checks))),
    )


def _sections(run: StoredRun, all_figures: Sequence[_ShownFigure], cards: Sequence[Card]) -> list[_ShownSection]:
    labels = Labels(run.manifest.labels, run.manifest.elements)
    sections = []
    for key, title in _SECTIONS.items():
        tables = [_result_table(run, entry, labels) for entry in run.manifest.tables if entry.section == key]
        if key == "diagnostics":
            tables = _draw_tables(run, labels) + tables
        tables.sort(key=lambda table: not table.file.endswith("checks.csv"))
        figures: dict[str, list[_ShownFigure]] = {}
        for figure in all_figures:
            if figure.entry.section == key:
                figures.setdefault(figure.entry.group, []).append(figure)
        findings = _findings_in(run, key, cards)
        warnings: Sequence[str] = []
        if key in _PARTS and key != "answers":  # the fit's warnings open the whole report
            warnings = run.manifest.part(_PARTS[key]).warnings
        if tables or figures or findings or (key == "diagnostics" and run.verdict.converged):
            section = _ShownSection(
                key=key, title=title, findings=_grid(findings), warnings=warnings, figures=figures, tables=tables
            )
            sections.append(section)
    return sections


def _findings_in(run: StoredRun, section: Section, cards: Sequence[Card]) -> list[Finding]:
    """Return the findings that open a section, without those that are on the `cards` just above it."""
    if section not in _PARTS:
        return []
    findings = findings_of(run, _PARTS[section])
    if run.manifest.batch is not None:  # its table of each fit's advice shows these better
        findings = [one for one in findings if one.key != "advised_take"]
    if section in ("advice", "answers") and len({one.group for one in findings}) == 1:
        on_cards = {card.finding.label for card in cards}
        findings = [one for one in findings if one.label not in on_cards]
    return findings


def _grid(findings: Sequence[Finding]) -> _Grid:
    groups: dict[str, dict[str, Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.group, {})[finding.label] = finding
    labels = list(dict.fromkeys(finding.label for finding in findings))
    return _Grid(
        groups=groups,
        labels=labels,
        as_table=len(groups) > 1 and len(labels) <= max(map(len, groups.values())),
        has_intervals=any(finding.interval for finding in findings),
        notes=list(dict.fromkeys(f"{one.label}: {one.note}" for one in findings if one.note)),
    )


def _draw_tables(run: StoredRun, labels: Labels) -> list[_ShownTable]:
    tables = []
    if run.has(DIAGNOSTICS):
        caption = "Rank-normalised R-hat and effective sample sizes, worst first. The verdict rests on these."
        frame = _empty_if_spoilt(lambda: _in_words(worst_first(run.diagnostics()), labels))
        tables.append(_table(frame, "Convergence diagnostics", caption, DIAGNOSTICS, labels.heading))
    if run.has(SUMMARY):
        caption = "Rhat and n.eff follow R2jags' older formulas, for comparison with R. The verdict does not use them."
        frame = _empty_if_spoilt(lambda: run.summary().dropna(axis="columns", how="all").reset_index(names="quantity"))
        tables.append(_table(frame, "Summary in R2jags' layout", caption if "Rhat" in frame else "", SUMMARY, str))
    return [replace(table, doubt=doubt_about(run, table.file)) for table in tables]


def _empty_if_spoilt(read: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Read a table, or return no rows if a spreadsheet has spoilt it. Results can then still be added to its run."""
    try:
        return read()
    except UnreadableTableError as error:
        notify(f"Warning: {error}")
        return pd.DataFrame()


def _in_words(frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Put into words the cells that hold code names. Other text is the user's, unless the model has words for it."""
    changed = {}
    for name in frame.select_dtypes(exclude=["number", "datetime", "bool"]):
        cells = frame[name]
        if name == "detail":
            changed[name] = cells.mask(
                frame.get("check") == Information.name, cells.map(labels.within, na_action="ignore")
            )
        elif name in _CODE_NAMES:
            changed[name] = cells.map(labels.name, na_action="ignore")
        else:
            changed[name] = cells.map(lambda cell: labels.own.get(cell, cell))
    return frame.assign(**changed)


def _result_table(run: StoredRun, entry: TableEntry, labels: Labels) -> _ShownTable:
    """Return one of the run's result tables. Only the rows that are shown are read."""
    path = run.file(entry.file)
    frame = _empty_if_spoilt(lambda: _in_words(read_table(path, entry.columns, _MOST_ROWS), labels))
    shown = _table(frame, entry.title, labels.within(entry.caption), entry.file, labels.heading)
    if shown.length == _MOST_ROWS:
        with path.open(newline="", encoding="utf-8") as stream:
            lines = sum(1 for _ in csv.reader(stream))
        shown = replace(shown, length=lines - 1)
    is_a_batchs_advice = run.manifest.batch is not None and entry.section == "advice"
    if is_a_batchs_advice or (entry.section == "projection" and shown.length <= _RISKS_LEFT_OPEN):
        shown = replace(shown, open=True)
    from_checks = ""
    if entry.section in _ANSWERS:
        from_checks = table_doubt(run, entry)
    return replace(shown, doubt=doubt_about(run, entry.file, from_checks))


def _table_as_read(run: StoredRun, entry: TableEntry) -> _ShownTable:
    """Return an input table under the model's own names, with every digit of its numbers."""
    frame = pd.DataFrame()
    if run.has(entry.file):
        frame = _empty_if_spoilt(lambda: read_table(run.file(entry.file), entry.columns))
    shown = _table(frame.head(0), entry.title, entry.caption, entry.file, str)
    in_full = frame.head(_MOST_ROWS).astype(object).map(_in_full)
    for name in in_full.columns.intersection(["year", "last_year"]):
        in_full[name] = in_full[name].str.replace(",", "")
    return replace(shown, rows=in_full.to_numpy().tolist(), length=len(frame), open=len(frame) <= _RISKS_LEFT_OPEN)


def _in_full(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, float):
        return f"{cell:,.7g}" if abs(cell) < 1e7 else f"{cell:,.0f}"
    return str(cell).removesuffix(" 00:00:00")


def _table(frame: pd.DataFrame, title: str, caption: str, file: str, heading: Callable[[str], str]) -> _ShownTable:
    return _ShownTable(
        title=title,
        caption=caption,
        file=file,
        headings=[heading(str(name)) for name in frame.columns],
        numeric=[dtype.kind in "Miuf" for dtype in frame.dtypes],
        rows=format_frame(frame.head(_MOST_ROWS)).to_numpy().tolist(),
        length=len(frame),
        open=len(frame) <= _ROWS_LEFT_OPEN,
    )
