"""Writing a run for other software: an `mcmc.list` or CODA files. Neither needs R."""

import json
import re
from pathlib import Path

import numpy as np

from marmam import core
from marmam.core._basics import InputError
from marmam.core._runs import RunLike, StoredRun, held, write_exports
from marmam.r._binary import write_rds
from marmam.r._coda import mcmc_list, saved_draws

_DEFAULT_NAMES = {"rds": "samples.rds", "coda": "coda"}


def export(run: RunLike, to: str, *, out: str | Path | None = None, lang: str = "en", force: bool = False) -> Path:
    """Write a run's draws for R, or whatever `marmam.core.export` writes.

    Args:
        run: A run, or its folder.
        to: `rds` for an `mcmc.list`, `coda` for CODA files, or `xlsx`, `svg`, `pdf` or `png`.
        out: The file, or the folder for several. Default: in the run's `export` folder.
        lang: `en` or `fr`, for the workbook and the figures.
        force: Whether to replace a file that differs.

    Returns:
        The file, or the folder.
    """
    if to not in _DEFAULT_NAMES:
        return core.export(run, to, out=out, lang=lang, force=force)
    if lang != "en":
        raise InputError(f"Only the workbook and the figures are translated. Leave out --lang to export to {to}.")
    with held(run) as opened:
        path = opened.path / "export" / _DEFAULT_NAMES[to] if out is None else Path(out).expanduser()
        if to == "rds":
            write_exports(opened, path.parent, {path.name: _rds(opened)}, force=force)
        else:
            # A chain left from an earlier export would be read as part of this one.
            earlier = list(path.glob("CODAchain*.txt"))
            write_exports(opened, path, _coda_files(opened), force=force, replacing=earlier)
    return path


def _rds(run: StoredRun) -> bytes:
    notes = [*run.manifest.caveats, run.verdict.message]
    return write_rds(mcmc_list(run).with_attributes(comment=notes))


def _coda_files(run: StoredRun) -> dict[str, bytes]:
    draws, iterations = saved_draws(run)
    size = len(iterations)
    names = [json.dumps(name, ensure_ascii=False) if re.search(r"[\s#'\"]", name) else name for name in draws]
    files = {"CODAindex.txt": "".join(f"{name} {i * size + 1} {(i + 1) * size}\n" for i, name in enumerate(names))}
    for number, chain in enumerate(np.stack(list(draws.values()), axis=1), start=1):
        lines = (f"{i} {value!r}\n" for values in chain.tolist() for i, value in zip(iterations, values, strict=True))
        files[f"CODAchain{number}.txt"] = "".join(lines).replace("nan", "NA")
    return {name: text.encode() for name, text in files.items()}
