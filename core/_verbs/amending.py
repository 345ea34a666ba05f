"""Adding parts to a finished run, such as a projection or a comparison."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from marmam.core._basics import (
    MarmamError,
    change,
    changing,
    check_files_writable,
    exported_results,
    keep_users_files,
    write_files,
)
from marmam.core._contract import Judgement, Results, check_cores
from marmam.core._reports import encode_part, finish
from marmam.core._runs import POSTERIOR, StoredRun, as_run, latest, stored_checks

type Parts = dict[str, Any]


@dataclass(frozen=True)
class NewPart:
    """`chosen` names the `settings` that the user gave. `same_figures` keeps those of the part that this replaces."""

    results: Results
    warnings: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, bytes] = field(default_factory=dict)
    caveats: Sequence[str] = ()
    chosen: Sequence[str] = ()
    same_figures: bool = False


def amend(
    run: StoredRun,
    new: Mapping[str, NewPart],
    *,
    revise: Callable[[Parts], Parts] = dict,
    progress: bool = False,
    cores: int | None = None,
) -> StoredRun:
    """Store the `new` parts in place of any of the same names: all at once, or not at all.

    `revise` returns the entries of the run's other parts as they should now be. Files that it drops are removed.
    """
    _check_same_fit(run, as_run(run))
    kept = {name: part for name, part in revise(run.record["parts"]).items() if name not in new}
    checks = latest([*stored_checks(kept), *(check for part in new.values() for check in part.results.checks)])
    if not checks and run.verdict.converged is False:
        checks = [Judgement("convergence", "fail", "")]
    entries = {}
    files: dict[str, bytes] = {}
    for name, part in new.items():
        entries[name], own_files = _encode(run, name, part, checks, progress, check_cores(cores))
        files |= own_files

    with changing(run.path):
        now = as_run(run)  # another command may have added its part meanwhile
        _check_same_fit(run, now)
        before = now.record["parts"]
        others = revise(before)
        if clash := set(files) & _files({name: part for name, part in others.items() if name not in new}):
            raise MarmamError(
                f"The {' and '.join(new)} would replace {', '.join(sorted(clash))}, which it did not make."
            )
        after = others | entries
        dropped = sorted(_files(before) - _files(after))
        rewritten = [*files, *dropped, *(one["file"] for one in before["fit"]["tables"] if one.get("gathered"))]
        check_files_writable(run.path, rewritten)
        record = now.record | {"parts": after}
        record["files"] = {name: sha for name, sha in record.get("files", {}).items() if name not in dropped}
        if kept_as := keep_users_files(run.path, now.record, dict.fromkeys(rewritten)):
            record["kept"] = [*record.get("kept", ()), *kept_as]
        if _answers(before) != _answers(after) and (stale := exported_results(run.path)):
            record["stale"] = stale

        def fill(staged: Path) -> None:
            write_files(staged, files)
            finish(run.path, record, staged)

        change(run.path, fill, dropped)
    return StoredRun(run.path)


def _check_same_fit(read: StoredRun, now: StoredRun) -> None:
    if _the_fit(now) != _the_fit(read):
        raise MarmamError(f"{read.path} was refitted while this command ran, so nothing was added. Run it again.")


def _encode(
    run: StoredRun, name: str, part: NewPart, checks: Sequence[Judgement], progress: bool, cores: int
) -> tuple[dict[str, Any], dict[str, bytes]]:
    entry, files = encode_part(
        replace(part.results, figures=[]) if part.same_figures else part.results,
        [*part.caveats, *part.warnings],
        [*run.caveats, *part.caveats],
        checks,
        progress=progress,
        cores=cores,
    )
    if part.same_figures:
        entry["figures"] = run.record["parts"][name]["figures"]
        files |= {one["file"]: run.file(one["file"]).read_bytes() for one in entry["figures"]}
    entry["inputs"] = [{"file": file} for file in part.inputs]
    entry["settings"] = dict(part.settings)
    entry["chosen"] = list(part.chosen)
    return entry, files | dict(part.inputs)


def _the_fit(run: StoredRun) -> dict[str, Any]:
    """Return what tells one fit from another, whatever has been added to it."""
    fit = {key: value for key, value in run.record.items() if key not in ("parts", "files", "kept", "stale")}
    return fit | {"draws": run.record.get("files", {}).get(POSTERIOR)}


def _answers(parts: Parts) -> list[Any]:
    """Return the parts that an advice document rests on."""
    return [json.dumps(parts.get(name), sort_keys=True) for name in ("advice", "projection")]


def _files(parts: Parts) -> set[str]:
    kinds = ("tables", "figures", "inputs")
    return {item["file"] for part in parts.values() for kind in kinds for item in part.get(kind, [])}
