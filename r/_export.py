"""Writing a run for other software: an `mcmc.list` or CODA files. Neither needs R."""

import json
import re
from pathlib import Path

import numpy as np

from marmam import core
from marmam.core import Run
from marmam.core._runs import RunLike, held, write_exports
from marmam.r._binary import write_rds
from marmam.r._coda import mcmc_list, saved_draws

_DEFAULT_NAMES = {"rds": "samples.rds", "coda": "coda"}


def export(run: RunLike, to: str, *, out: str | Path | None = None, force: bool = False) -> Path:
    """Write the draws as `rds` or `coda`, or whatever `marmam.core.export` writes. Return the file, or the folder.

    `out` defaults to the run's `export` folder. A file that differs is replaced only with `force`.
    """
    if to not in _DEFAULT_NAMES:
        return core.export(run, to, out=out, force=force)
    with held(run) as opened:
        path = opened.path / "export" / _DEFAULT_NAMES[to] if out is None else Path(out).expanduser()
        if to == "rds":
            write_exports(opened, path.parent, {path.name: _rds(opened)}, force=force)
        else:
            # A chain left from an earlier export would be read as part of this one.
            earlier = list(path.glob("CODAchain*.txt"))
            write_exports(opened, path, _coda_files(opened), force=force, replacing=earlier)
    return path


def _rds(run: Run) -> bytes:
    notes = [*run.record["caveats"], run.verdict.message]
    return write_rds(mcmc_list(run).with_attributes(comment=notes))


def _coda_files(run: Run) -> dict[str, bytes]:
    draws, iterations = saved_draws(run)
    size = len(iterations)
    names = [json.dumps(name, ensure_ascii=False) if re.search(r"[\s#'\"]", name) else name for name in draws]
    files = {"CODAindex.txt": "".join(f"{name} {i * size + 1} {(i + 1) * size}\n" for i, name in enumerate(names))}
    for number, chain in enumerate(np.stack(list(draws.values()), axis=1), start=1):
        lines = (f"{i} {value!r}\n" for values in chain.tolist() for i, value in zip(iterations, values, strict=True))
        files[f"CODAchain{number}.txt"] = "".join(lines).replace("nan", "NA")
    return {name: text.encode() for name, text in files.items()}
