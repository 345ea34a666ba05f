"""The user's own words in a run, which are never translated: names of colonies and of nodes, titles and reasons."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from marmam.core._basics import MarmamError
from marmam.core._contract import Example
from marmam.core._runs import StoredRun, TableEntry, read_table

_MOST_BYTES_READ = 2_000_000


def users_names(run: StoredRun, examples: Iterable[Example] = ()) -> set[str]:
    """Return the texts that a run's user gave, in its tables, its other files and its settings.

    An assessment may have been started from one of its model's `examples`. A title or a reason that still has the
    example's wording is the plugin's text, and not the user's.
    """
    record = run.manifest
    readings = [entry for part in record.parts.values() for entry in part.readings]
    names = {waiver.reason for waiver in record.advice.waivers}
    if run.title != record.title:
        names.add(run.title)
    for name in record.chosen or ():
        if isinstance(setting := record.settings.get(name), Mapping):
            names.update(_texts_within(setting))
    for example in examples:
        names.difference_update(_texts_within(example.settings))
    if record.batch is not None and "fits" in run.table_names:
        names.update(run.table("fits").query("kind == 'variant'").fit)
    for entry in readings:
        names.update(_text_cells(run, entry))
    tables = {entry.name for entry in readings}
    for name, given in record.inputs.items():
        if name not in tables and not record.labels:  # a model with words for its quantities has none of the user's
            names.update(_names_in_code(run, given.file))
    return names


def _text_cells(run: StoredRun, entry: TableEntry) -> Iterator[str]:
    with suppress(MarmamError, OSError):
        frame = read_table(run.file(entry.file), entry.columns)
        for name, kind in entry.columns.items():
            if kind == "text":
                yield from map(str, frame[name].dropna().unique())


def _names_in_code(run: StoredRun, file: str) -> list[str]:
    """Return the names that a file such as a JAGS model uses, outside its comments."""
    if not run.has(file):
        return []
    with run.file(file).open("rb") as stream:
        content = stream.read(_MOST_BYTES_READ)
    if b"\0" in content:  # it is no text
        return []
    code = re.sub(r"#.*|/\*(?s:.*?)\*/", "", content.decode("utf-8", errors="replace"))
    return re.findall(r"(?<![\w.])[A-Za-z][\w.]*", code)


def _texts_within(setting: object) -> Iterator[str]:
    """Yield the values of a setting that is a table, such as the names of regions, but not its keys."""
    if isinstance(setting, str):
        yield setting
    elif isinstance(setting, Mapping):
        yield from _texts_within(list(setting.values()))
    elif isinstance(setting, list):
        for item in setting:
            yield from _texts_within(item)
