"""The appendix from which a reviewer can repeat the analysis: its commands, settings, software and files."""

import json
from collections.abc import Iterator, Mapping

from marmam.core._reports.blocks import Block
from marmam.core._reports.language import Language
from marmam.core._reports.research.material import Material

_DIGITS_OF_A_HASH = 16


def repeating_appendix(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    record = material.run.manifest
    yield Block("paragraph", say("To repeat the analysis, run these commands in the run's folder."))
    yield Block("code", "\n".join(material.commands))
    if any(waiver.name not in record.settings.get("waive", ()) for waiver in record.advice.waivers):
        yield Block("paragraph", say("A waiver that was given after the fit must then be given again."))

    caption = say("Every setting of the fit that has a value. The random seed is {seed}.", seed=record.seed)
    if record.settings.get("extend"):
        caption += " " + say(
            "Chains are extended until they converge, so they may have run for longer than is set here."
        )
    yield _settings_table(record.settings, caption, language)
    if projection := record.part("projection").settings:
        yield _settings_table(projection, say("Every setting of the projection that has a value."), language)
    software = [[say("Software"), say("Version")], *map(list, record.versions.items())]
    yield Block("table", say("The software that made the fit."), software)
    if record.inputs:
        files = [[say("File"), "SHA-256"]]
        files += [[entry.file, entry.sha256[:_DIGITS_OF_A_HASH]] for entry in record.inputs.values()]
        yield Block("table", say("The input files, each with the start of its checksum."), files)


def shown_value(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _settings_table(settings: Mapping[str, object], caption: str, language: Language) -> Block:
    rows = [[language.say("Setting"), language.say("Value")]]
    rows += [[name, shown_value(value)] for name, value in settings.items() if value not in (None, "", [], {})]
    return Block("table", caption, rows)
