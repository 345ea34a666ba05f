"""The HTML report: one file, built from the run folder alone."""

import csv
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._basics import REPORT, changing, encode_record, format_frame, hashes_under, notify, write_files
from marmam.core._inference import worst_first
from marmam.core._reports.labels import Labels
from marmam.core._reports.report_summary import report_summary
from marmam.core._reports.stored_results import with_checks
from marmam.core._reports.templating import fill_template
from marmam.core._reports.terminal import doubt_about, summary
from marmam.core._runs import (
    DIAGNOSTICS,
    SUMMARY,
    Preview,
    RunLike,
    StoredRun,
    UnreadableTableError,
    as_run,
    findings_of,
    listed,
    read_table,
    sum_up,
    table_doubt,
)

_SECTIONS = {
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
_ANSWERS = ("advice", "answers", "projection", "evaluation")
_ROWS_LEFT_OPEN = 16
_RISKS_LEFT_OPEN = 30
_MOST_ROWS = 500
_MOST_IN_A_NOTEBOOK = 8
_CODE_NAMES = ("name", "parameter", "quantity")


def report(run: RunLike) -> Path:
    """Write the `report.html` of a `run` afresh from its saved tables and figures, and return its path."""
    path = as_run(run).path
    with changing(path):
        write_files(path, {REPORT: _page(as_run(path))})
    return path / REPORT


def finish(folder: Path, record: dict[str, Any], staged: Path | None = None) -> None:
    """Write a run's checks and report, and last of all its `run.json`, without which a folder is not a run.

    With `staged`, they go there, beside the other files that are about to be added to the run. Whatever is in the
    folder that they go to is recorded as marmam's.
    """
    staged = staged or folder
    record, files = with_checks(record)
    write_files(staged, files)
    record["files"] = record.get("files", {}) | hashes_under(staged)
    write_files(staged, {REPORT: _page(Preview(folder, record, staged))} | encode_record(record))


def notebook_view(run: StoredRun) -> str:
    """Return the summary and the main figures, as HTML that can sit within another page."""
    shown = [figure for figure in listed(run, "figures") if figure["section"] in _ANSWERS][:_MOST_IN_A_NOTEBOOK]
    figures = [(figure["title"], run.file(figure["file"]).read_bytes()) for figure in shown]
    return fill_template("notebook.html.j2", summary=summary(run), figures=figures).decode()


def _numbered_figures(run: StoredRun) -> list[dict[str, Any]]:
    """Put the figures in order. Within a section, those of the whole stock come first, and then each group's."""
    sections = list(_SECTIONS)
    entries = sorted(listed(run, "figures"), key=lambda entry: sections.index(entry["section"]))
    groups = list(dict.fromkeys(["", *(entry["group"] for entry in entries)]))
    entries.sort(key=lambda entry: (sections.index(entry["section"]), groups.index(entry["group"])))
    return [
        entry | {"number": number, "image": run.file(entry["file"]).read_bytes()}
        for number, entry in enumerate(entries, start=1)
    ]


def _page(run: StoredRun) -> bytes:
    figures = _numbered_figures(run)
    first = report_summary(run)
    first["figure"] = None
    if figures and figures[0]["section"] in ("advice", "answers"):
        first["figure"] = figures.pop(0)
    return fill_template(
        "report.html.j2",
        run=run,
        record=run.record,
        report_summary=first,
        sections=_sections(run, figures, first["cards"]),
        settings={name: json.dumps(value, ensure_ascii=False) for name, value in run.record["settings"].items()},
        checked=sum_up(run.checks) if run.checks else "",
        a_check_failed=any(one.status == "fail" and one.check != "status" for one in run.checks),
    )


def _sections(run: StoredRun, all_figures: list[dict[str, Any]], cards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    labels = Labels(run.record.get("labels", {}), run.record.get("elements", {}))
    sections = []
    for key, title in _SECTIONS.items():
        tables = [_result_table(run, entry, labels) for entry in listed(run, "tables") if entry["section"] == key]
        if key == "diagnostics":
            tables = _draw_tables(run, labels) + tables
        tables.sort(key=lambda table: not table["file"].endswith("checks.csv"))
        figures: dict[str, list[dict[str, str]]] = {}
        for figure in all_figures:
            if figure["section"] == key:
                figures.setdefault(figure["group"], []).append(figure)
        findings = _findings_in(run, key, cards)
        warnings = []
        if key != "fit":  # whose warnings open the whole report
            warnings = run.record["parts"].get(key, {}).get("warnings", [])
        if tables or figures or findings or (key == "diagnostics" and run.verdict.converged):
            content = {"tables": tables, "figures": figures, "findings": _grid(findings), "warnings": warnings}
            sections.append({"key": key, "title": title, **content})
    return sections


def _findings_in(run: StoredRun, section: str, cards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A section shows the findings of the run's part of the same name, but the fit's own open the answers."""
    if section == "fit":
        return []
    findings = findings_of(run, "fit" if section == "answers" else section)
    if section in ("advice", "answers") and len({one.group for one in findings}) == 1:
        on_cards = {card["label"] for card in cards}
        findings = [one for one in findings if one.label not in on_cards]
    return [asdict(one) for one in findings]


def _grid(findings: list[dict[str, str]]) -> dict[str, Any]:
    """Arrange findings by group and label: cards for one group, a table for several."""
    groups: dict[str, dict[str, dict[str, str]]] = {}
    for finding in findings:
        groups.setdefault(finding["group"], {})[finding["label"]] = finding
    labels = list(dict.fromkeys(finding["label"] for finding in findings))
    comparable = len(groups) > 1 and len(labels) <= max(map(len, groups.values()))
    intervals = any(finding["interval"] for finding in findings)
    notes = dict.fromkeys(f"{one['label']}: {one['note']}" for one in findings if one["note"])
    return {"groups": groups, "labels": labels, "as_table": comparable, "intervals": intervals, "notes": notes}


def _draw_tables(run: StoredRun, labels: Labels) -> list[dict[str, Any]]:
    tables = []
    if run.has(DIAGNOSTICS):
        caption = "Rank-normalised R-hat and effective sample sizes, worst first. The verdict rests on these."
        frame = _empty_if_spoilt(lambda: _in_words(worst_first(run.diagnostics()), labels))
        tables.append(_table(frame, "Convergence diagnostics", caption, DIAGNOSTICS, labels.heading))
    if run.has(SUMMARY):
        caption = "Rhat and n.eff follow R2jags' older formulas, for comparison with R. The verdict does not use them."
        frame = _empty_if_spoilt(lambda: run.summary().dropna(axis="columns", how="all").reset_index(names="quantity"))
        tables.append(_table(frame, "Summary in R2jags' layout", caption if "Rhat" in frame else "", SUMMARY, str))
    return [table | {"doubt": doubt_about(run, table["file"])} for table in tables]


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
                frame.get("check") == "information", cells.map(labels.within, na_action="ignore")
            )
        elif name in _CODE_NAMES:
            changed[name] = cells.map(labels.name, na_action="ignore")
        else:
            changed[name] = cells.map(lambda cell: labels.own.get(cell, cell))
    return frame.assign(**changed)


def _result_table(run: StoredRun, entry: dict[str, Any], labels: Labels) -> dict[str, Any]:
    """Read only the rows that are shown."""
    path = run.file(entry["file"])
    frame = _empty_if_spoilt(lambda: _in_words(read_table(path, entry["columns"], _MOST_ROWS), labels))
    shown = _table(frame, entry["title"], labels.within(entry["caption"]), entry["file"], labels.heading)
    if shown["length"] == _MOST_ROWS:
        with path.open(newline="", encoding="utf-8") as stream:
            shown["length"] = sum(1 for _ in csv.reader(stream)) - 1
    if entry["section"] == "projection" and shown["length"] <= _RISKS_LEFT_OPEN:
        shown["open"] = True
    from_checks = ""
    if entry["section"] in _ANSWERS:
        from_checks = table_doubt(run.checks, entry)
    shown["doubt"] = doubt_about(run, entry["file"], from_checks)
    return shown


def _table(frame: pd.DataFrame, title: str, caption: str, file: str, heading: Callable[[str], str]) -> dict[str, Any]:
    return {
        "title": title,
        "caption": caption,
        "file": file,
        "headings": [heading(str(name)) for name in frame.columns],
        "numeric": [dtype.kind in "Miuf" for dtype in frame.dtypes],
        "rows": format_frame(frame.head(_MOST_ROWS)).to_numpy().tolist(),
        "length": len(frame),
        "doubt": "",
        "open": len(frame) <= _ROWS_LEFT_OPEN,
    }
