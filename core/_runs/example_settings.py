"""An example's settings belong to its stock. They apply to an assessment only while the data are still that stock's."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from marmam.core._basics import InputError, resolve
from marmam.core._contract import Model, Settings
from marmam.core._inputs import InputTable, Source, estimate_of, read_table

_ROWS_REMEMBERED = 16
_DIGITS = 6


@dataclass(frozen=True)
class ExampleSettings:
    """The example's settings that apply, and what the user should know of them."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def data_hashes(model: Model, sources: Mapping[str, Source], settings: Settings) -> dict[str, str]:
    """Return, for each input, a hash of the file, followed by hashes of some rows if the table identifies the stock."""
    rows = _row_hashes(model, sources, settings)
    return {
        name: " ".join([source.sha256[:12], *sorted(rows.get(name, ()))[:_ROWS_REMEMBERED]])
        for name, source in sources.items()
    }


def _row_hashes(model: Model, sources: Mapping[str, Source], settings: Settings) -> dict[str, set[str]]:
    """A stock is known by its estimates, or else by its first table. Saving a file in another way changes no hash."""
    tables = [table for table in model.inputs if isinstance(table, InputTable) and table.name in sources]
    found = {}
    for table in [table for table in tables if estimate_of(table)] or tables[:1]:
        frame = read_table(table, sources[table.name], settings).frame
        needed = tuple(column.name for column in table.columns if column.required)
        kept = frame[sorted(name for name in frame if name.rstrip("0123456789") in needed)]
        found[table.name] = {
            hashlib.sha256(repr([_plain(cell) for cell in row]).encode()).hexdigest()[:_DIGITS]
            for row in kept.itertuples(index=False)
        }
    return found


def _plain(cell: object) -> str:
    return f"{cell:.5g}" if isinstance(cell, int | float) else str(cell)


def example_settings(
    model: Model, section: Mapping[str, Any], sources: Mapping[str, Source], own: Mapping[str, Any]
) -> ExampleSettings:
    """Decide on the section [example] of an assessment file. `own` are the settings that the user has given."""
    if not section:
        return ExampleSettings()
    name = section.get("name", "")
    offered = section.get("settings", {})
    stored = section.get("data", {})
    same_files = [key for key, mark in stored.items() if key in sources and sources[key].sha256.startswith(mark[:12])]
    if len(same_files) == len(stored) == len(sources):
        return ExampleSettings(offered)
    original = next((example.settings for example in model.examples if example.name == name), offered)
    edited = {key: value for key, value in offered.items() if _text(value) != _text(original.get(key))}
    undecided = {key: value for key, value in offered.items() if key not in edited and key not in own}
    how_to_keep = "To keep one whatever the data, move its line from [example.settings] to [settings]."
    notes = []
    if _same_stock(model, stored, sources, dict(offered) | dict(own)):
        if undecided:
            notes.append(
                f"The data have changed, but are still the stock of the example {name}, so its settings apply: "
                f"{_listed(undecided)}. {how_to_keep}"
            )
        return ExampleSettings(offered, notes)

    needed = _needed(model, undecided, edited | dict(own))
    said = f"The data are not the stock of the example {name}"
    if set_aside := {key: value for key, value in undecided.items() if key not in needed}:
        notes.append(f"{said}, so its settings were set aside: {_listed(set_aside)}. {how_to_keep}")
    if needed:
        notes.append(
            f"{said}, but the model cannot do without {_listed(needed)}, which was kept. Give your own stock's value "
            "under [settings]."
        )
    if same_files:
        notes.append(
            f"{said}, yet these inputs are still the example's own: {', '.join(same_files)}. Replace them, or take "
            "them out of [data]."
        )
    return ExampleSettings(edited | needed, notes)


def _same_stock(
    model: Model, stored: Mapping[str, str], sources: Mapping[str, Source], values: Mapping[str, object]
) -> bool:
    try:
        rows = _row_hashes(model, sources, resolve(model.settings, values, {}))
    except InputError:  # the fit will say what is wrong
        return False
    remain = [row in rows.get(name, ()) for name, mark in stored.items() for row in mark.split()[1:]]
    if not remain:
        return all(name in sources and sources[name].sha256.startswith(mark) for name, mark in stored.items())
    return sum(remain) > len(remain) / 2


def _needed(model: Model, offered: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the settings one by one, and return those without which the rest are refused."""

    def valid(values: Mapping[str, Any]) -> bool:
        try:
            resolve(model.settings, {**values, **own}, {})
        except InputError:
            return False
        return True

    if valid({}) or not valid(offered):
        return {}
    kept = dict(offered)
    for key in offered:
        if valid(rest := {name: value for name, value in kept.items() if name != key}):
            kept = rest
    return kept


def _text(value: object) -> str:
    """Write a value so that it reads the same from a plugin's code and from a file."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_text(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if type(value) in (int, float) else str(value)


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(key if len(_text(value)) > 40 else f"{key} = {_text(value)}" for key, value in settings.items())
