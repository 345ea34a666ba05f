"""Writing a run's draws and futures for other software: as R's objects, as CODA files or as CSV. None needs R."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from marmam import core
from marmam.core._advice import sum_up
from marmam.core._basics import InputError, notify, to_csv
from marmam.core._reports import Language, waiver_sentences
from marmam.core._runs import FITS, POSTERIOR, RunLike, StoredRun, held, write_exports
from marmam.core._verbs import StoredFutures, stored_futures
from marmam.r._binary import write_rds
from marmam.r._coda import mcmc_list, saved_draws
from marmam.r._futures import HOW_TO_READ, futures_as_csv, futures_for_r

_DEFAULT_NAMES = {"rds": "samples.rds", "coda": "coda", "csv": "csv"}


def export(run: RunLike, to: str, *, out: str | Path | None = None, lang: str = "en", force: bool = False) -> Path:
    """Write a run's draws and futures for R, or whatever `marmam.core.export` writes.

    Args:
        run: A run, or its folder.
        to: `rds` for an `mcmc.list`, with the futures in a second file beside it; `csv` for the draws and the futures;
            `coda` for CODA files; or `xlsx`, `svg`, `pdf` or `png`.
        out: The file, or the folder for several. Default: in the run's `export` folder.
        lang: The language of the workbook or the figures, as for `marmam.core.export`.
        force: Whether to replace a file that differs.

    Returns:
        The file, or the folder.
    """
    if to not in _DEFAULT_NAMES:
        return core.export(run, to, out=out, lang=lang, force=force)
    if lang != "en":
        raise InputError(f"Only the workbook and the figures are translated. Leave out --lang to export to {to}.")
    with held(run) as opened:
        if opened.manifest.batch is not None:
            raise InputError(f"{opened.path} is a batch. Give one of its fits, which are under {opened.path / FITS}.")
        path = opened.path / "export" / _DEFAULT_NAMES[to] if out is None else Path(out).expanduser()
        if to == "rds":
            _write_rds(opened, path, "futures.rds" if out is None else f"{path.stem}-futures.rds", force=force)
        elif to == "csv":
            _write_csv(opened, path, force=force)
        else:
            # A chain left from an earlier export would be read as part of this one.
            earlier = list(path.glob("CODAchain*.txt"))
            write_exports(opened, path, _coda_files(opened), force=force, replacing=earlier)
    return path


def _write_rds(run: StoredRun, path: Path, name_of_futures: str, *, force: bool) -> None:
    comment = [*run.manifest.caveats, run.verdict.message]
    files = {path.name: write_rds(mcmc_list(run).with_attributes(comment=comment))}
    futures = _futures(run, path.parent / name_of_futures)
    if futures is not None:
        files[name_of_futures] = write_rds(futures_for_r(futures, _notes(run, futures)))
    write_exports(run, path.parent, files, force=force)
    if futures is not None:
        notify(f"The futures are in {path.parent / name_of_futures}")


def _write_csv(run: StoredRun, folder: Path, *, force: bool) -> None:
    files = {"draws.csv": to_csv(_table_of_draws(run))} if run.has(POSTERIOR) else {}
    futures = _futures(run, folder / "future_abundance.csv")
    if futures is None and not files:
        raise InputError(f"{run.path} has neither draws nor futures. Its tables are already CSV files, under tables.")
    notes = _notes(run, futures)
    if futures is not None:
        files |= futures_as_csv(futures)
        notes += HOW_TO_READ
    files["notes.txt"] = "".join(f"{note}\n" for note in notes).encode(errors="backslashreplace")
    write_exports(run, folder, files, force=force)


def _futures(run: StoredRun, destination: Path) -> StoredFutures | None:
    """Return a run's futures, or say why there are none to write at their `destination`."""
    try:
        return stored_futures(run)
    except InputError as error:
        notify(f"No futures are written. {error}")
    if destination.exists():
        notify(f"Warning: {destination} is from an earlier export, and does not go with this one.")
    return None


def _notes(run: StoredRun, futures: StoredFutures | None) -> list[str]:
    """Return what must stay with a run's numbers wherever they go."""
    notes = [run.title, *run.manifest.caveats, run.verdict.message]
    if run.checks:
        notes.append(sum_up(run.checks))
    notes += waiver_sentences(run.manifest.advice, Language())
    if futures is not None:
        notes += run.manifest.part("projection").warnings
        if futures.draws.draw.isna().any():
            notes.append("This model's stock has draws of its own, so no future can be traced to one of the fit's.")
    return notes


def _table_of_draws(run: StoredRun) -> pd.DataFrame:
    """Return a row for each draw, with the chains one after another."""
    draws, iterations = saved_draws(run)
    values = pd.DataFrame({name: chains.ravel() for name, chains in draws.items()})
    chain, draw = np.divmod(np.arange(len(values)), len(iterations))
    # As in R's package posterior, the dots keep these apart from a model's own names.
    return pd.concat([pd.DataFrame({".chain": chain + 1, ".iteration": draw + 1}), values], axis="columns")


def _coda_files(run: StoredRun) -> dict[str, bytes]:
    draws, iterations = saved_draws(run)
    size = len(iterations)
    names = [json.dumps(name, ensure_ascii=False) if re.search(r"[\s#'\"]", name) else name for name in draws]
    files = {"CODAindex.txt": "".join(f"{name} {i * size + 1} {(i + 1) * size}\n" for i, name in enumerate(names))}
    for number, chain in enumerate(np.stack(list(draws.values()), axis=1), start=1):
        lines = (f"{i} {value!r}\n" for values in chain.tolist() for i, value in zip(iterations, values, strict=True))
        files[f"CODAchain{number}.txt"] = "".join(lines).replace("nan", "NA")
    return {name: text.encode() for name, text in files.items()}
