"""All that differs in what went into two runs: data, model, settings, checks, waivers and software."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from marmam.core._contract import RECOVERY_FACTOR
from marmam.core._runs import DifferenceCounts, RunRecord, versions_of
from marmam.core._verbs.comparing.data_differences import Difference, Kind, data_differences, difference
from marmam.core._verbs.comparing.side import Side

# The first is no assumption, and the others are compared as the advice has them.
_SHOWN_ELSEWHERE = ("title", "waive", "waived_for", "advice_year")
_HASH_SHOWN = 12
_NOT_CHOSEN = "left to its default"


def differences(old: Side, new: Side) -> list[Difference]:
    before = old.run.manifest
    after = new.run.manifest
    return [
        *data_differences(old.data, new.data),
        *_unequal("model", {"model": before.model}, {"model": after.model}),
        *_of_settings(old, new),
        *_unequal("setting", _advice_years(old), _advice_years(new)),
        *_of_projections(before, after),
        *_unequal("check", _statuses(before), _statuses(after)),
        *_unequal("waiver", _waivers(before), _waivers(after)),
        *software_differences(before, after),
    ]


def counted(found: Sequence[Difference], old: Side, new: Side) -> DifferenceCounts:
    def names(kind: Kind, change: str) -> list[str]:
        return list(dict.fromkeys(one.name for one in found if one.kind == kind and one.change == change))

    kinds = Counter(one.kind for one in found)
    rows = Counter(one.change for one in found if one.kind == "row")
    # Another model's tables may hold the same data in another form.
    is_one_model = old.run.model == new.run.model
    tables = {
        name: new.data.tables[name] for name in names("table", "added") if is_one_model and name in new.data.tables
    }
    years = {one.year for one in found if one.change == "added" and one.year is not None}
    # A default that follows the data is no choice of the analyst's.
    chosen = [one for one in found if one.kind == "setting" and one.item != _NOT_CHOSEN and one.name != "advice_year"]
    return DifferenceCounts(
        added=rows["added"] + sum(len(table.frame) for table in tables.values()),
        dropped=rows["dropped"],
        changed=rows["changed"],
        new_years=sorted(years.union(*(table.years for table in tables.values()))),
        new_in=[*names("row", "added"), *tables],
        revised_in=names("row", "changed"),
        other_data=kinds["column"] + kinds["table"] + kinds["value"] - len(tables),
        files=len({one.name for one in found if one.kind == "file"}),
        settings=list(dict.fromkeys(one.name for one in chosen)),
        checks=names("check", "changed"),
        waivers=kinds["waiver"],
        software=kinds["software"],
    )


def _unequal(kind: Kind, old: Mapping[str, str], new: Mapping[str, str], item: str = "") -> Iterator[Difference]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield difference(kind, name, item, old.get(name), new.get(name))


def _of_settings(old: Side, new: Side) -> Iterator[Difference]:
    before = old.run.manifest
    after = new.run.manifest
    old_values = _fit_settings(old)
    new_values = _fit_settings(new)
    if before.model != after.model:  # one model's defaults are no difference from another, which has no such settings
        shown = {*before.chosen, *after.chosen, *(old_values.keys() & new_values.keys())}
        old_values = {name: value for name, value in old_values.items() if name in shown}
        new_values = {name: value for name, value in new_values.items() if name in shown}
    for one in _unequal("setting", _entries(old_values), _entries(new_values)):
        is_left_unset = all(_is_left_unset(record, one.name) for record in (before, after))
        yield one._replace(item=_NOT_CHOSEN) if is_left_unset else one
    yield from _choice_of_recovery_factor(old, new)


def _is_left_unset(record: RunRecord, name: str) -> bool:
    return name in record.resolved or (name in record.settings and record.settings[name] is None)


def _fit_settings(side: Side) -> dict[str, Any]:
    """Return a run's settings. Those that did not yet exist have the values that repeat it, if its plugin can say."""
    record = side.run.manifest
    implied = {} if side.opened is None else side.opened.context.settings.model_dump(mode="json")
    return {**implied, **record.settings, "seed": record.seed}


def _choice_of_recovery_factor(old: Side, new: Side) -> Iterator[Difference]:
    """The usual factor is lowered for a small stock, and one that was chosen is not, so the same number may differ."""
    values = [side.run.manifest.settings.get(RECOVERY_FACTOR) for side in (old, new)]
    terms = [side.run.manifest.advice.terms for side in (old, new)]
    shown = [f"{values[0]}, {'chosen' if one.gave_recovery_factor else 'by default'}" for one in terms if one]
    if values[0] == values[1] and len(set(shown)) == 2:
        yield Difference("setting", RECOVERY_FACTOR, "", shown[0], shown[1])


def _of_projections(before: RunRecord, after: RunRecord) -> Iterator[Difference]:
    item = "of the projection"
    old = before.parts.get("projection")
    new = after.parts.get("projection")
    if old is None or new is None:
        rules = [{} if part is None else {"rule": _as_text(part.settings.get("rule"))} for part in (old, new)]
        yield from _unequal("setting", rules[0], rules[1], item)
        return
    # A setting that only one has is a default, unless it was chosen.
    shown = {*(old.chosen or ()), *(new.chosen or ()), *(old.settings.keys() & new.settings.keys())}
    if old.settings.get("seed") == before.seed and new.settings.get("seed") == after.seed:
        shown.remove("seed")
    values = [_entries({name: value for name, value in part.settings.items() if name in shown}) for part in (old, new)]
    chosen = {*(old.chosen or old.settings), *(new.chosen or new.settings)} if before.model == after.model else shown
    for one in _unequal("setting", values[0], values[1], item):
        is_chosen = one.name.partition(".")[0] in chosen or one.name == "seed"
        yield one if is_chosen or old.chosen is None or new.chosen is None else one._replace(item=_NOT_CHOSEN)
    yield from _unequal("table", _projection_inputs(before), _projection_inputs(after), item)


def _projection_inputs(record: RunRecord) -> dict[str, str]:
    inputs = record.part("projection").inputs
    return {one.file.rpartition("/")[2]: record.files.get(one.file, "")[:_HASH_SHOWN] for one in inputs}


def _entries(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return settings as text, with each entry of a table by itself. One that is unset is left out."""
    entries: dict[str, str] = {}
    for name, value in settings.items():
        if name in _SHOWN_ELSEWHERE or value is None:
            continue
        if isinstance(value, Mapping):
            entries |= {f"{name}.{key}": _as_text(entry) for key, entry in value.items() if entry is not None}
        else:
            entries[name] = _as_text(value)
    return entries


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, sort_keys=True)


def _advice_years(side: Side) -> dict[str, str]:
    years = [stock.advice_year for stock in side.answers.stocks if stock.advice_year is not None]
    year = max(years, default=side.run.manifest.settings.get("advice_year"))
    return {} if year is None else {"advice_year": str(year)}


def _statuses(record: RunRecord) -> dict[str, str]:
    return {one.check: one.status for one in record.checks}


def _waivers(record: RunRecord) -> dict[str, str]:
    return {one.name: one.reason for one in record.advice.waivers}


def software_differences(before: RunRecord, after: RunRecord) -> Iterator[Difference]:
    old = _software(before)
    new = _software(after)
    both = old.keys() & new.keys()  # one that a run did not record is not known to differ
    yield from (one for one in _unequal("software", old, new) if one.name in both)


def _software(record: RunRecord) -> dict[str, str]:
    versions = versions_of(record)
    if "JAGS" in record.details:
        versions["JAGS"] = str(record.details["JAGS"])
    if record.sampling is not None and record.sampling.code:
        versions["files of marmam and the plugin"] = record.sampling.code[:_HASH_SHOWN]
        for path, sha256 in record.sampling.other_model_files.items():
            versions[path] = sha256[:_HASH_SHOWN]
    return versions
