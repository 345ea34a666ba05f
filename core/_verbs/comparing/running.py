"""The verb `compare`: set runs side by side, fit any bridge, and write the result as a run of its own."""

import datetime as dt
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

from marmam.core._basics import (
    ROOM_FOR_A_RUN,
    Caveat,
    InputError,
    check_files_writable,
    check_path,
    check_writable,
    file_hash,
    gettext_noop,
    is_empty,
    readable_name,
    slug,
    write_files,
)
from marmam.core._contract import Results, Verdict, check_cores
from marmam.core._reports import Language, encode_part, finish, overlays, waterfalls
from marmam.core._runs import (
    FITS,
    FORMAT_VERSION,
    ComparedRuns,
    ComparisonRecord,
    OwnFiles,
    Part,
    RunLike,
    RunRecord,
    StoredRun,
    as_run,
    change,
    changing,
    delete_own_files,
    edited_tables,
    exported_results,
    is_run,
    keep_users_files,
    recover,
)
from marmam.core._verbs.comparing.bridge import fitted_bridge
from marmam.core._verbs.comparing.comparison import side_by_side
from marmam.core._verbs.comparing.planning import planned_steps
from marmam.core._verbs.comparing.same_stock import refuse_unrelated
from marmam.core._verbs.comparing.side import Side, labels_of, why_backwards
from marmam.core._verbs.comparing.step_fits import StepFitter
from marmam.core._verbs.comparing.tables import findings_of, tables_of
from marmam.core._verbs.run import Run

_MARK = "comparison-origin.txt"
_TITLE = gettext_noop("Comparison of runs")
_METHOD = gettext_noop("Each run's figures are those that it stored. None has been put through today's rules.")


def compare(
    old: RunLike,
    new: RunLike,
    *more: RunLike,
    out: str | Path | None = None,
    bridge: bool = False,
    same_stock: bool = False,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    force: bool = False,
) -> Run:
    """Set runs of one stock side by side, and list what differs in their data, settings and software.

    Args:
        old: The earlier run, or its folder.
        new: The later one.
        more: Any still later ones. Each is set against the one before it.
        out: The comparison's folder. Default: under `runs/`, by the runs' names.
        bridge: Whether to refit from `old` to `new`, one change at a time. Repeating that redoes only missing fits.
        same_stock: Whether to go on although the runs' numbers do not show that they are of one stock.
        cores: How many cores to use. Default: all.
        scheduler: The address of a Dask scheduler to run the bridge on.
        progress: Whether to show progress.
        force: Whether to take over a folder that holds another comparison.

    Returns:
        The comparison, as a run.
    """
    if bridge and more:
        raise InputError("A bridge joins two runs. Give only those, or leave out --bridge.")
    if scheduler and not bridge:
        raise InputError("--scheduler is for the fits of a bridge. Add --bridge, or leave it out.")
    if scheduler and cores:
        raise InputError("--cores is for this machine. With --scheduler, each fit takes one thread of a worker.")
    cores = check_cores(cores)
    runs = [as_run(run) for run in (old, new, *more)]
    sides = [Side(run, label) for run, label in zip(runs, labels_of(runs), strict=True)]
    if not same_stock:
        for earlier, later in pairwise(sides):
            refuse_unrelated(earlier, later)
    comparison = side_by_side(sides)
    planned = planned_steps(*sides) if bridge else []
    named = Path("runs") / slug(f"{sides[0].label} to {sides[-1].label}")[:80]
    folder = named if out is None else Path(out).expanduser()
    _check_folder(folder, runs)
    with changing(folder, wait=False):
        _claim(folder, sides, force=force)
        steps: Mapping[str, StoredRun] = {}
        if bridge:
            fitter = StepFitter(folder=folder, cores=cores, scheduler=scheduler, progress=progress)
            fitted, steps = fitted_bridge(sides[0], sides[1], planned, fitter)
            comparison = replace(comparison, record=replace(comparison.record, bridge=fitted))
        _write(folder, comparison, sides, steps, progress=progress, cores=cores)
    return Run(folder)


def _check_folder(folder: Path, runs: Sequence[StoredRun]) -> None:
    check_path(folder, ROOM_FOR_A_RUN)
    recover(folder)
    for run in runs:
        if run.path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{folder} is, or holds, a run that is being compared. Choose another --out.")
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)


def _claim(folder: Path, sides: Sequence[Side], *, force: bool) -> None:
    """Make sure that the folder is this comparison's. A fitted run is never replaced by one."""
    mark = folder / _MARK
    own = ", ".join(side.label for side in sides)
    if mark.is_file() and not (is_run(folder) and StoredRun(folder).manifest.compared is None):
        other = mark.read_text("utf-8", errors="replace").strip()
        if other != own.strip() and not force:
            raise InputError(
                f"{folder} holds another comparison, of {other}. Choose another --out, or add --force to replace it."
            )
    elif not is_empty(folder):
        raise InputError(f"{folder} already exists and is not a comparison. Choose a new or empty folder.")
    write_files(folder, {_MARK: f"{own}\n".encode()})


def _write(
    folder: Path,
    comparison: ComparedRuns,
    sides: Sequence[Side],
    steps: Mapping[str, StoredRun],
    *,
    progress: bool,
    cores: int,
) -> None:
    english = Language()
    runs = {side.label: side.run for side in sides}
    results = Results(
        findings=findings_of(comparison.record, runs),
        tables=tables_of(comparison, runs, steps),
        figures=[*overlays(comparison, english), *waterfalls(comparison, english, in_full=True)],
        facts=asdict(comparison.record),
    )
    caveats = _caveats(runs)
    part, files = encode_part(results, _warnings(comparison.record, sides), caveats, [], progress=progress, cores=cores)
    delete_own_files(folder, keeping=[_MARK, FITS])
    check_files_writable(folder, files)
    record = replace(
        _new_record(sides, _verdict(comparison.record), caveats, part),
        kept=keep_users_files(OwnFiles(folder), files),
        files={_MARK: file_hash(folder / _MARK)},
        stale=exported_results(folder),
    )

    def fill(staged: Path) -> None:
        write_files(staged, files)
        finish(folder, record, staged)

    change(folder, fill, [])


def _caveats(runs: Mapping[str, StoredRun]) -> list[Caveat]:
    """Return every run's caveats. One that is not of them all says whose it is."""
    caveats = []
    for caveat in dict.fromkeys(caveat for run in runs.values() for caveat in run.caveats):
        whose = [label for label, run in runs.items() if caveat in run.caveats]
        caveats.append(caveat if len(whose) == len(runs) else Caveat(f"{', '.join(whose)}: {caveat}", caveat.kind))
    return caveats


def _warnings(record: ComparisonRecord, sides: Sequence[Side]) -> list[str]:
    warnings = []
    for old, new in pairwise(record.runs):
        if reason := why_backwards(old, new):
            warnings.append(f"{reason}. The earlier run is usually given first.")
    for side in sides:
        if edited := edited_tables(side.run):
            warnings.append(f"{side.label}: these have been changed since marmam wrote them: {', '.join(edited)}.")
        if side.opened is None:
            warnings.append(
                f"{side.label} could not be opened with its model, {side.run.model}. So its rows are matched by their "
                "years and names, and its Monte Carlo errors are rough."
            )
    if record.bridge is not None:
        errors = [step.why_joined for step in record.bridge.steps if step.why_joined]
        warnings += [f"A step of the bridge could not be fitted alone. {error}" for error in errors]
    return warnings


def _verdict(record: ComparisonRecord) -> Verdict:
    steps = [step.run for step in record.bridge.steps if step.folder] if record.bridge else []
    unconverged = [run.label for run in (*record.runs, *steps) if run.converged is False]
    if unconverged:
        return Verdict(False, f"Not converged: {'; '.join(unconverged)}.")
    return Verdict(None, "A comparison has no chains of its own.")


def _new_record(sides: Sequence[Side], verdict: Verdict, caveats: Sequence[Caveat], part: Part) -> RunRecord:
    last = sides[-1].run
    return RunRecord(
        format=FORMAT_VERSION,
        model=last.model,
        title=_TITLE,
        method=_METHOD,
        statistic=last.manifest.statistic,
        created=dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        seed=last.manifest.seed,
        settings={"title": last.title},
        inputs={},
        versions={"python": platform.python_version(), "marmam": version("marmam")},
        compared=[readable_name(side.run.path) for side in sides],
        convergence=verdict,
        caveats=list(map(str, caveats)),
        caveat_kinds={str(caveat): caveat.kind for caveat in caveats},
        intervals=last.manifest.intervals,
        parts={"fit": part},
    )
