"""Adding a projection or a comparison to a finished run."""

from collections.abc import Mapping, Sequence
from typing import Any

from marmam.core._basics import MarmamError, write_files
from marmam.core._contract import Results
from marmam.core._reports import encode_part, encode_record, report, stamp_for
from marmam.core._runs import Run, as_run


def amend(
    run: Run,
    key: str,
    results: Results,
    warnings: Sequence[str],
    settings: Mapping[str, Any],
    *,
    inputs: Mapping[str, bytes] | None = None,
    caveats: Sequence[str] = (),
    progress: bool = False,
) -> Run:
    """Store `results` as the part `key`, in place of any earlier one. The fit's own files are never touched."""
    stamp = stamp_for([*run.record["caveats"], *caveats], run.verdict.converged)
    part, files = encode_part(results, [*caveats, *warnings], stamp, progress=progress)
    part["inputs"] = [{"file": file} for file in inputs or {}]
    files |= inputs or {}
    run = as_run(run)  # another command may have added its part meanwhile
    parts = run.record["parts"]
    if clash := set(files) & {file for name in parts if name != key for file in _files(parts[name])}:
        raise MarmamError(f"The {key} would replace {', '.join(sorted(clash))}, which it did not make.")
    stale = [run.file(file) for file in _files(parts.get(key, {})) if file not in files and run.has(file)]
    record = run.record | {"parts": parts | {key: part | {"settings": dict(settings)}}}
    write_files(run.path, files | encode_record(record))
    for path in stale:
        path.unlink()
    report(run.path)
    return as_run(run)


def _files(part: Mapping[str, Any]) -> list[str]:
    return [item["file"] for kind in ("tables", "figures", "inputs") for item in part.get(kind, [])]
