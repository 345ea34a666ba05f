"""Formulas in a reader's language: priors such as `Normal(mean = 0, sd = sigma), x > 0`, and lines of symbols.

A catalogue gives a distribution's or a function's name as `Normal()`, and an argument's as `mean =`. Any other name is
a parameter's, and is kept, as are subscripts.
"""

import re
from collections.abc import Callable, Mapping

from marmam.core._reports.text_patterns import FIGURE

_SCRIPT = r"[_^]{[^}]*}|\[[^\]]*]"
_DISTRIBUTION = re.compile(r"(?P<family>[A-Z][\w -]*)(?P<rest>\(\w+ = .+\)(?:, .*x [<>≤≥].+)?)")
_PROSE = re.compile(r"[^\W\d] [^\W\d]")
_SAME_IN_ANY_LANGUAGE = re.compile(rf"{_SCRIPT}|\b(?:exp|ln|log|logit|invlogit|max|min|sqrt|CV|Pr)(?![^\W_])")
_FUNCTION = re.compile(r"[A-Za-z][\w.]*(?=\()")
_ARGUMENT = re.compile(r"[A-Za-z]\w* =(?= )")
_NUMBER_OR_COMMA = re.compile(rf"(?P<script>{_SCRIPT})|(?P<comma>, )|{FIGURE.pattern}")
_DECIMAL_POWER = re.compile(r"(?<=\^{)\d+\.\d+(?=})")


def translated_formula(text: str, messages: Mapping[str, str], number: Callable[[str], str]) -> str | None:
    """Translate a formula, whose numbers are written by `number`. Return None for any other text."""
    if _is_only_symbols(text):
        return _with_numbers(text, number)
    distribution = _DISTRIBUTION.fullmatch(text)
    if not distribution or _PROSE.search(distribution["rest"]):
        return None
    family, rest = distribution.groups()
    # A function within an argument, such as log(), needs no entry. The distribution and its arguments do.
    if any(entry not in messages for entry in (f"{family}()", *_ARGUMENT.findall(rest))):
        return None

    def name_of(function: str) -> str:
        return messages.get(f"{function}()", function).removesuffix("()")

    rest = _FUNCTION.sub(lambda function: name_of(function[0]), rest)
    rest = _ARGUMENT.sub(lambda argument: messages[argument[0]], rest)
    return name_of(family) + _with_numbers(rest, number)


def with_decimal_powers(text: str, number: Callable[[str], str]) -> str:
    """Write a power such as ^{2.4} by `number`. A catalogue cannot, since it must keep what is in braces."""
    return _DECIMAL_POWER.sub(lambda power: number(power[0]), text)


def _is_only_symbols(text: str) -> bool:
    has_a_relation = re.search(r" [=~∝] ", text)
    has_words = re.search(r"[A-Za-z]{2}", _SAME_IN_ANY_LANGUAGE.sub(" ", text))
    return bool(has_a_relation) and not has_words


def _with_numbers(text: str, number: Callable[[str], str]) -> str:
    """Write a formula's numbers. Where the comma is the decimal mark, a semicolon parts the arguments."""
    separator = "; " if "," in number("0.5") else ", "

    def written(found: re.Match[str]) -> str:
        if found["script"]:
            return with_decimal_powers(found[0], number)
        return separator if found["comma"] else number(found[0])

    return _NUMBER_OR_COMMA.sub(written, text)
