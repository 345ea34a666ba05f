"""The process that does a batch's fits. It takes a job and its cores, and returns the run's files or an error."""

import hashlib
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from marmam.core._basics import MarmamError, answer, own_streams
from marmam.core._inference import leave_one_out
from marmam.core._inputs import Assumption
from marmam.core._runs import POSTERIOR, StoredRun, assemble, encode_record
from marmam.core._verbs.batches.jobs import NOTES, Job, JobResult, answers_of
from marmam.core._verbs.fitting import fit_assessment
from marmam.core._verbs.projecting import project
from marmam.core._verbs.simulating import draw_assessment


def run_job(job: Job, cores: int, folder: Path) -> JobResult:
    try:
        assessment = assemble(job.model, data=job.sources, settings=job.settings, seed=job.seed)
        if assessment.fingerprint() != job.fingerprint:
            raise MarmamError("The worker's copy of marmam or of the plugin differs from the one that began the batch.")
        notes: dict[str, Any] = {"key": job.key}
        if job.parameters is not None:
            assessment, truth = draw_assessment(assessment, job.parameters)
            notes["truth"] = {name: float(value) for name, value in truth.items()}
        context = assessment.open(cores=cores, progress=False)
        for warning in job.warnings:
            if isinstance(warning, Assumption):
                context.assume(str(warning))
            else:
                context.warn(warning)
        run = fit_assessment(assessment, context, folder / "run", force=False, figures=job.figures)
        if job.project is not None:
            run = project(run, settings=job.project, cores=cores, progress=False)
        notes["parts"] = answers_of(run)
        notes["model_files"] = context.host.model_files
        if job.kind in ("base", "variant") and run.has(POSTERIOR):
            notes |= _leave_one_out(run)
        files = {
            path.relative_to(run.path).as_posix(): path.read_bytes() for path in run.path.rglob("*") if path.is_file()
        }
        files[NOTES] = json.dumps(notes).encode()
        hashes = {**run.manifest.files, NOTES: hashlib.sha256(files[NOTES]).hexdigest()}
        return files | encode_record(replace(run.manifest, files=hashes))
    except Exception as error:
        return str(error) if isinstance(error, MarmamError) else f"{type(error).__name__}: {error}"


def _leave_one_out(run: StoredRun) -> dict[str, Any]:
    """Return PSIS-LOO's value and Pareto k for each observation, and a hash that tells which data they are of."""
    fitted = run.posterior()
    if "observed_data" not in fitted.children:
        return {}
    left_out = leave_one_out(fitted)
    if left_out.empty:
        return {}
    left_out = left_out.sort_values("source", kind="stable")
    data = hashlib.sha256(repr(left_out.source.tolist()).encode())
    for _, values in sorted(fitted["observed_data"].data_vars.items()):
        data.update(repr([values.values.tolist(), [c.values.tolist() for c in values.coords.values()]]).encode())
    return {"loo": {"data": data.hexdigest(), "elpd": left_out.elpd_loo.tolist(), "k": left_out.pareto_k.tolist()}}


def _reply_to(request: tuple[Job, int]) -> JobResult:
    job, cores = request
    with tempfile.TemporaryDirectory(dir=sys.argv[1], ignore_cleanup_errors=True) as folder:
        return run_job(job, cores, Path(folder))


if __name__ == "__main__":
    answer(*own_streams(), _reply_to)
