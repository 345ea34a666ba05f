"""Writing a run for other software: an `mcmc.list`, CODA files or a workbook. None of them needs R."""

import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import InputError, Run, suggest
from marmam.core._basics import check_writable, write_files
from marmam.core._runs import DIAGNOSTICS, SUMMARY, RunLike, as_run
from marmam.r._binary import write_rds
from marmam.r._coda import mcmc_list, saved_draws

_DEFAULT_NAMES = {"rds": "samples.rds", "coda": "coda", "xlsx": "results.xlsx"}


def export(run: RunLike, to: str, *, out: str | Path | None = None, force: bool = False) -> Path:
    """Write the draws as `rds` or `coda`, or the tables as `xlsx`. Return the file, or CODA's folder.

    `out` defaults to the run's `export` folder. A file that differs is replaced only with `force`.
    """
    run = as_run(run)
    if to not in _DEFAULT_NAMES:
        raise InputError(f"Cannot export to '{to}'. {suggest(to, _DEFAULT_NAMES)}")
    path = run.path / "export" / _DEFAULT_NAMES[to] if out is None else Path(out).expanduser()
    if to == "coda":
        folder, files = path, _coda_files(run)
    else:
        folder, files = path.parent, {path.name: _rds(run) if to == "rds" else _workbook(run)}
    check_writable(folder)
    # A chain left from an earlier export would be read as part of this one.
    stale = [old for old in folder.glob("CODAchain*.txt") if old.name not in files] if to == "coda" else []
    for target in [*(folder / name for name in files), *stale]:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give --out the name of a file.")
        if target.exists() and not force and target.read_bytes() != files.get(target.name):
            raise InputError(f"{target} already exists. Choose another --out, or add --force to replace it.")
    write_files(folder, files)
    for old in stale:
        old.unlink()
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


def _workbook(run: Run) -> bytes:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    record = run.record
    about = [record["title"], *record["caveats"], run.verdict.message, *run.warnings, record["citation"]]
    sheets = [("About", pd.DataFrame({f"{run.model}, fitted {record['created'][:10]}": [t for t in about if t]}))]
    sheets += [(name, run.table(name)) for name in run.table_names]
    if run.has(SUMMARY):
        sheets.append(("R2jags summary", run.summary().reset_index(names="quantity")))
    if run.has(DIAGNOSTICS):
        sheets.append(("ArviZ diagnostics", run.diagnostics()))

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, frame in sheets:
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\']", "_", title)[:30])
        for row, values in enumerate([frame.columns, *frame.itertuples(index=False)], start=1):
            for column, value in enumerate(values, start=1):
                cell = sheet.cell(row, column, _cell(value))
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # or a leading = would make it a formula
                if row == 1:
                    cell.font = Font(bold=True)
        for column, (name, values) in enumerate(frame.items(), start=1):
            longest = max([len(str(name)), 12, *(len(value) for value in values if isinstance(value, str))])
            sheet.column_dimensions[get_column_letter(column)].width = min(longest + 2, 120)
        sheet.freeze_panes = "A2"
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "?", value)
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.date()
    return value if np.isfinite(value) else str(value)
