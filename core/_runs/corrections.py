"""Keeping a stored fit on the readings that it was made with, after a default has been corrected."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from marmam.core._basics import MarmamError
from marmam.core._runs.stored_run import FORMAT_VERSION, StoredRun

if TYPE_CHECKING:
    from marmam.core._contract import Model

_EARLIER_ADVICE = (
    "This run was stored by an earlier marmam, which could call a depleted stock healthy. Do not rely on its zone, its "
    "PBR or its quota. `marmam project` and `marmam advice` put it through today's checks, and give its advised take."
)


def migrate(model: Model, version: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings stored in an earlier format, with the defaults of that time written out."""
    migrated = dict(settings)
    for correction in sorted(model.corrections, key=lambda correction: correction.format):
        if version <= correction.format:
            migrated = dict(correction.earlier) | migrated
    return migrated


def notices(model: Model, version: int, settings: Mapping[str, Any]) -> list[str]:
    """Say which of the migrated `settings` have a newer reading, and how to get it."""
    found = []
    for correction in model.corrections:
        kept = {name: value for name, value in correction.earlier.items() if settings.get(name) == value}
        if kept and version <= correction.format:
            earlier = ", ".join(f"{name} = {_shown(value)}" for name, value in kept.items())
            flags = " ".join(f"--set {name}={_shown(model.settings.model_fields[name].default)}" for name in kept)
            found.append(
                f"This assessment was saved in format {version}, so it keeps the earlier reading ({earlier}). A newer, "
                f"corrected reading exists. {correction.reason} To use it, refit with {flags}."
            )
    return found


def notices_of_run(run: StoredRun) -> list[str]:
    """Return the notices that a run does not already carry. A run can be read without its plugin, and then has none."""
    if (version := run.record["format"]) == FORMAT_VERSION:
        return []
    from marmam.core._contract import find_model

    found = [_EARLIER_ADVICE] if holds_earlier_advice(run) else []
    try:
        _, model, _ = find_model(run.model)
    except MarmamError:
        return found
    found += notices(model, version, migrate(model, version, run.record["settings"]))
    return [notice for notice in found if notice not in run.warnings]


def holds_earlier_advice(run: StoredRun) -> bool:
    """Say whether a run has a zone, a PBR or a quota that has not been through today's checks."""
    if "advice" in run.record["parts"] or "batch" in run.record:
        return False
    return bool({"stock_history", "reference_points", "pbr", "tac", "zones"} & set(run.table_names))


def _shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
