"""From a plan to its fits, each complete in itself so that it can be sent to any machine."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from marmam.core._basics import InputError, merge, raise_faults, slug, suggest
from marmam.core._contract import find_model
from marmam.core._inputs import Source
from marmam.core._runs import (
    FORMAT_VERSION,
    Assessment,
    Run,
    assemble,
    check_seed,
    data_for_settings,
    projection_settings,
    toml_pair,
)
from marmam.core._verbs.batches.plan import Plan, Variant
from marmam.core._verbs.batches.subsets import peelable, peels, subset, without_last_surveys
from marmam.core._verbs.simulating import true_parameters

BASE = "base"
NOTES = "batch.json"
_MOST_FITS = 100_000

type Outcome = dict[str, bytes] | str  # a run's files, or why it failed
type Kind = Literal["base", "variant", "peel", "hindcast", "simulation"]


@dataclass(frozen=True)
class Job:
    """With `parameters`, the data are first simulated from them.

    `end` is a peel's last year or date, or the year that a hindcast predicts.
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

    @property
    def folder(self) -> str:
        return f"fits/{slug(self.name)[:60]}-{hashlib.sha256(self.name.encode()).hexdigest()[:6]}"

    @property
    def key(self) -> str:
        """A hash that changes with anything that could change the job's outcome."""
        described = [self.fingerprint, self.figures, self.project, self.parameters]
        return hashlib.sha256(json.dumps(described, default=str).encode()).hexdigest()


class Jobs:
    """Checks the whole plan at once, so that a slip in the last variant is not found hours later."""

    def __init__(self, plan: Plan, file: Path) -> None:
        self.plan = plan
        self._folder = file.parent
        target = plan.model or self._path(plan.assessment or "")
        self.base = assemble(
            target,
            example=plan.example,
            data=self._paths(plan.data),
            settings=plan.settings,
            seed=plan.seed,
            format_version=plan.format,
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
        if plan.retrospective:
            peelable(self.base, plan.retrospective)
        self._hindcasts = list(without_last_surveys(self.base, plan.hindcast.peels)) if plan.hindcast else []
        if study := plan.simulation:
            stored = self._path(study.parameters_from) if study.parameters_from else None
            self._truth = true_parameters(self.base, study.parameters, stored)

    @property
    def count(self) -> int:
        """The number of fits before any peels."""
        return (
            1
            + len(self._variants)
            + len(self._hindcasts)
            + (self.plan.simulation.replicates if self.plan.simulation else 0)
        )

    def first(self) -> Iterator[Job]:
        yield self._job(BASE, "base", self.base)
        for name, variant in self._variants.items():
            yield self._job(name, "variant", self._vary(variant))
        for year, blind in self._hindcasts:
            yield replace(self._job(f"hindcast of {year}", "hindcast", blind), end=year, project=None)
        for number in range(1, self.plan.simulation.replicates + 1) if self.plan.simulation else ():
            # Spaced, so that studies with neighbouring seeds share no replicate.
            design = replace(self.base, seed=(self.base.seed * 1_000_003 + number) % 2**63)
            yield replace(self._job(f"simulation {number}", "simulation", design), parameters=self._truth, project=None)

    def peels(self, last_year: float) -> list[Job]:
        made = peels(self.base, self.plan.retrospective, last_year) if self.plan.retrospective else ()
        return [replace(self._job(f"peel to {str(end)[:10]}", "peel", peeled), end=end) for end, peeled in made]

    def _expand(self, file: Path) -> dict[str, Variant]:
        variants = dict(self.plan.variants)
        grid = self.plan.grid
        if math.prod(map(len, grid.values())) > _MOST_FITS:
            raise InputError(f"{file}: the grid has more than {_MOST_FITS:,} combinations.")
        for values in itertools.product(*grid.values()) if grid else ():
            name = ", ".join(toml_pair(key, value).replace('"', "") for key, value in zip(grid, values, strict=True))
            settings = dict(zip(grid, values, strict=True))
            if name in variants:
                raise InputError(f"{file}: two fits would be named '{name}'.")
            variants[name] = Variant(
                **{key: settings.pop(key) for key in ("model", "seed") if key in settings}, settings=settings
            )
        if taken := [
            name for name in variants if re.fullmatch(rf"{BASE}|peel to .*|hindcast of .*|simulation \d+", name)
        ]:
            raise InputError(f"{file}: the name '{taken[0]}' is kept for the batch's own fits. Choose another.")
        return variants

    def _vary(self, variant: Variant) -> Assessment:
        base = self.base
        name, model, _ = find_model(variant.model or self.base.name)
        if unknown := [table for table in variant.without if table not in base.sources]:
            raise InputError(f"there is no table '{unknown[0]}' to leave out. {suggest(unknown[0], base.sources)}")
        # Another model takes those of the base's tables and settings that it knows.
        known = {item.name for item in model.inputs} - set(variant.without)
        example = next((example for example in base.model.examples if example.name == base.example), None)
        offered = (data_for_settings(example, variant.settings) if example else {}) | dict(base.sources)
        data = {table: source for table, source in offered.items() if table in known} | self._paths(variant.data)
        if not data and model.inputs:
            raise InputError(f"{name} is left with no data.")
        settings = base.settings.model_dump(exclude_unset=True, include=set(model.settings.model_fields))
        seed = base.seed if variant.seed is None else check_seed(variant.seed)
        # The base's own settings already hold the readings of its format.
        version = FORMAT_VERSION if name == base.name else self.plan.format
        varied = assemble(
            name, data=data, settings=merge(settings, variant.settings), seed=seed, format_version=version
        )
        return subset(varied, variant.subset)

    def _job(self, name: str, kind: Kind, assessment: Assessment) -> Job:
        project = self.plan.project
        if project is not None:
            project = merge(self.base.project if assessment.name == self.base.name else {}, project)
            projection_settings(assessment.name, assessment.model, project)
        settings = assessment.settings.model_dump(exclude_unset=True)
        described = (assessment.name, assessment.sources, settings, assessment.seed, assessment.fingerprint())
        return Job(name, kind, *described, self.plan.figures, project)

    def _path(self, name: str) -> Path:
        return self._folder / Path(name).expanduser()

    def _paths(self, data: Mapping[str, str]) -> dict[str, Path]:
        return {table: self._path(file) for table, file in data.items()}


def answers_of(run: Run) -> dict[str, Any]:
    """Return what tells a fit's projection from any other: its settings, its seed and its own tables."""
    part = run.record["parts"].get("projection", {})
    files = [hashlib.sha256(run.file(entry["file"]).read_bytes()).hexdigest() for entry in part.get("inputs", ())]
    return {"settings": part.get("settings"), "inputs": files}
