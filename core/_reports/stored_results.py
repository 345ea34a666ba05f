"""Turning results into the files of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from marmam.core._basics import CAVEAT_KINDS, Caveat, MarmamError, slug, stamped_kinds, to_csv, track
from marmam.core._contract import Figure, Judgement, Results, Table
from marmam.core._drawing import draw_in_parallel, render
from marmam.core._runs import doubt, latest, stored_checks


def encode_caveats(caveats: Sequence[str]) -> dict[str, Any]:
    """Return the record's entries for a run's caveats."""
    return {"caveats": list(map(str, caveats)), "caveat_kinds": {str(text): Caveat(text).kind for text in caveats}}


def encode_part(
    results: Results,
    warnings: Sequence[str],
    caveats: Sequence[str],
    checks: Sequence[Judgement],
    *,
    progress: bool,
    cores: int = 1,
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the entry for `run.json` and the files. `caveats` and failed `checks` are stamped on the figures."""
    checks = latest([*checks, *results.checks])
    files: dict[str, bytes] = {}
    tables = []
    figures = []
    for table in results.tables:
        file = f"tables/{slug(table.name)}.csv"
        if file in files:
            raise MarmamError(f"The model made two tables named '{table.name}'.")
        files[file] = to_csv(table.frame)
        columns = {str(name): _kind(values) for name, values in table.frame.items()}
        described = {key: getattr(table, key) for key in ("name", "title", "caption", "section", "rests_on")}
        tables.append(described | {"file": file, "columns": columns})
    named = by_stem(results.figures)
    drawings = [partial(render, one, stamp(caveats, doubt(checks, one.rests_on))) for one in named.values()]
    finish = draw_in_parallel(drawings, cores)
    with track("Drawing figures", len(named), shown=progress) as advance:
        for (stem, figure), image in zip(named.items(), finish(advance), strict=True):
            file = f"figures/{stem}.png"
            files[file] = image
            described = {key: getattr(figure, key) for key in ("name", "title", "caption", "section", "group")}
            figures.append(described | {"file": file})
    entry = {
        "warnings": list(warnings),
        "findings": [asdict(finding) for finding in results.findings],
        "checks": [asdict(check) for check in results.checks],
        "tables": tables,
        "figures": figures,
        "facts": results.facts,
    }
    return entry, files


def with_checks(record: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the record and the file for the table `checks`, which gathers the rows of all the run's parts."""
    parts = record["parts"]
    if not (checks := stored_checks(parts)):
        return dict(record), {}
    own = [table for table in parts["fit"]["tables"] if not table.get("gathered")]
    taken = {table["name"] for part in parts.values() for table in part["tables"] if not table.get("gathered")}
    name = "checks" if "checks" not in taken else "marmam_checks"  # an older plugin may have one of its own
    table = Table(name, "Checks", pd.DataFrame(map(asdict, checks)).drop(columns="causes"), "", "checks")
    entry, files = encode_part(Results(tables=[table]), [], [], [], progress=False)
    fit = parts["fit"] | {"tables": [*own, entry["tables"][0] | {"gathered": True}]}
    return {**record, "parts": parts | {"fit": fit}}, files


def by_stem(figures: Sequence[Figure]) -> dict[str, Figure]:
    """Give each figure a file name of its own."""
    named: dict[str, Figure] = {}
    for number, figure in enumerate(figures, start=1):
        stem = slug(f"{figure.name} {figure.group}")
        named[f"{stem}-{number}" if stem in named else stem] = figure
    return named


def stamp(caveats: Sequence[str], doubted: str) -> str:
    """Return the words that keep a figure honest once it is pasted elsewhere."""
    said = [CAVEAT_KINDS[kind].stamp for kind in stamped_kinds(caveats)]
    return "; ".join(dict.fromkeys([*said, *(words.capitalize() for words in doubted.split("; ") if words)]))


def _kind(values: pd.Series) -> str:
    return {"M": "date", "i": "integer", "u": "integer", "f": "number", "b": "flag"}.get(values.dtype.kind, "text")
