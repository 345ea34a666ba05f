"""The table `differences`, short enough for a document and in its language."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from marmam.core._basics import gettext_noop
from marmam.core._reports import Block, Language

_MOST_OF_ONE_NAME = 8  # rows of one table or lines of one file. More are only counted.
_MOST_ROWS = 45
_KINDS = {
    "row": gettext_noop("Row of the table {name}"),
    "column": gettext_noop("Column of the table {name}"),
    "table": gettext_noop("Table {name}"),
    "value": gettext_noop("Value in the file {name}"),
    "file": gettext_noop("File {name}"),
    "model": gettext_noop("Model"),
    "setting": gettext_noop("Setting {name}"),
    "check": gettext_noop("Check {name}"),
    "waiver": gettext_noop("Waiver of {name}"),
    "software": gettext_noop("Software: {name}"),
}
_CHANGES = {"added": gettext_noop("Addition"), "dropped": gettext_noop("Deletion"), "changed": gettext_noop("Revision")}
_STATUSES = {
    "pass": gettext_noop("check passed"),
    "caution": gettext_noop("caution given"),
    "fail": gettext_noop("check failed"),
    "untested": gettext_noop("not tested"),
}


def difference_blocks(differences: pd.DataFrame, language: Language) -> list[Block]:
    say = language.say
    rows: list[list[str]] = []
    for _, of_one_name in differences.groupby(["kind", "name", "change"], sort=False):
        rows += _rows(of_one_name.to_dict("records"), language)
    if not rows:
        return []
    caption = say("What differs in the data, the settings and the software.")
    if len(rows) < len(differences) or len(rows) > _MOST_ROWS:
        caption += " " + say("This is a summary. The command marmam compare lists every difference.")
    headings = [say("What differs"), say("Where"), say("Kind of change"), say("Before"), say("After")]
    return [Block("table", caption, [headings, *rows[:_MOST_ROWS]])]


def _rows(alike: list[Mapping[Any, Any]], language: Language) -> Iterator[list[str]]:
    first = alike[0]
    name = language.stored.name(first["name"]) if first["kind"] == "software" else first["name"]
    what = language.say(_KINDS[first["kind"]], name=name)
    change = language.say(_CHANGES[first["change"]])
    if len(alike) > _MOST_OF_ONE_NAME:
        yield [what, language.say("{count} in all", count=language.number(len(alike))), change, "", ""]
        return
    for one in alike:
        values = [one["old"], one["new"]]
        if one["kind"] == "check":
            values = [language.say(_STATUSES[status]) if status else "" for status in values]
        if one["kind"] == "table":
            values = [language.stored.name(size) for size in values]
        is_the_hosts_words = one["kind"] in ("setting", "file", "table")
        yield [what, language.stored.name(one["item"]) if is_the_hosts_words else one["item"], change, *values]
