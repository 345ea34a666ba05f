"""Fitting a bridge's steps. Each set of draws is a batch's job, and steps that only change the advice share one."""

import hashlib
import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

from marmam.core._basics import (
    ROOM_WITHOUT_FIGURES,
    MarmamError,
    check_path,
    file_hash,
    files_under,
    move,
    track,
    unused,
    write_files,
)
from marmam.core._contract import code_hash, find_model
from marmam.core._runs import POSTERIOR, Assessment, StoredRun, assemble, encode_record, is_run, publish
from marmam.core._verbs.batches import executors
from marmam.core._verbs.batches.gather import read_notes
from marmam.core._verbs.batches.jobs import NOTES, Job, answers_of
from marmam.core._verbs.comparing.recipe import Recipe
from marmam.core._verbs.fitting import fit_assessment
from marmam.core._verbs.projecting import project
from marmam.core._verbs.reusing import reused_draws

type Outcome = StoredRun | str  # a run, or why there is none

_LONGEST_TITLE = 200
_BEHIND_THE_DRAWS = ("marmam", "numpy", "scipy")


@dataclass(frozen=True, kw_only=True)
class StepFitter:
    """Fits recipes into the `folder` of a comparison, and keeps whatever is already finished there."""

    folder: Path
    cores: int
    scheduler: str | None
    progress: bool

    def fit(self, recipes: Mapping[str, Recipe], at_hand: Sequence[tuple[Recipe, StoredRun]]) -> dict[str, Outcome]:
        """Return the outcome of each recipe, by its name. The runs `at_hand` lend their draws if they can."""
        draws: dict[str, Outcome] = {recipe.what_is_sampled: run for recipe, run in at_hand if _is_of_today(run)}
        to_sample: dict[str, Job] = {}
        for name, recipe in recipes.items():
            key = recipe.what_is_sampled
            if key not in draws and key not in to_sample:
                try:
                    to_sample[key] = _job(f"draws of {name}", _assessment(recipe, recipe.advice_year))
                except MarmamError as error:
                    draws[key] = str(error)
        draws |= dict(zip(to_sample, self._sample(list(to_sample.values())), strict=True))
        outcomes = {}
        with track("Advice at each step", len(recipes), shown=self.progress) as advance:
            for name, recipe in recipes.items():
                fit = draws[recipe.what_is_sampled]
                outcomes[name] = fit if isinstance(fit, str) else self._advise(name, recipe, fit)
                advance(1)
        return outcomes

    def _sample(self, jobs: Sequence[Job]) -> list[Outcome]:
        errors = {}
        waiting = [job for job in jobs if not self._is_finished(job)]
        if waiting:
            label = f"Fits ({len(jobs) - len(waiting)} of {len(jobs)} already done)" if waiting != jobs else "Fits"
            workers = executors.cluster(self.scheduler) if self.scheduler else executors.local(self.cores)
            with workers as execute, track(label, len(waiting), shown=self.progress) as advance:
                for job, result in execute(iter(waiting), len(waiting)):
                    if isinstance(result, str):
                        errors[job.name] = result
                    else:
                        self._store(job, result)
                    advance(1)
        return [errors.get(job.name) or StoredRun(self.folder / job.folder) for job in jobs]

    def _advise(self, name: str, recipe: Recipe, fit: StoredRun) -> Outcome:
        """Return a step's own run, which has the draws of a `fit` and the recipe's advice."""
        # Advice cannot be for a year before the last of the data. If it were asked for one, it would be for today.
        year = max([recipe.advice_year, *(stock.year for stock in fit.manifest.advice.stocks)])
        try:
            assessment = _assessment(recipe, year, title=name[:_LONGEST_TITLE])
        except MarmamError as error:
            return str(error)
        job = replace(_job(name, assessment), project=_described(recipe))
        if not self._is_finished(job):
            with tempfile.TemporaryDirectory(prefix="marmam-", ignore_cleanup_errors=True) as scratch:
                try:
                    run = self._advised(assessment, recipe, fit, Path(scratch) / "run")
                except Exception as error:  # as in a batch's worker, a plugin's fault must not lose the other steps
                    return str(error) if isinstance(error, MarmamError) else f"{type(error).__name__}: {error}"
                self._store(job, _files_with_notes(run, job))
        return StoredRun(self.folder / job.folder)

    def _advised(self, assessment: Assessment, recipe: Recipe, fit: StoredRun, folder: Path) -> StoredRun:
        context = assessment.open(cores=self.cores, progress=False)
        draws = reused_draws(fit, assessment, context)
        run = fit_assessment(assessment, context, folder, force=False, figures=False, reused=draws)
        asked = recipe.projection
        if asked is None:
            return run
        return project(
            run, settings=asked.settings, data=asked.sources, seed=asked.seed, cores=self.cores, progress=False
        )

    def _is_finished(self, job: Job) -> bool:
        fit = self.folder / job.folder
        check_path(fit, ROOM_WITHOUT_FIGURES)
        if read_notes(self.folder, job).get("key") != job.key:
            return False
        return StoredRun(fit).manifest.files.get(POSTERIOR, "") == file_hash(fit / POSTERIOR)

    def _store(self, job: Job, files: Mapping[str, bytes]) -> None:
        fit = self.folder / job.folder
        if fit.is_dir() and not is_run(fit):
            move(fit, unused(self.folder / f"damaged-{fit.name}"))
        publish(fit, partial(write_files, files=files), force=True)


def _is_of_today(run: StoredRun) -> bool:
    """Say whether a run has its draws, and today's software would make the same ones."""
    record = run.manifest
    _, _, plugin = find_model(record.model)
    if record.sampling is None or not run.has(POSTERIOR) or record.sampling.code != code_hash(plugin):
        return False
    return all(version(package) == record.versions.get(package) for package in _BEHIND_THE_DRAWS)


def _assessment(recipe: Recipe, advice_year: int, title: str | None = None) -> Assessment:
    settings = {**recipe.settings, "advice_year": advice_year, "title": title}
    return assemble(recipe.model, data=recipe.sources, settings=settings, seed=recipe.seed)


def _job(name: str, assessment: Assessment) -> Job:
    return Job(
        name=name,
        kind="peel",  # a kind for which the worker works out no more than the fit
        model=assessment.name,
        sources=assessment.sources,
        settings=assessment.settings.model_dump(exclude_unset=True),
        seed=assessment.seed,
        fingerprint=assessment.fingerprint(),
        figures=False,
        project=None,
    )


def _described(recipe: Recipe) -> dict[str, object] | None:
    """Return all that a projection is given, for the key that tells whether it has to be done again."""
    asked = recipe.projection
    if asked is None:
        return None
    hashes = {name: source.sha256 for name, source in asked.sources.items()}
    return {"settings": asked.settings, "inputs": hashes, "seed": asked.seed}


def _files_with_notes(run: StoredRun, job: Job) -> dict[str, bytes]:
    notes = json.dumps({"key": job.key, "parts": answers_of(run)}).encode()
    record = replace(run.manifest, files={**run.manifest.files, NOTES: hashlib.sha256(notes).hexdigest()})
    files = {name: (run.path / name).read_bytes() for name in files_under(run.path)}
    return files | {NOTES: notes} | encode_record(record)
