"""Adding a projection or a comparison to a finished run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from marmam.core._basics import MarmamError, change, changing, write_files
from marmam.core._contract import Judgement, Results, check_cores
from marmam.core._reports import encode_part, finish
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
    chosen: Sequence[str] = (),
    progress: bool = False,
    cores: int | None = None,
) -> Run:
    """Store `results` as the part `key`, in place of any earlier one: all at once, or not at all."""
    earlier = [
        Judgement(**row) for name, part in run.record["parts"].items() if name != key for row in part.get("checks", ())
    ]
    earlier = earlier or [Judgement("convergence", "fail", "")] * (run.verdict.converged is False)
    part, files = encode_part(
        results,
        [*caveats, *warnings],
        [*run.record["caveats"], *caveats],
        earlier,
        progress=progress,
        cores=check_cores(cores),
    )
    part |= {"inputs": [{"file": file} for file in inputs or {}], "settings": dict(settings), "chosen": list(chosen)}
    files |= inputs or {}
    with changing(run.path):
        run = as_run(run)  # another command may have added its part meanwhile
        parts = run.record["parts"]
        if clash := set(files) & {file for name in parts if name != key for file in _files(parts[name])}:
            raise MarmamError(f"The {key} would replace {', '.join(sorted(clash))}, which it did not make.")

        def fill(staged: Path) -> None:
            write_files(staged, files)
            finish(run.path, run.record | {"parts": parts | {key: part}}, staged)

        change(run.path, fill, [file for file in _files(parts.get(key, {})) if file not in files])
    return as_run(run)


def _files(part: Mapping[str, Any]) -> list[str]:
    return [item["file"] for kind in ("tables", "figures", "inputs") for item in part.get(kind, [])]
