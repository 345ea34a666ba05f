"""`export`: a run's tables as a workbook, or its figures fit for print."""

from pathlib import Path

from marmam.core._basics import InputError, suggest
from marmam.core._drawing import saved
from marmam.core._reports import as_workbook
from marmam.core._runs import RunLike, StoredRun, held, write_exports
from marmam.core._verbs.redrawing import redrawn

_PICTURES = ("svg", "pdf", "png")
_OF_R = ("rds", "coda")
_PRINT_DPI = 300


def export(run: RunLike, to: str, *, out: str | Path | None = None, force: bool = False) -> Path:
    """Write a run's tables as a workbook, or its figures for print.

    Args:
        run: A run, or its folder.
        to: `xlsx` for the tables, or `svg`, `pdf` or `png` for every figure.
        out: The workbook's file, or the figures' folder. Default: in the run's `export` folder.
        force: Whether to replace a file that differs.

    Returns:
        The file, or the folder.
    """
    with held(run) as opened:
        return _export(opened, to, out, force=force)


def _export(run: StoredRun, to: str, out: str | Path | None, *, force: bool) -> Path:
    if to == "xlsx":
        path = run.path / "export" / "results.xlsx" if out is None else Path(out).expanduser()
        write_exports(run, path.parent, {path.name: as_workbook(run)}, force=force)
        return path
    if to in _OF_R:
        raise InputError(f"To write the draws as {to}, call marmam.r.export.")
    if to not in _PICTURES:
        raise InputError(f"Cannot export to '{to}'. {suggest(to, [*_OF_R, 'xlsx', *_PICTURES])}")
    files = {f"{name}.{to}": saved(draw(), to, _PRINT_DPI) for name, draw in redrawn(run)}
    if not files:
        raise InputError(f"{run.path} has no figures.")
    folder = run.path / "export" if out is None else Path(out).expanduser()
    write_exports(run, folder, files, force=force)
    return folder
