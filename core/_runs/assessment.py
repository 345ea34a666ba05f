"""An assessment: a model, its data, its settings and a seed. Read from and written to `assessment.toml`."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from marmam.core._basics import InputError, merge, nearest_name, path_in_toml, raise_faults, read_toml, resolve, suggest
from marmam.core._contract import (
    Context,
    Example,
    Model,
    Plugin,
    Settings,
    check_cores,
    code_hash,
    find_model,
    plugin_names,
    unchosen_defaults,
)
from marmam.core._inputs import (
    FurtherTable,
    InputFile,
    InputTable,
    Source,
    check_choices,
    overriding_table,
    with_further_tables,
)
from marmam.core._runs.assessment_text import (
    FILE_NAME,
    chosen_settings_lines,
    data_lines,
    example_lines,
    opening_lines,
    pinned_settings_lines,
    projection_lines,
    settings_in_order,
)
from marmam.core._runs.example_settings import data_hashes, example_settings
from marmam.core._runs.old_formats import migrate, notices
from marmam.core._runs.record import FORMAT_VERSION
from marmam.core._runs.recovery import holds_a_run, recover
from marmam.core._runs.sources import Data, gather_sources
from marmam.core._runs.stored_overrides import (
    check_nothing_is_lost,
    hashes_as_written,
    notes_on,
    outdated_tables,
    without_their_settings,
)
from marmam.core._runs.stored_run import StoredRun, refuse_a_comparison

_KEYS = {"format": int, "model": str, "seed": int, "data": dict, "settings": dict, "example": dict, "project": dict}
_DEFAULT_SEED = 1


@dataclass(frozen=True)
class Assessment:
    """All that is needed to repeat a fit. `notes` are warnings about how it was put together."""

    name: str
    model: Model
    inputs: Sequence[InputTable | InputFile]
    plugin: Plugin
    sources: Mapping[str, Source]
    settings: Settings
    seed: int
    example: str = ""
    notes: Sequence[str] = ()
    project: Mapping[str, Any] = field(default_factory=dict)
    example_section: Mapping[str, Any] = field(default_factory=dict)  # the section [example], if there is to be one
    set_aside: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the headings of each outdated table

    def open(self, *, cores: int | None, progress: bool) -> Context[Any]:
        """Read and check the tables, and return the model's context."""
        context = Context(
            settings=self.settings,
            files=self.sources,
            seed=self.seed,
            cores=check_cores(cores),
            show_progress=progress,
            warnings=list(self.notes),
        )
        tables = {}
        faults = []
        inputs = with_further_tables(self.inputs, self.sources)
        check_choices(self.settings, [item.name for item in (*self.model.inputs, *inputs)])
        for table in inputs:
            if isinstance(table, InputTable) and table.name in self.sources:
                try:
                    tables[table.name] = context.read(table, self.sources[table.name])
                except InputError as error:
                    faults.append(str(error) + self._hint_if_misspelt(table))
        if faults:
            raise InputError("\n".join(faults))
        context.tables = tables
        check_nothing_is_lost(self.model, context, self.set_aside)
        return context

    def _hint_if_misspelt(self, table: InputTable) -> str:
        nearest = nearest_name(table.name, [item.name for item in self.model.inputs])
        if not isinstance(table, FurtherTable) or nearest is None:
            return ""
        return f" It was read as a table of surveys named '{table.name}'. Did you mean '{nearest}'?"

    def files(self, data_folder: str, *, pin_defaults: bool) -> dict[str, bytes]:
        """Return `assessment.toml` and the data files, by relative path.

        A run pins its defaults, so that it refits the same way even if a default changes.
        """
        paths = {name: self.stored_path(name, data_folder) for name in self.sources}
        contents = {paths[name]: source.content for name, source in self.sources.items()}
        return {FILE_NAME: self._text(paths, pin_defaults).encode(), **contents}

    def _text(self, paths: Mapping[str, str], pin_defaults: bool) -> str:
        lines = opening_lines(self.model, self.name, self.seed) + data_lines(self.model, paths)
        if pin_defaults:
            lines += pinned_settings_lines(self.settings)
        else:
            section = self.example_section
            lines += chosen_settings_lines(self.settings, section.get("settings", {}))
            if section:
                hashes = section.get("data") or data_hashes(self.model, self.sources, self.settings)
                lines += example_lines(self.model, section, hashes)
        lines += projection_lines(self.model, self.project)
        return "\n".join(lines) + "\n"

    def fingerprint(self) -> str:
        """Return a hash of all that decides the result: data, settings, seed, and the plugin's and marmam's code."""
        inputs = {name: source.sha256 for name, source in self.sources.items()}
        settings = self.settings.model_dump(mode="json", exclude=set(unchosen_defaults(self.settings)))
        described = [self.name, self.seed, settings, inputs, code_hash(self.plugin)]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()

    def with_waivers_dated(self, year: int | None) -> Assessment:
        """Return it with the last `year` of its data beside each waiver that has none, so that a refit can tell."""
        if year is None:
            return self
        known = self.settings.waived_for
        dated = self
        if self.settings.waive:
            years = {name: known.get(name, year) for name in self.settings.waive}
            dated = replace(dated, settings=self.settings.model_copy(update={"waived_for": years}))
        if of_projection := sorted(_waived_in(self.project)):
            years = {name: known.get(name, year) for name in of_projection}
            dated = replace(dated, project=merge({"waived_for": years}, self.project))
        return dated

    def stored_path(self, name: str, data_folder: str) -> str:
        suffix = self.sources[name].suffix
        if not re.fullmatch(r"[.][A-Za-z0-9]{1,10}", suffix):
            suffix = ""
        return f"{data_folder}/{name}{suffix}"


def assemble(
    target: str | Path | StoredRun,
    *,
    example: str | None = None,
    data: Data | None = None,
    inherited: Data | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    format_version: int = FORMAT_VERSION,
) -> Assessment:
    """Combine a model's name or an assessment file with an example and the caller's changes.

    `format_version` gives the defaults to use, unless the file names a format of its own. `inherited` are another
    assessment's inputs, which `data` replace as they would a file's.
    """
    path = _assessment_file(target)
    stored: dict[str, Any] = _read(path) if path else {"model": str(target)}
    name, model, plugin = find_model(stored["model"])
    if path and example:
        raise InputError(f"{path} names its own data, so it cannot be combined with an example.")
    settings = settings or {}
    chosen = None
    given: dict[str, Any] = {}
    if path:
        given = {table: path_in_toml(path, file) for table, file in stored.get("data", {}).items()}
    elif inherited:
        given = dict(inherited)
    elif example or not data:
        chosen = _example(name, model, example, format_version)
        given = {**chosen.data, **data_for_settings(chosen, settings)}
    section = stored.get("example", {})
    in_file = stored.get("settings", {})
    recorded = hashes_as_written(path, section) if overriding_table(model.inputs) else {}
    set_aside = outdated_tables(model, given, data or {}, chosen.settings if chosen else in_file, recorded)
    given = {table: file for table, file in given.items() if table not in set_aside} | dict(data or {})
    inputs = with_further_tables(model.inputs, given)

    # Settings are laid one over another: the example's, then the file's own, then the caller's.
    sources = gather_sources(name, inputs, given) if section else {}
    of_example = example_settings(model, section, sources, merge(in_file, settings))
    base = chosen.settings if chosen else {**of_example.settings, **in_file}
    origins = {key: str(path) for key in base if path and key not in settings}
    version = stored.get("format", format_version)
    values = with_changes(migrate(model, version, without_their_settings(base, set_aside)), settings)
    if chosen:
        section = {"name": chosen.name, "settings": chosen.settings}
    elif section:
        not_overridden = {key: value for key, value in section.get("settings", {}).items() if key not in in_file}
        section = {**section, "settings": not_overridden}

    notes = [*notes_on(set_aside), *of_example.notes, *notices(model, version, values)]
    if path and "format" not in stored and version == FORMAT_VERSION and model.corrections:
        notes.append(
            f"{path.name} names no format, so it is fitted with the corrected defaults of format {FORMAT_VERSION}. "
            "To repeat a result of an earlier marmam, add the line: format = 1"
        )
    if path:
        notes += _undated_waivers(path, in_file, stored.get("project", {}), settings)
    if stored.get("project"):
        projection_settings(name, model, stored["project"])
    return Assessment(
        name=name,
        model=model,
        inputs=inputs,
        plugin=plugin,
        seed=check_seed(stored.get("seed", _DEFAULT_SEED) if seed is None else seed),
        settings=resolve(model.settings, values, origins),
        sources=sources or gather_sources(name, inputs, given),
        example=chosen.name if chosen else "",
        notes=notes,
        project=dict(chosen.project) if chosen else stored.get("project", {}),
        example_section=section,
        set_aside=set_aside,
    )


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay a caller's `changes` over some settings. A waiver that is given anew is for the data in hand."""
    years = settings.get("waived_for")
    if isinstance(years, Mapping) and "waive" in changes:
        renewed = _waived_in(changes) or _waived_in(settings)  # an empty table clears them all
        settings = {**settings, "waived_for": {name: year for name, year in years.items() if name not in renewed}}
    return merge(settings, changes)


def _waived_in(settings: Mapping[str, Any]) -> set[str]:
    waivers = settings.get("waive")
    return set(waivers) if isinstance(waivers, Mapping) else set()


def _undated_waivers(
    path: Path, in_file: Mapping[str, Any], project: Mapping[str, Any], changes: Mapping[str, Any]
) -> list[str]:
    """Warn of each waiver in a file that does not say which data it is for, since it may be an earlier year's."""
    undated = _waived_in(with_changes(in_file, changes)) | _waived_in(project)
    undated -= _waived_in(changes)
    for settings in (in_file, project, changes):
        if isinstance(settings.get("waived_for"), Mapping):
            undated -= set(settings["waived_for"])
    return [
        f"{path.name} waives {name}, but does not say for which year's data, so the waiver may have been carried over. "
        f"If it was given for these data, add the last year of them under [settings], as waived_for.{name} = YEAR"
        for name in sorted(undated)
    ]


def projection_settings(name: str, model: Model, settings: Mapping[str, Any]) -> Settings:
    if model.projection is None:
        raise InputError(f"{name} makes no projections.")
    schema = model.projection.settings
    if fixed := [key for key in settings if key not in schema.model_fields and key in model.settings.model_fields]:
        raise InputError(f"'{fixed[0]}' is a setting of the fit. Refit to change it.")
    chosen = resolve(schema, settings, {})
    model.projection.check_settings(chosen)
    return chosen


def data_for_settings(example: Example, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables that an example adds for these settings."""
    wanted = [tables for name, tables in example.data_for_setting.items() if settings.get(name) is not None]
    return {name: given for tables in wanted for name, given in tables.items()}


def check_seed(seed: int) -> int:
    if seed != int(seed) or not 0 <= seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 to 2^63 - 1, not {seed}.")
    return int(seed)


def _assessment_file(target: str | Path | StoredRun) -> Path | None:
    path = Path(target).expanduser()
    recover(path)
    if holds_a_run(path) and not (path / FILE_NAME).exists() and str(target) not in plugin_names():
        refuse_a_comparison(StoredRun(path))
    if isinstance(target, str) and re.fullmatch(r"[\w-]+(:[\w-]+)?", target):
        is_folder = (path / FILE_NAME).is_file() and target not in plugin_names()
        return path / FILE_NAME if is_folder else None
    return path / FILE_NAME if path.is_dir() else path


def _read(path: Path) -> dict[str, Any]:
    stored = read_toml(str(path), Source.read(path).text())
    version = stored.get("format", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} is in format {version}, which is newer than this marmam. Upgrade marmam.")
    faults = [] if "model" in stored else [f'{path}: the line model = "plugin:model" is missing.']
    for key, value in stored.items():
        if key not in _KEYS:
            faults.append(f"{path}: unknown key '{key}'. {suggest(key, _KEYS)} Settings go under [settings].")
        elif type(value) is not _KEYS[key]:
            kind = {int: "a whole number", str: "text in quotes", dict: f"a section, [{key}]"}[_KEYS[key]]
            faults.append(f"{path}: '{key}' must be {kind}.")
        elif key == "data":
            unquoted = [name for name, file in stored[key].items() if not isinstance(file, str)]
            faults += [f"{path}: data '{name}' must be a file name in quotes." for name in unquoted]
        elif key == "example" and not _is_example_section(stored[key]):
            faults.append(
                f"{path}: [example] is not as marmam wrote it. Move its settings to [settings], and delete it."
            )
    raise_faults(faults)
    return stored


def _is_example_section(section: Mapping[str, Any]) -> bool:
    kinds = {"name": str, "settings": dict, "data": dict}
    typed = all(type(value) is kinds.get(key) for key, value in section.items())
    return typed and all(isinstance(mark, str) for mark in section.get("data", {}).values())


def _example(name: str, model: Model, wanted: str | None, version: int) -> Example:
    corrections = sorted(model.corrections, key=lambda correction: correction.format)
    as_they_were = [example for one in corrections if version <= one.format for example in one.examples]
    for example in model.examples:
        if wanted in (None, example.name):
            return next((earlier for earlier in as_they_were if earlier.name == example.name), example)
    if wanted is None:
        raise InputError(f"{name} has no example. Give its data with --data TABLE=FILE.")
    hint = suggest(wanted, [example.name for example in model.examples])
    raise InputError(f"{name} has no example named '{wanted}'. {hint}")


def settings_used(context: Context[Any]) -> dict[str, Any]:
    """Return the settings as JSON values, with what was used in place of those that were left unset."""
    return settings_in_order(context.settings, "json") | context.host.resolved
