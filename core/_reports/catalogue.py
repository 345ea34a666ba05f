"""A language's translations, from gettext files named `CODE.po`.

They are under `locale`, beside this module or in a plugin's package. That may have a folder for each subject.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from marmam.core._basics import InputError, MarmamError
from marmam.core._reports.conventions import ENGLISH, as_tag, without_region


class Catalogue:
    """The translations into the language with some `code`, from the host's files and those of some `packages`.

    Attributes:
        code: The language's code, as its file spells it.
        messages: Each translation, by its English.
        untranslated: The texts that have had to stay in English.
    """

    def __init__(self, code: str, packages: Sequence[Path]) -> None:
        folders = [Path(__file__).parent, *packages]
        files = [path for folder in folders for path in sorted(folder.glob("locale/**/*.po"))]
        known = {as_tag(name): name for name in (ENGLISH, *(path.stem for path in files))}
        # A region's catalogue, such as pt-BR, adds to its language's. Without one, the language's own serves.
        tags = dict.fromkeys([without_region(as_tag(code)), as_tag(code)])
        wanted = [tag for tag in tags if tag in known]
        if not wanted:
            codes = ", ".join(sorted(known.values()))
            raise InputError(f"There is no catalogue for the language '{code}'. There are: {codes}.")
        self.code = known[wanted[-1]]
        self.untranslated: list[str] = []
        self.messages: dict[str, str] = {}
        for tag in wanted:
            for path in files:
                if as_tag(path.stem) == tag:
                    self.messages |= _read(path)

    def say(self, message: str, **values: object) -> str:
        """Translate one of the host's own sentences, and fill it in."""
        if self.code != ENGLISH and message not in self.messages:
            self.untranslated.append(message)
        return self.messages.get(message, message).format(**values)


def _read(path: Path) -> dict[str, str]:
    from babel.messages.pofile import PoFileError, read_po

    try:
        with path.open("rb") as stream:
            # A fuzzy entry is a tool's guess, which nobody has confirmed.
            confirmed = [one for one in read_po(stream, abort_invalid=True) if one.id and not one.fuzzy]
    except (OSError, ValueError, PoFileError) as error:
        raise MarmamError(f"{path} cannot be read as a catalogue: {error}") from None
    messages = {str(one.id): str(one.string) for one in confirmed if one.string}
    for english, translated in messages.items():
        if _parts_in_braces(translated) != _parts_in_braces(english):
            raise MarmamError(f"{path}: the translation of '{english}' must have the same parts in braces.")
    return messages


def _parts_in_braces(text: str) -> set[str]:
    return set(re.findall(r"{[^}]*}?", text))
