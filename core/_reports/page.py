"""The HTML report: one file, built from the run folder alone."""

import csv
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._basics import REPORT, encode_record, format_frame, hashes_under, locked, write_files
from marmam.core._inference import worst_first
from marmam.core._reports.html import filled
from marmam.core._reports.opening import opening
from marmam.core._reports.sentences import findings_of
from marmam.core._reports.store import with_checks
from marmam.core._reports.terminal import summary
from marmam.core._reports.words import Words
from marmam.core._runs import DIAGNOSTICS, SUMMARY, Run, RunLike, as_run, sum_up, table_doubt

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
    """Write the run's `report.html` afresh from its saved tables and figures, and return its path."""
    path = as_run(run).path
    with locked(path):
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
    write_files(staged, {REPORT: _page(Run._preview(folder, record, staged))} | encode_record(record))


def notebook_view(run: Run) -> str:
    """Return the summary and the main figures, as HTML that can sit within another page."""
    shown = [figure for figure in run._listed("figures") if figure["section"] in _ANSWERS][:_MOST_IN_A_NOTEBOOK]
    figures = [(figure["title"], run.file(figure["file"]).read_bytes()) for figure in shown]
    return filled("notebook.html.j2", summary=summary(run), figures=figures).decode()


def _page(run: Run) -> bytes:
    listed = sorted(run._listed("figures"), key=lambda figure: list(_SECTIONS).index(figure["section"]))
    # Within a section, the figures of the whole stock come first, and then each group's together.
    groups = list(dict.fromkeys(["", *(figure["group"] for figure in listed)]))
    listed.sort(key=lambda figure: (list(_SECTIONS).index(figure["section"]), groups.index(figure["group"])))
    figures = [
        one | {"number": n, "image": run.file(one["file"]).read_bytes()} for n, one in enumerate(listed, start=1)
    ]
    first: dict[str, Any] = opening(run) | {
        "figure": figures.pop(0) if figures and figures[0]["section"] in ("advice", "answers") else None
    }
    return filled(
        "report.html.j2",
        run=run,
        record=run.record,
        opening=first,
        sections=_sections(run, figures, first["cards"]),
        settings={name: json.dumps(value, ensure_ascii=False) for name, value in run.record["settings"].items()},
        checked=sum_up(run.checks) if run.checks else "",
        a_check_failed=any(one.status == "fail" and one.check != "status" for one in run.checks),
    )


def _sections(run: Run, listed: list[dict[str, Any]], cards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    parts = run.record["parts"]
    words = Words(run.record.get("labels", {}), run.record.get("elements", {}))
    sections = []
    for key, title in _SECTIONS.items():
        tables = [_result_table(run, table, words) for table in run._listed("tables") if table["section"] == key]
        if key == "diagnostics":
            tables = _draw_tables(run, words) + tables
        tables.sort(key=lambda table: not table["file"].endswith("checks.csv"))
        figures: dict[str, list[dict[str, str]]] = {}
        for figure in (figure for figure in listed if figure["section"] == key):
            figures.setdefault(figure["group"], []).append(figure)
        # The fit's findings open the answers, and its warnings the whole report.
        added = parts.get(key, {}) if key != "fit" else {}
        findings = [asdict(one) for one in findings_of(run, {"answers": "fit", "fit": ""}.get(key, key))]
        if key in ("advice", "answers") and len({one["group"] for one in findings}) == 1:
            on_cards = {card["label"] for card in cards}
            findings = [one for one in findings if one["label"] not in on_cards]
        if tables or figures or findings or (key == "diagnostics" and run.verdict.converged):
            content = {"findings": _grid(findings), "warnings": added.get("warnings", [])}
            sections.append({"key": key, "title": title, "tables": tables, "figures": figures, **content})
    return sections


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


def _draw_tables(run: Run, words: Words) -> list[dict[str, Any]]:
    tables = []
    if run.has(DIAGNOSTICS):
        caption = "Rank-normalised R-hat and effective sample sizes, worst first. The verdict rests on these."
        frame = _in_words(worst_first(run.diagnostics()), words)
        tables.append(_table(frame, "ArviZ's diagnostics", caption, DIAGNOSTICS, words.heading))
    if run.has(SUMMARY):
        caption = "Rhat and n.eff follow R2jags' older formulas, for comparison with R. They differ from ArviZ's."
        frame = run.summary().dropna(axis="columns", how="all").reset_index(names="quantity")
        tables.append(_table(frame, "Summary in R2jags' layout", caption if "Rhat" in frame else "", SUMMARY, str))
    return tables


def _in_words(frame: pd.DataFrame, words: Words) -> pd.DataFrame:
    """Put into words the cells that hold code names. Other text is the user's, unless the model has words for it."""
    changed = {}
    for name in frame.select_dtypes(exclude=["number", "datetime", "bool"]):
        cells = frame[name]
        if name == "detail":
            changed[name] = cells.mask(frame.get("check") == "information", cells.map(words.within, na_action="ignore"))
        elif name in _CODE_NAMES:
            changed[name] = cells.map(words.name, na_action="ignore")
        else:
            changed[name] = cells.map(lambda cell: words.labels.get(cell, cell))
    return frame.assign(**changed)


def _result_table(run: Run, listed: dict[str, Any], words: Words) -> dict[str, Any]:
    """Read only the rows that are shown."""
    frame = _in_words(run._csv(listed["file"], listed["columns"], _MOST_ROWS), words)
    shown = _table(frame, listed["title"], words.within(listed["caption"]), listed["file"], words.heading)
    if shown["length"] == _MOST_ROWS:
        with run.file(listed["file"]).open(newline="", encoding="utf-8") as stream:
            shown["length"] = sum(1 for _ in csv.reader(stream)) - 1
    shown["open"] |= listed["section"] == "projection" and shown["length"] <= _RISKS_LEFT_OPEN
    if listed["section"] in _ANSWERS:
        shown["doubt"] = table_doubt(run.checks, listed)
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
