"""`advice`: a short document for a manager."""

from contextlib import suppress
from pathlib import Path

from marmam.core._basics import InputError, MarmamError, write_new
from marmam.core._contract import find_model
from marmam.core._reports import Language, advice_blocks, as_html, as_word
from marmam.core._runs import RunLike, as_run

_FORMATS = {".docx": as_word, ".html": as_html}


def advice(run: RunLike, *, lang: str = "en", out: str | Path | None = None, force: bool = False) -> Path:
    """Write a run's advice document in English (`en`) or French (`fr`), and return its path.

    `out` ends in .docx or .html, and defaults to a Word file in the run's `export` folder. An existing file is replaced
    only with `force`. To include a quota, `project` the run first.
    """
    run, packages = as_run(run), []
    if "batch" in run.record:
        raise InputError(f"{run.path} is a batch. Give one of its fits, which are under {run.path / 'fits'}.")
    if not run.checks or ("projection" in run.record["parts"] and "facts" not in run.record["parts"]["projection"]):
        raise InputError(
            f"{run.path} was stored before runs had the checks that advice rests on. Refit it, with: marmam fit "
            f"{run.path}"
        )
    with suppress(MarmamError):  # without its plugin, a run lacks only that plugin's translations
        packages = [file.parent] if (file := find_model(run.model)[2].file) else []
    language = Language(lang, packages)
    path = run.path / "export" / f"advice-{lang}.docx" if out is None else Path(out).expanduser()
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} must end in .docx, for Word, or in .html.")
    if path.exists() and not force:
        raise InputError(f"{path} already exists. Choose another --out, or add --force to replace it.")
    write_new(
        path.parent, {path.name: _FORMATS[path.suffix.lower()](advice_blocks(run, language), language)}, force=force
    )
    return path
