"""From a batch file to its fits, each complete in itself so that it can be sent to any machine."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from marmam.core._basics import InputError, merge, path_in_toml, raise_faults, slug, suggest
from marmam.core._contract import find_model
from marmam.core._inputs import Assumption, Source, with_further_tables
from marmam.core._runs import (
    FITS,
    FORMAT_VERSION,
    Assessment,
    StoredRun,
    assemble,
    check_seed,
    data_for_settings,
    projection_settings,
    toml_pair,
)
from marmam.core._verbs.batches.batch_file import BatchFile, Variant
from marmam.core._verbs.batches.peels import End, Peeler
from marmam.core._verbs.batches.subsets import subset, without_last_surveys
from marmam.core._verbs.simulating import true_parameters

BASE = "base"
NOTES = "batch.json"
_MOST_FITS = 100_000

type JobResult = dict[str, bytes] | str  # a run's files, or why it failed
type Kind = Literal["base", "variant", "peel", "hindcast", "simulation"]


@dataclass(frozen=True)
class Job:
    """One fit of a batch. With `parameters`, its data are first simulated from them.

    `end` is a peel's last year or date, or the year that a hindcast predicts. `warnings` are for the fit to repeat,
    and those that are each an `Assumption` reach its check `reading`.
    """

    name: str
    kind: Kind
    model: str
    sources: Mapping[str, Source]
    settings: Mapping[str, Any]
    seed: int
    fingerprint: str
    figures: bool
    project: Mapping[str, Any] | None
    parameters: Mapping[str, float] | None = None
    end: Any = None
    warnings: Sequence[str] = ()

    @property
    def folder(self) -> str:
        return f"{FITS}/{slug(self.name)[:60]}-{hashlib.sha256(self.name.encode()).hexdigest()[:6]}"

    @property
    def key(self) -> str:
        """A hash that changes with anything that could change the job's outcome."""
        described = [self.fingerprint, self.figures, self.project, self.parameters, list(self.warnings)]
        return hashlib.sha256(json.dumps(described, default=str).encode()).hexdigest()


class Jobs:
    """All the fits of a batch. They are checked at once, so that a slip in the last is not found hours later."""

    def __init__(self, batch_file: BatchFile, file: Path) -> None:
        self.batch_file = batch_file
        self._file = file
        target = batch_file.model or self._path(batch_file.assessment or "")
        self.base = assemble(
            target,
            example=batch_file.example,
            data=self._paths(batch_file.data),
            settings=batch_file.settings,
            seed=batch_file.seed,
            format_version=batch_file.format,
        )
        self.base.open(cores=1, progress=False)
        self._variants = self._expand(file)
        faults = []
        for name, variant in self._variants.items():
            try:
                self._job(name, "variant", self._vary(variant))
            except InputError as error:
                faults.append(f"{file}: '{name}': {error}")
        raise_faults(faults)
        self._job(BASE, "base", self.base)
        self._peeler = None
        if batch_file.retrospective:
            self._peeler = Peeler(self.base, batch_file.retrospective, as_released=batch_file.peels_as_released)
        self._hindcasts = (
            list(without_last_surveys(self.base, batch_file.hindcast.peels)) if batch_file.hindcast else []
        )
        if study := batch_file.simulation:
            stored = self._path(study.parameters_from) if study.parameters_from else None
            self._truth = true_parameters(self.base, study.parameters, stored)

    @property
    def count(self) -> int:
        """The number of fits before any peels."""
        return 1 + len(self._variants) + len(self._hindcasts) + self._replicates

    @property
    def _replicates(self) -> int:
        study = self.batch_file.simulation
        return study.replicates if study else 0

    def first(self) -> Iterator[Job]:
        yield self._job(BASE, "base", self.base)
        for name, variant in self._variants.items():
            yield _told_of_inherited_waivers(
                self._job(name, "variant", self._vary(variant)), variant.settings.get("waive", {})
            )
        for year, blind in self._hindcasts:
            yield replace(self._job(f"hindcast of {year}", "hindcast", blind), end=year, project=None)
        for number in range(1, self._replicates + 1):
            # Spaced, so that studies with neighbouring seeds share no replicate.
            design = replace(self.base, seed=(self.base.seed * 1_000_003 + number) % 2**63)
            yield replace(self._job(f"simulation {number}", "simulation", design), parameters=self._truth, project=None)

    def peels(self, last_year: float, base: StoredRun | None = None) -> list[Job]:
        """Return the retrospective's fits. The fitted `base` tells which years have a survey."""
        assert self._peeler
        return [self._peel(end, peeled) for end, peeled in self._peeler.peels(last_year, base)]

    def _peel(self, end: End, peeled: Assessment) -> Job:
        assert self._peeler
        job = replace(self._job(f"peel to {str(end)[:10]}", "peel", peeled), end=end)
        if job.project is not None:
            job = replace(job, project=self._peeler.projection(job.project, end))
        if dropped := [name for name in _waived(self._job(BASE, "base", self.base)) if name not in _waived(job)]:
            warning = f"The base's waiver of {', '.join(dropped)} was given for later data, so a peel does not have it."
            job = replace(job, warnings=[*job.warnings, warning])
        return _told_of_inherited_waivers(job, own={})

    @property
    def notices(self) -> list[str]:
        """What the batch's reader must be told of how its file was read."""
        notices = list(self.base.notes)
        retrospective = self.batch_file.retrospective
        if (
            retrospective is None
            or retrospective.by is not None
            or not (self._peeler and self._peeler.could_peel_surveys)
        ):
            return notices
        if self.batch_file.peels_as_released:
            notices.append(
                f"This batch file is in format {self.batch_file.format}, so each peel drops a year of any data, as it "
                "did then. A newer, corrected reading exists, in which each drops a survey. To use it, add "
                'by = "survey" to [retrospective].'
            )
        elif "format" not in self.batch_file.model_fields_set:
            notices.append(
                f"{self._file.name} names no format, so each peel drops a survey. An earlier marmam dropped a year of "
                'any data. To repeat that, add by = "year" to [retrospective].'
            )
        return notices

    def _expand(self, file: Path) -> dict[str, Variant]:
        """Return the named variants, and one for each combination of the grid's values."""
        variants = dict(self.batch_file.variants)
        for settings in _combinations(self.batch_file.grid, file):
            name = ", ".join(toml_pair(key, value).replace('"', "") for key, value in settings.items())
            if name in variants:
                raise InputError(f"{file}: two fits would be named '{name}'.")
            model = settings.pop("model", None)
            seed = settings.pop("seed", None)
            variants[name] = Variant(model=model, seed=seed, settings=settings)
        for name in variants:
            if re.fullmatch(rf"{BASE}|peel to .*|hindcast of .*|simulation \d+", name):
                raise InputError(f"{file}: the name '{name}' is kept for the batch's own fits. Choose another.")
        return variants

    def _vary(self, variant: Variant) -> Assessment:
        base = self.base
        name, model, _ = find_model(variant.model or self.base.name)
        seed = base.seed if variant.seed is None else check_seed(variant.seed)
        if variant.example:
            if variant.without:
                raise InputError(
                    "without leaves out the base's tables, and a variant with an example has none of those."
                )
            own = assemble(
                name,
                example=variant.example,
                data=self._paths(variant.data),
                settings=variant.settings,
                seed=seed,
                format_version=self.batch_file.format,
            )
            return subset(own, variant.subset)
        if unknown := [table for table in variant.without if table not in base.sources]:
            raise InputError(f"there is no table '{unknown[0]}' to leave out. {suggest(unknown[0], base.sources)}")
        # Another model takes those of the base's tables and settings that it knows.
        known = {item.name for item in with_further_tables(model.inputs, base.sources)} - set(variant.without)
        example = next((example for example in base.model.examples if example.name == base.example), None)
        offered = (data_for_settings(example, variant.settings) if example else {}) | dict(base.sources)
        inherited = {table: source for table, source in offered.items() if table in known}
        data = self._paths(variant.data)
        if not inherited and not data and model.inputs:
            raise InputError(f"{name} is left with no data.")
        settings = base.settings.model_dump(exclude_unset=True, include=set(model.settings.model_fields))
        # The base's own settings already hold the readings of its format.
        version = FORMAT_VERSION if name == base.name else self.batch_file.format
        varied = assemble(
            name,
            data=data,
            inherited=inherited,
            settings=merge(settings, variant.settings),
            seed=seed,
            format_version=version,
        )
        if varied.set_aside:
            raise InputError(
                f"it has a new data file, which the base's tables would override: {', '.join(varied.set_aside)}. List "
                "them in without, or give them again in data."
            )
        return subset(varied, variant.subset)

    def _job(self, name: str, kind: Kind, assessment: Assessment) -> Job:
        project = self.batch_file.project
        if project is not None:
            project = merge(self.base.project if assessment.name == self.base.name else {}, project)
            projection_settings(assessment.name, assessment.model, project)
        return Job(
            name=name,
            kind=kind,
            model=assessment.name,
            sources=assessment.sources,
            settings=assessment.settings.model_dump(exclude_unset=True),
            seed=assessment.seed,
            fingerprint=assessment.fingerprint(),
            figures=self.batch_file.figures,
            project=project,
            warnings=[note for note in assessment.notes if isinstance(note, Assumption)],
        )

    def _path(self, name: str) -> Path:
        return path_in_toml(self._file, name)

    def _paths(self, data: Mapping[str, str]) -> dict[str, Path]:
        return {table: self._path(file) for table, file in data.items()}


def _waived(job: Job) -> list[str]:
    """Return the names of the waivers that a job's advice will be under."""
    waivers = merge({"waive": job.settings.get("waive", {})}, job.project or {})["waive"]
    return list(waivers)


def _told_of_inherited_waivers(job: Job, own: Mapping[str, str]) -> Job:
    inherited = [name for name in _waived(job) if name not in own]
    if not inherited:
        return job
    warning = (
        f"The waiver of {', '.join(inherited)} is inherited from the batch's base, and was given for that alone. "
        "The table advised_take also has the take without it."
    )
    return replace(job, warnings=[*job.warnings, warning])


def answers_of(run: StoredRun) -> dict[str, Any]:
    """Return what tells a fit's projection from any other: its settings, its seed and its own tables."""
    part = run.manifest.part("projection")
    files = [hashlib.sha256(run.file(entry.file).read_bytes()).hexdigest() for entry in part.inputs]
    settings = dict(part.settings) if "projection" in run.manifest.parts else None
    return {"settings": settings, "inputs": files}


def _combinations(grid: Mapping[str, list[Any]], file: Path) -> list[dict[str, Any]]:
    if not grid:
        return []
    if math.prod(map(len, grid.values())) > _MOST_FITS:
        raise InputError(f"{file}: the grid has more than {_MOST_FITS:,} combinations.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
