"""`document`: the draft of a research document."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from marmam.core._basics import InputError, MarmamError, shell_quote
from marmam.core._contract import Figure, Model, Results, Table, find_model
from marmam.core._reports import Block, Language, Material, as_word, by_stem, check_template, research_blocks
from marmam.core._runs import (
    DIAGNOSTICS,
    SUMMARY,
    FigureEntry,
    PartName,
    RunLike,
    StoredRun,
    as_flags,
    edited_tables,
    held,
    read_table,
    write_exports,
)
from marmam.core._verbs.advising import Additions, check_destination, language_of, refuse_a_set_of_runs
from marmam.core._verbs.old_runs import reopen, with_todays_advice
from marmam.core._verbs.redrawing import recomputed_results

_COMMANDS: dict[PartName, str] = {"projection": "project", "evaluation": "evaluate"}
_REPEATED = "repeated"
_PLACES_IN_THE_FILE = ["row in file", "column in file"]


def document(
    run: RunLike,
    *,
    lang: str = "en",
    since: RunLike | None = None,
    with_batch: RunLike | None = None,
    template: str | Path | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> Path:
    """Write the draft of a research document in Word, with marked places for what only its authors can write.

    A run stored by an earlier marmam is put through today's checks and rules for the document, and is not changed.

    Args:
        run: A run, or its folder.
        lang: `en` for English, `fr` for French, or the code of a language that the run's plugin has.
        since: The stock's last assessment, or a comparison that ends on this run, to add what changed.
        with_batch: A batch whose base is this run, to add how far the results move under other assumptions.
        template: A .docx or .dotx file whose styles, page, header and footer are used. Its text is not.
        out: A file that ends in .docx. Default: one in the run's `export` folder.
        force: Whether to replace an existing file. One that is out of date and unedited is replaced anyway.

    Returns:
        The document's path.
    """
    styles = None if template is None else Path(template).expanduser()
    if styles is not None:
        check_template(styles)
    with held(run) as opened:
        refuse_a_set_of_runs(opened)
        language = language_of(opened, lang)
        path = opened.path / "export" / f"document-{language.code}.docx" if out is None else Path(out).expanduser()
        _refuse_to_write(path, styles)
        check_destination(opened, path, force=force)
        blocks = research_document_of(opened, language, Additions(since, with_batch))
        write_exports(opened, path.parent, {path.name: as_word(blocks, language, styles)}, force=force)
    return path


def _refuse_to_write(path: Path, template: Path | None) -> None:
    if path.suffix.lower() != ".docx":
        raise InputError(f"{path} must end in .docx, since the draft is a Word file.")
    if template is not None and path.exists() and path.samefile(template):
        raise InputError(f"{path} is the template, which would be lost. Choose another --out.")


def research_document_of(run: StoredRun, language: Language, additions: Additions) -> list[Block]:
    model = None
    with suppress(MarmamError):  # without its plugin, the document has only what the run stores
        _, model, _ = find_model(run.model)
    with with_todays_advice(run) as current:
        changes = additions.changes(current, language, in_full=True)
        sensitivity = additions.sensitivity(current, language, in_full=True)
        afresh = {part: recomputed_results(current, part) for part in current.manifest.parts}
        material = Material(
            run=current,
            model=model,
            tables=_tables(current, afresh["fit"]),
            figures=list(_figures(current, afresh)),
            data=_data(run, model),
            summary=run.summary() if run.has(SUMMARY) else None,
            diagnostics=run.diagnostics() if run.has(DIAGNOSTICS) else None,
            commands=list(_commands(current, model)),
            edited=edited_tables(run),
            changes=changes,
            sensitivity=sensitivity,
        )
        return research_blocks(material, language)


def _tables(run: StoredRun, fit_afresh: Results | None) -> list[Table]:
    """Return the tables that a run stores. Today's table of priors stands in for an older one, or for none."""
    tables = {}
    for entry in run.manifest.tables:
        stored = Table(entry.name, entry.title, run.table(entry.name), entry.caption, rests_on=entry.rests_on)
        tables[entry.name] = replace(stored, section=entry.section)
    if fit_afresh is not None:
        tables |= {table.name: table for table in fit_afresh.tables if table.section == "priors"}
    return list(tables.values())


def _figures(run: StoredRun, afresh: Mapping[PartName, Results | None]) -> Iterator[Figure | FigureEntry]:
    figures: dict[str, Figure | FigureEntry] = {Path(entry.file).stem: entry for entry in run.manifest.figures}
    for results in filter(None, afresh.values()):
        figures |= by_stem(results.figures)
    yield from figures.values()


def _data(run: StoredRun, model: Model | None) -> dict[str, pd.DataFrame]:
    """Return the fit's input tables as they were read. A run from before those were kept has them read again."""
    data = {}
    if model is not None:
        with suppress(MarmamError):
            data = dict(reopen(run, writing=False).context.tables)
    if not data:
        stored = [entry for entry in run.manifest.fit.readings if run.has(entry.file)]
        data = {entry.name: read_table(run.file(entry.file), entry.columns) for entry in stored}
    return {
        name: frame.drop(columns=_PLACES_IN_THE_FILE, errors="ignore").dropna(axis="columns", how="all")
        for name, frame in data.items()
    }


def _commands(run: StoredRun, model: Model | None) -> Iterator[str]:
    """Yield the commands that repeat a run, from within its folder."""
    record = run.manifest
    fit = f"marmam fit assessment.toml --out {_REPEATED}"
    if record.advice.stocks and record.settings.get("advice_year") is None:  # or it would be the year of the repeat
        fit += " " + as_flags({"advice_year": record.advice.stocks[0].advice_year})
    yield fit
    if model is None:
        return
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
