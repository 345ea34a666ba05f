"""Gathering what a research document is written from, from a run and from its plugin."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marmam.core._basics import MarmamError, shell_quote
from marmam.core._contract import SECTIONS, Figure, Results, Section, Table, find_model
from marmam.core._reports import MOST_ROWS_KEPT, Material, by_stem
from marmam.core._runs import (
    DIAGNOSTICS,
    SUMMARY,
    FigureEntry,
    PartName,
    StoredRun,
    as_flags,
    edited_tables,
    read_table,
)
from marmam.core._verbs.old_runs import reopen
from marmam.core._verbs.redrawing import recomputed_results

_COMMANDS: dict[PartName, str] = {"projection": "project", "evaluation": "evaluate"}
_SECTIONS_BY_NAME: dict[str, Section] = {section: section for section in SECTIONS}
_REPEATED = "repeated"
_PLACES_IN_THE_FILE = ["row in file", "column in file"]


def material_of(run: StoredRun, current: StoredRun) -> Material:
    """Return the material of a `run`, which is `current` once it has today's advice."""
    model = None
    with suppress(MarmamError):  # without its plugin, the document has only what the run stores
        _, model, _ = find_model(run.model)
    afresh = {part: recomputed_results(current, part) for part in current.manifest.parts}
    return Material(
        run=current,
        model=model,
        tables=_tables(current, afresh["fit"]),
        figures=list(_figures(current, afresh)),
        data=_data(run),
        summary=run.summary() if run.has(SUMMARY) else None,
        diagnostics=run.diagnostics() if run.has(DIAGNOSTICS) else None,
        commands=list(_commands(current)),
        edited=edited_tables(run),
    )


def _tables(run: StoredRun, fit_afresh: Results | None) -> list[Table]:
    """Return the tables that a run stores, under today's captions. Today's priors stand in for older ones."""
    tables = {}
    for entry in run.manifest.tables:
        section = _SECTIONS_BY_NAME.get(entry.section, "answers")
        frame = run.table(entry.name)
        tables[entry.name] = Table(entry.name, entry.title, frame, entry.caption, section, entry.rests_on)
    if fit_afresh is None:
        return list(tables.values())
    for table in fit_afresh.tables:
        if table.section == "priors":
            tables[table.name] = table
        elif table.name in tables and list(table.frame) == list(tables[table.name].frame):
            tables[table.name] = replace(tables[table.name], title=table.title, caption=table.caption)
    return list(tables.values())


def _figures(run: StoredRun, afresh: Mapping[PartName, Results | None]) -> Iterator[Figure | FigureEntry]:
    figures: dict[str, Figure | FigureEntry] = {Path(entry.file).stem: entry for entry in run.manifest.figures}
    for results in filter(None, afresh.values()):
        figures |= by_stem(results.figures)
    yield from figures.values()


def _data(run: StoredRun) -> dict[str, pd.DataFrame]:
    """Return the fit's input tables as they were read. Any that the run did not keep whole are read again."""
    stored = [entry for entry in run.manifest.fit.readings if run.has(entry.file)]
    data = {entry.name: read_table(run.file(entry.file), entry.columns) for entry in stored}
    if not data or any(len(frame) >= MOST_ROWS_KEPT for frame in data.values()):
        with suppress(MarmamError):
            for name, frame in reopen(run, writing=False).context.tables.items():
                if name not in data or len(data[name]) >= MOST_ROWS_KEPT:
                    data[name] = frame
    return {
        name: frame.drop(columns=_PLACES_IN_THE_FILE, errors="ignore").dropna(axis="columns", how="all")
        for name, frame in data.items()
    }


def _commands(run: StoredRun) -> Iterator[str]:
    """Yield the commands that repeat a run, from within its folder."""
    record = run.manifest
    fit = f"marmam fit assessment.toml --out {_REPEATED}"
    if record.advice.stocks and record.settings.get("advice_year") is None:  # or it would be the year of the repeat
        fit += " " + as_flags({"advice_year": record.advice.stocks[0].advice_year})
    yield fit
    for name, command in _COMMANDS.items():
        if name in record.parts:
            with suppress(MarmamError):
                request = reopen(run, writing=False).as_it_was_asked(name)
                words = [f"marmam {command} {_REPEATED}", as_flags(request.settings)]
                for entry in record.parts[name].inputs:
                    words.append("--data " + shell_quote(f"{Path(entry.file).stem}={entry.file}"))
                if request.seed not in (None, record.seed):
                    words.append(f"--seed {request.seed}")
                yield " ".join(filter(None, words))
