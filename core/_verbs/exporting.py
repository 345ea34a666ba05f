"""`export`: a run's tables as a workbook, or its figures fit for print."""

import warnings
from dataclasses import replace
from pathlib import Path

from marmam.core._basics import InputError, notify, suggest
from marmam.core._drawing import drawn, saved
from marmam.core._reports import Language, as_workbook, figure_in_language, notes_on_translation
from marmam.core._runs import RunLike, StoredRun, held, write_exports
from marmam.core._verbs.languages import language_of
from marmam.core._verbs.redrawing import figures_of, redrawn

_PICTURES = ("svg", "pdf", "png")
_OF_R = ("rds", "csv", "coda")
_PRINT_DPI = 300
_MOST_QUOTED = 3


def export(run: RunLike, to: str, *, out: str | Path | None = None, lang: str = "en", force: bool = False) -> Path:
    """Write a run's tables as a workbook, or its figures for print.

    Args:
        run: A run, or its folder.
        to: `xlsx` for the tables, or `svg`, `pdf` or `png` for every figure.
        out: The workbook's file, or the figures' folder. Default: in the run's `export` folder.
        lang: `en` for English, `fr` for French, or the code of a language that the run's plugin has. Files in another
            language than English have its code in their names, as in `results-fr.xlsx`.
        force: Whether to replace a file that differs.

    Returns:
        The file, or the folder.
    """
    if to in _OF_R:
        raise InputError(f"To write the draws as {to}, call marmam.r.export.")
    if to not in ("xlsx", *_PICTURES):
        raise InputError(f"Cannot export to '{to}'. {suggest(to, [*_OF_R, 'xlsx', *_PICTURES])}")
    with held(run) as opened:
        language = language_of(opened, lang)
        if to == "xlsx":
            path = _write_workbook(opened, language, out, force=force)
        else:
            path = _write_figures(opened, language, to, out, force=force)
    if not language.is_english:
        _tell_of_the_translation(language)
    return path


def _write_workbook(run: StoredRun, language: Language, out: str | Path | None, *, force: bool) -> Path:
    name = "results.xlsx" if language.is_english else f"results-{language.code}.xlsx"
    path = run.path / "export" / name if out is None else Path(out).expanduser()
    write_exports(run, path.parent, {path.name: as_workbook(run, language)}, force=force)
    return path


def _write_figures(run: StoredRun, language: Language, to: str, out: str | Path | None, *, force: bool) -> Path:
    if language.is_english:
        files = {f"{name}.{to}": saved(draw(), to, _PRINT_DPI) for name, draw in redrawn(run)}
    else:
        files = _translated_figures(run, language, to)
    if not files:
        raise InputError(f"{run.path} has no figures.")
    folder = run.path / "export" if out is None else Path(out).expanduser()
    write_exports(run, folder, files, force=force)
    return folder


def _translated_figures(run: StoredRun, language: Language, to: str) -> dict[str, bytes]:
    """Return the figures' files, and one of their captions. A stored picture is in English, and so is left out."""
    files = {}
    captions = []
    left_out = []
    for one in figures_of(run):
        if one.figure is None:
            left_out.append(one.name)
            continue
        figure = figure_in_language(one.figure, language)
        title = figure.title
        if figure.group:
            title = language.say("{label}: {text}", label=title, text=figure.group)
        stamp = language.stored.text(one.stamp)
        canvas = drawn(replace(figure, title=title, group=""), stamp)
        stem = f"{one.name}-{language.code}"
        files[f"{stem}.{to}"] = saved(canvas, to, _PRINT_DPI)
        captions.append("\n".join(filter(None, [stem, title, stamp, figure.caption])))
    if left_out:
        _tell_of_those_left_out(run, left_out, are_all=not files)
    if files:
        paragraphs = [*captions, "\n".join(notes_on_translation(language))]
        files[f"captions-{language.code}.txt"] = ("\n\n".join(paragraphs) + "\n").encode()
    return files


def _tell_of_those_left_out(run: StoredRun, names: list[str], *, are_all: bool) -> None:
    remedy = "Export without --lang for the stored pictures, which are in English."
    if are_all and run.manifest.batch is None:
        remedy += " Or fit the run again, with its plugin installed."
    if are_all:
        raise InputError(f"The figures of {run.path} cannot be drawn again, so they cannot be translated. {remedy}")
    warnings.warn(f"These figures cannot be drawn again, and are left out: {', '.join(names)}. {remedy}", stacklevel=2)


def _tell_of_the_translation(language: Language) -> None:
    notify("A language model made this translation. No translator has checked it.")
    left = list(dict.fromkeys(language.untranslated))
    if left:
        quoted = ", ".join(f'"{text}"' for text in left[:_MOST_QUOTED])
        warnings.warn(
            f"Some texts have no translation, and are left as they were written, such as {quoted}. The workbook's "
            f"second sheet, or the figures' file of captions, lists all {len(left)}.",
            stacklevel=3,
        )
