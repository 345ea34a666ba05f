"""The HTML report: one file, built from the run folder alone."""

import base64
import csv
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._basics import REPORT, format_frame, write_files
from marmam.core._inference import worst_first
from marmam.core._reports.store import encode_record, with_checks
from marmam.core._runs import DIAGNOSTICS, SUMMARY, Run, RunLike, as_run, doubt, notices_of_run, sum_up

_SECTIONS = {
    "answers": "Results",
    "projection": "Projection",
    "evaluation": "Harvest rules, tested",
    "checks": "Checks",
    "comparison": "Comparison",
    "fit": "Fit to the data",
    "priors": "Priors and posteriors",
    "diagnostics": "Diagnostics",
}
_ANSWERS = ("answers", "projection", "evaluation")
_ROWS_LEFT_OPEN = 16
_MOST_ROWS = 500


def report(run: RunLike) -> Path:
    """Write the run's `report.html` afresh from its saved tables and figures, and return its path."""
    run = as_run(run)
    write_files(run.path, {REPORT: _page(run)})
    return run.path / REPORT


def finish(folder: Path, record: dict[str, Any], staged: Path | None = None) -> None:
    """Write a run's checks and report, and last of all its `run.json`, without which a folder is not a run.

    With `staged`, they go there, beside the other files that are about to be added to the run.
    """
    record, files = with_checks(record)
    write_files(staged := staged or folder, files)
    write_files(staged, {REPORT: _page(Run._preview(folder, record, staged))} | encode_record(record))


def _page(run: Run) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    settings = {name: json.dumps(value, ensure_ascii=False) for name, value in run.record["settings"].items()}
    page = environment.get_template("report.html.j2").render(
        run=run,
        record=run.record,
        sections=_sections(run),
        settings=settings,
        notices=notices_of_run(run),
        checked=sum_up(run.checks) if run.checks else "",
    )
    return page.encode()


def _sections(run: Run) -> list[dict[str, Any]]:
    parts = run.record["parts"]
    sections = []
    for key, title in _SECTIONS.items():
        tables = [
            _result_table(run, table) for part in parts.values() for table in part["tables"] if table["section"] == key
        ]
        if key == "diagnostics":
            tables = _draw_tables(run) + tables
        tables.sort(key=lambda table: not table["file"].endswith("checks.csv"))
        figures: dict[str, list[dict[str, str]]] = {}
        for figure in (figure for part in parts.values() for figure in part["figures"]):
            if figure["section"] == key:
                image = base64.b64encode(run.file(figure["file"]).read_bytes()).decode()
                figures.setdefault(figure["group"], []).append(figure | {"image": image})
        # The fit's findings open the answers, and its warnings the whole report.
        added = parts.get(key, {}) if key != "fit" else {}
        findings = parts["fit"]["findings"] if key == "answers" else added.get("findings", [])
        if tables or figures or findings:
            content = {
                "findings": _grid([asdict(run._finding(one)) for one in findings]),
                "warnings": added.get("warnings", []),
            }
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
    return {"groups": groups, "labels": labels, "as_table": comparable, "intervals": intervals}


def _draw_tables(run: Run) -> list[dict[str, Any]]:
    tables = []
    if run.has(DIAGNOSTICS):
        caption = "Rank-normalised R-hat and effective sample sizes, worst first. The verdict rests on these."
        tables.append(_table(worst_first(run.diagnostics()), "ArviZ's diagnostics", caption, DIAGNOSTICS))
    if run.has(SUMMARY):
        caption = "Rhat and n.eff follow R2jags' older formulas, for comparison with R. They differ from ArviZ's."
        frame = run.summary().dropna(axis="columns", how="all").reset_index(names="quantity")
        tables.append(_table(frame, "Summary in R2jags' layout", caption if "Rhat" in frame else "", SUMMARY))
    return tables


def _result_table(run: Run, listed: dict[str, Any]) -> dict[str, Any]:
    """Read only the rows that are shown."""
    shown = _table(
        run._csv(listed["file"], listed["columns"], _MOST_ROWS), listed["title"], listed["caption"], listed["file"]
    )
    if shown["length"] == _MOST_ROWS:
        with run.file(listed["file"]).open(newline="", encoding="utf-8") as stream:
            shown["length"] = sum(1 for _ in csv.reader(stream)) - 1
    return shown | {"doubt": doubt(run.checks, listed.get("rests_on", ())) * (listed["section"] in _ANSWERS)}


def _table(frame: pd.DataFrame, title: str, caption: str, file: str) -> dict[str, Any]:
    return {
        "title": title,
        "caption": caption,
        "file": file,
        "headings": [str(name).replace("_", " ") for name in frame.columns],
        "numeric": [dtype.kind in "Miuf" for dtype in frame.dtypes],
        "rows": format_frame(frame.head(_MOST_ROWS)).to_numpy().tolist(),
        "length": len(frame),
        "doubt": "",
        "open": len(frame) <= _ROWS_LEFT_OPEN,
    }
