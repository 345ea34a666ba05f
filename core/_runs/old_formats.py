"""What earlier releases stored, raised to today's format on the way in. Nothing else asks which format a run is in.

A stored run is never changed by this. An old run's advice cannot be raised from its record, since that takes its
model and its draws: `_verbs/old_runs.py` works it out, for any run that has no part `advice`.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

from marmam.core._basics import Caveat, MarmamError
from marmam.core._contract import CHECK_STATUSES, RECOVERY_FACTOR, USUAL_RECOVERY_FACTOR, CheckStatus
from marmam.core._runs.advice_record import IGNORED_FAILURE
from marmam.core._runs.record import FORMAT_VERSION, Json, Part, RunRecord, Sampling

if TYPE_CHECKING:
    from marmam.core._contract import Model, Settings

_LAST_WITH_OPTIONAL_LISTS = 2
_LAST_WITHOUT_HASHES = 2
_LAST_TO_PIN_THE_USUAL_FACTOR = 3
# Those formats wrote these files, and the tables, figures and inputs that they list.
_WRITTEN_WITHOUT_HASHES = (
    "assessment.toml",
    "summary.csv",
    "diagnostics.csv",
    "posterior.nc",
    "batch.json",
    "batch-origin.txt",
    "r-draws.rds",
)
_TABLES_OF_EARLIER_ADVICE = {"stock_history", "reference_points", "pbr", "tac", "zones"}
_EARLIER_ADVICE = (
    "This run was stored by an earlier marmam, which could call a depleted stock healthy. Do not rely on its zone, its "
    "PBR or its quota. `marmam project` and `marmam advice` put it through today's checks, and give its advised take."
)
_PREDATES_THE_LEDGER = (
    "This run was stored by an earlier marmam, and its advice predates today's checks for a recent fall, a change of "
    "survey method, a small stock and old surveys. Do not rely on its zone or its advised take. `marmam project` and "
    "`marmam advice` put it through those checks."
)
# Releases stored any status that a plugin gave, and ignored those that they did not know. The rest count as failures.
_HARMLESS_STATUSES: dict[str, CheckStatus] = {"ok": "pass", "passed": "pass", "absent": "untested"}


def raise_record(stored: Json) -> Json:
    """Return what a `run.json` holds, with all that today's format has. Its `format` stays as it is."""
    has_chains = stored["convergence"].get("rhat") is not None
    lacking_before = {
        "statistic": "mean",
        "intervals": "credible" if has_chains else "confidence",
        # The first word of a caveat was all that told its kind.
        "caveat_kinds": {text: Caveat(text).kind for text in stored["caveats"]},
    }
    parts = {name: _raise_part(part, stored["format"]) for name, part in stored["parts"].items()}
    verdict = stored["convergence"]
    is_misjudged = any(_ignored_failures(part) for part in stored["parts"].values())
    if verdict["converged"] not in (True, False, None):  # releases took any text that a plugin gave for true
        verdict = verdict | {"converged": False}
        is_misjudged = True
    if is_misjudged and "advice" in parts:
        parts["advice"] = _with_takes_withdrawn(parts["advice"])
    return lacking_before | stored | {"parts": parts, "convergence": verdict}


def _raise_part(part: Json, version: int) -> Json:
    if version <= _LAST_WITH_OPTIONAL_LISTS:
        part = {"warnings": [], "checks": [], "tables": [], "figures": []} | part
    warnings = list(part["warnings"])
    for check in _ignored_failures(part):
        warnings.append(
            f"The model gave its check {check['check']} the status '{check['status']}', which the marmam that "
            "stored this run ignored. It counts as a failure. Do not rely on any take that was advised then: "
            "refit the run, or project it again."
        )
    checks = [_raise_check(check) for check in part["checks"]]
    failed = {check["check"] for check in checks if check["status"] == "fail"}
    return part | {
        "warnings": warnings,
        "checks": [check for check in checks if check["status"] == "fail" or check["check"] not in failed],
        "tables": [_with_list_of_checks(table) for table in part["tables"]],
        "figures": [{"name": PurePosixPath(figure["file"]).stem} | figure for figure in part["figures"]],
    }


def _raise_check(check: Json) -> Json:
    return check | {"check": str(check["check"]) or "unnamed", "status": _known_status(check["status"])}


def _ignored_failures(part: Json) -> list[Json]:
    """Return the failed checks that a release ignored: those spelt otherwise, or followed by a row of their name."""
    checks = part.get("checks", ())
    last_status = {check["check"]: check["status"] for check in checks}
    failed = [check for check in checks if _known_status(check["status"]) == "fail"]
    return [check for check in failed if last_status[check["check"]] != "fail"]


def _with_takes_withdrawn(advice: Json) -> Json:
    """Return the part `advice` with no advice in place of any take above 0."""
    advice = copy.deepcopy(advice)
    for stock in advice["facts"].get("stocks", ()):
        for take in stock["takes"]:
            if take["take"]:
                take.update(take=None, basis="no-advice", reasons=[IGNORED_FAILURE], steps=[])
    return advice


def _known_status(stored: object) -> str:
    status = str(stored).casefold()
    if status in CHECK_STATUSES:
        return status
    return _HARMLESS_STATUSES.get(status, "fail")


def _with_list_of_checks(table: Json) -> Json:
    """Mend a table's entry whose plugin gave the one check that it rests on as bare text."""
    if isinstance(table.get("rests_on"), str):
        return table | {"rests_on": [table["rests_on"]]}
    return table


def recorded_hashes(stored: Json) -> dict[str, str]:
    """Return the hash of each file that has one on record. The earliest formats have them for their inputs alone."""
    hashes = {}
    if stored["format"] <= _LAST_WITHOUT_HASHES:
        inputs = stored.get("inputs", {}).values()
        hashes = {entry["file"]: entry["sha256"] for entry in inputs if "sha256" in entry}
    return hashes | dict(stored.get("files", {}))


def files_without_hashes(stored: Json) -> set[str]:
    """Return the files that marmam wrote in a run whose format recorded no hashes."""
    if stored["format"] > _LAST_WITHOUT_HASHES:
        return set()
    entries = list(stored.get("inputs", {}).values())
    for part in stored["parts"].values():
        entries += [*part.get("tables", ()), *part.get("figures", ()), *part.get("inputs", ())]
    return {*_WRITTEN_WITHOUT_HASHES, *(entry["file"] for entry in entries)}


def sampling_of(record: RunRecord) -> Sampling | None:
    """Return how a run's draws were made, or None if an earlier marmam did not record that.

    An earlier import of R's own draws needs no such record, since nothing had been worked out from them.
    """
    if record.sampling is not None:
        return record.sampling
    if record.format <= _LAST_WITHOUT_HASHES or record.details.get("Draws") != "R's own, not replayed":
        return None
    return Sampling(
        imported=True,
        files=[name for name in record.files if name.startswith("r-draws")],
        convergence=record.convergence,
        warnings=record.fit.warnings,
        details=record.details,
    )


def given_settings(record: RunRecord, model: Model) -> dict[str, Any]:
    """Return the settings that repeat a run's fit under today's `model`, with the readings that it was made with."""
    given = {name: value for name, value in record.settings.items() if name not in record.resolved}
    return migrate(model, record.format, given)


def chosen_settings(part: Part, schema: type[Settings]) -> dict[str, Any]:
    """Return the settings that the user gave a projection or an evaluation, whose class of settings is `schema`."""
    if part.chosen is not None:
        return {name: part.settings[name] for name in part.chosen}
    # Format 1 kept every setting, and not which of them were the user's.
    from pydantic_core import to_jsonable_python

    fields = schema.model_fields
    usual = to_jsonable_python({name: field.get_default(call_default_factory=True) for name, field in fields.items()})
    return {name: value for name, value in part.settings.items() if name in fields and value != usual[name]}


def migrate(model: Model, version: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings stored in an earlier format, with the defaults of that time written out."""
    migrated = dict(settings)
    for correction in sorted(model.corrections, key=lambda correction: correction.format):
        if version <= correction.format:
            migrated = dict(correction.earlier) | migrated
    factor = model.settings.model_fields.get(RECOVERY_FACTOR)
    is_usual = factor is not None and factor.default == migrated.get(RECOVERY_FACTOR) == USUAL_RECOVERY_FACTOR
    if version <= _LAST_TO_PIN_THE_USUAL_FACTOR and is_usual:  # those wrote it out whether or not the user gave it
        del migrated[RECOVERY_FACTOR]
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


def newer_readings(record: RunRecord, model: Model) -> list[str]:
    """Say which of the settings that a run was given have a newer reading."""
    return notices(model, record.format, given_settings(record, model))


def notices_of_run(record: RunRecord) -> list[str]:
    """Return what the reader of an old run must be told, unless the run says so itself. Some of it needs its plugin."""
    if record.format == FORMAT_VERSION:
        return []
    from marmam.core._contract import find_model

    found = []
    if holds_earlier_advice(record):
        found.append(_EARLIER_ADVICE)
    if record.advice.predates_the_ledger:
        found.append(_PREDATES_THE_LEDGER)
    try:
        _, model, _ = find_model(record.model)
    except MarmamError:
        return found
    found += notices(model, record.format, migrate(model, record.format, record.settings))
    return [notice for notice in found if notice not in record.warnings]


def holds_earlier_advice(record: RunRecord) -> bool:
    """Say whether a run has a zone, a PBR or a quota that has not been through today's checks."""
    if "advice" in record.parts or record.batch is not None:
        return False
    return any(table.name in _TABLES_OF_EARLIER_ADVICE for table in record.tables)


def versions_of(record: RunRecord) -> dict[str, str]:
    """Return the versions of a run's software, with its format, which alone tells the earliest releases apart."""
    return {**record.versions, "run format": str(record.format)}


def earlier_zone(record: RunRecord) -> str:
    """Return the zone that a run with no part `advice` gave, or '' if it recorded none. A projection's is the later."""
    return str(record.part("projection").facts.get("zone") or record.fit.facts.get("zone") or "")


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
