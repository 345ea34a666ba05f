"""A catalogue's entries as patterns that finished English can be matched to.

An entry has slots of one of two kinds. Numbered ones, such as {0}, stand for all its numbers, dates and quoted code
names, in order. Named ones stand for any text. What fills {text} or {text_2} is translated in turn, and what fills
{own} or {own_2} is the user's, and is kept.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from marmam.core._basics import MONTHS

DATE = rf"\d\d? (?:{'|'.join(MONTHS)})\b(?: \d{{4}})?"
FIGURE = re.compile(rf"(?<![\w.-])(?:{DATE}|[+-]?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e[+-]\d+)?%?)(?!\w|\.\d)")
NAME_OR_FIGURE = re.compile(rf"(?<!\w)'[A-Za-z][\w.]*'(?!\w)|{FIGURE.pattern}")
USERS_SLOT = "own"
_TEXT_SLOT = "text"
_NAMED_SLOT = re.compile(r"{([a-z]\w*)}")


def with_numbered_slots(text: str, slot: re.Pattern[str] = NAME_OR_FIGURE) -> str:
    """Return the entry that a text would have in a catalogue, with {0}, {1} and so on where `slot` matches."""
    *before_each_slot, ending = slot.split(text)
    return "".join(f"{words}{{{number}}}" for number, words in enumerate(before_each_slot)) + ending


@dataclass(frozen=True)
class Template:
    """An entry with named `slots`. Its `words` are what stands before, between and after them."""

    words: Sequence[str]
    slots: Sequence[str]
    translation: str

    def fillings(self, text: str) -> Iterator[dict[str, str]]:
        """Yield each way of filling the slots that gives this text."""
        opening, *others = self.words
        if text.startswith(opening) and text.endswith(others[-1]):
            for values in _between(text[len(opening) :], others):
                yield dict(zip(self.slots, values, strict=True))


def _between(text: str, words: Sequence[str]) -> Iterator[list[str]]:
    """Yield each way of cutting a text into pieces that are followed by these words."""
    following, *later = words
    if not later:
        if text.endswith(following) and text != following:
            yield [text.removesuffix(following)]
        return
    for found in re.finditer(re.escape(following), text):
        if found.start():
            for rest in _between(text[found.end() :], later):
                yield [text[: found.start()], *rest]


def templates_of(messages: dict[str, str]) -> list[Template]:
    """Return the entries that have named slots. Those with the most words come first, as they are the surest."""
    templates = []
    for english, translation in messages.items():
        pieces = _NAMED_SLOT.split(english)
        words = pieces[0::2]
        slots = pieces[1::2]
        has_other_braces = any("{" in piece for piece in words)
        # The host's other phrases are pieces of particular sentences, and are worded to follow on in those.
        stands_alone = english.endswith(".") or all(slot.startswith((_TEXT_SLOT, USERS_SLOT)) for slot in slots)
        if slots and any(words) and stands_alone and not has_other_braces:
            templates.append(Template(words, slots, translation))
    return sorted(templates, key=lambda template: -len("".join(template.words)))
