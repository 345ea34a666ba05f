"""Turning results into the files of a run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._basics import MANIFEST, MarmamError, slug, to_csv, track
from marmam.core._contract import Results
from marmam.core._drawing import render


def encode_record(record: Mapping[str, Any]) -> dict[str, bytes]:
    return {MANIFEST: json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"}


def encode_part(
    results: Results, warnings: Sequence[str], stamp: str, *, progress: bool
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the entry for `run.json` and the files. `stamp` is printed on every figure."""
    files: dict[str, bytes] = {}
    tables, figures = [], []
    for table in results.tables:
        file = f"tables/{slug(table.name)}.csv"
        if file in files:
            raise MarmamError(f"The model made two tables named '{table.name}'.")
        files[file] = to_csv(table.frame)
        columns = {str(name): _kind(values) for name, values in table.frame.items()}
        described = {key: getattr(table, key) for key in ("name", "title", "caption", "section")}
        tables.append(described | {"file": file, "columns": columns})
    with track("Drawing figures", len(results.figures), shown=progress) as advance:
        for number, figure in enumerate(results.figures, start=1):
            file = f"figures/{slug(f'{figure.name} {figure.group}')}.png"
            if file in files:
                file = f"figures/{Path(file).stem}-{number}.png"
            files[file] = render(figure, stamp)
            described = {key: getattr(figure, key) for key in ("title", "caption", "section", "group")}
            figures.append(described | {"file": file})
            advance(1)
    findings = [asdict(finding) for finding in results.findings]
    return {"warnings": list(warnings), "findings": findings, "tables": tables, "figures": figures}, files


def stamp_for(caveats: Sequence[str], converged: bool | None) -> str:
    """Return the words that keep a figure honest once it is pasted elsewhere."""
    stamps = {
        "Simulated": "Simulated data",
        "Approximated": "Approximated data",
        "Stand-in": "Stand-in",
        "Superseded": "Superseded",
        "Not converged": "Not converged",
    }
    said = [caveat.casefold() for caveat in caveats] + ["not converged"] * (converged is False)
    return "; ".join(stamp for label, stamp in stamps.items() if any(c.startswith(label.casefold()) for c in said))


def _kind(values: pd.Series) -> str:
    return {"M": "date", "i": "integer", "u": "integer", "f": "number"}.get(values.dtype.kind, "text")
