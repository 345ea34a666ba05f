"""The text that R's `dump` and `dput` write. It is parsed, never evaluated."""

import itertools
import re
from collections import Counter
from typing import NamedTuple, NoReturn

import numpy as np

from marmam.core import Array, InputError, Source
from marmam.core._basics import CELLS, NESTING
from marmam.r._values import RValue, from_python, named_list

_TOKENS = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
      | (?P<vector>c\((?=[^()]{200})[-+\d\s.,eELNAnrflTRUFSIa_]*+\))
      | (?P<number>0[xX][0-9a-fA-F.]+(?:[pP][+-]?\d+)?L?|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?L?)
      | (?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`\n]+`)
      | (?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<symbol><-|.)""",
    re.X | re.S,
)
_CONSTANTS = {"TRUE": 1.0, "FALSE": 0.0, "Inf": np.inf} | dict.fromkeys(
    ("NA", "NA_integer_", "NA_real_", "NaN"), np.nan
)
_MOST_TOKENS = 1_000_000
_EMPTY = ("numeric", "double", "integer", "logical", "character")
_UNCHANGED = ("as.integer", "as.numeric", "as.double")
_OLD_ATTRIBUTES = {".Dim": "dim", ".Dimnames": "dimnames", ".Names": "names", ".Label": "levels"}
_ATTRIBUTES = ("", ".Data", "class", *_OLD_ATTRIBUTES, *_OLD_ATTRIBUTES.values())
_USE_IMPORT = (
    "marmam reads this file as data and never runs it. To use a function, such as one that draws initial values, "
    "run the whole script with: marmam import SCRIPT.R"
)

type Arguments = list[tuple[str, RValue]]


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


def parse_dump(source: Source) -> tuple[RValue, bool]:
    """Return the file's one bare value, or else its assignments as a named list; and whether it was the latter."""
    return _Parser(source).file()


class _Parser:
    def __init__(self, source: Source) -> None:
        self._name = source.name
        self._text = source.text()
        found = (
            _Token(str(m.lastgroup), m[0], m.start()) for m in _TOKENS.finditer(self._text) if m.lastgroup != "space"
        )
        self._tokens = list(itertools.islice(found, _MOST_TOKENS + 1))
        if len(self._tokens) > _MOST_TOKENS:
            raise InputError(f"{self._name} has too many parts to read as text. Save its objects with saveRDS().")
        self._tokens += [_Token("end", "the end of the file", len(self._text.rstrip()))] * 2
        self._at = 0
        self._bare = False
        self._in_ranges = 0.0

    def file(self) -> tuple[RValue, bool]:
        if self._next.kind == "end":
            raise InputError(f"{self._name} is empty.")
        if self._tokens[1].text not in ("<-", "="):
            self._bare = True
            value = self._value(0)
            if self._next.kind != "end":
                self._fail(f"unexpected {self._next.text}")
            return value, False
        members: dict[str, RValue] = {}
        while self._next.kind != "end":
            if self._next.kind not in ("name", "text") or self._tokens[self._at + 1].text not in ("<-", "="):
                self._fail(f"expected an assignment such as x <- 1, but found {self._next.text}")
            name = self._next.text.strip("`\"'")
            if name in members:
                self._fail(f"'{name}' is assigned twice")
            self._at += 2
            members[name] = self._value(0)
            self._accept(";")
        return named_list(members), True

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _accept(self, symbol: str) -> bool:
        found = self._next.text == symbol
        if found:
            self._at += 1
        return found

    def _fail(self, problem: str, token: _Token | None = None) -> NoReturn:
        if token is None:
            token = self._next
        line = self._text.count("\n", 0, token.offset) + 1
        advice = (
            "This file is read as data and never run. Write the values in R with dump() or saveRDS(), or let R run "
            "the whole script with: marmam import SCRIPT.R"
        )
        is_function = token.text in ("function", "\\")
        raise InputError(f"{self._name}, line {line}: {problem}. {_USE_IMPORT if is_function else advice}")

    def _value(self, depth: int) -> RValue:
        token = self._next
        if depth > NESTING:
            self._fail(f"values are nested more than {NESTING} deep")
        if token.kind == "vector":
            self._at += 1
            return RValue(self._vector(token))
        if token.kind == "text":
            self._at += 1
            return from_python(re.sub(r"\\([\\\"'])", r"\1", token.text[1:-1]))
        if token.text in ("NULL", "NA_character_"):
            self._at += 1
            return RValue(None if token.text == "NULL" else np.array([None]))
        if token.kind == "name" and self._tokens[self._at + 1].text == "(":
            if token.text not in ("c", "list", "structure", *_EMPTY, *_UNCHANGED):
                self._fail(f"{token.text}() is code, not data")
            self._at += 2
            return self._call(token, self._arguments(depth + 1, token.text == "structure"))
        first = self._number()
        if not self._accept(":"):
            return RValue(np.array([first]))
        last = self._number()
        self._in_ranges += abs(last - first)
        if not self._in_ranges < CELLS:
            self._fail(f"a range needs two numbers, and a file's ranges may hold {CELLS:,} between them", token)
        return RValue(first + np.sign(last - first) * np.arange(int(abs(last - first) + 1e-10) + 1))

    def _vector(self, token: _Token) -> Array:
        """Read a long run of plain numbers, which is one token so that it takes little memory."""
        self._in_ranges += token.text.count(",")
        if self._in_ranges > CELLS:
            self._fail(f"a file may hold {CELLS:,} numbers", token)

        def value(item: re.Match[str]) -> float:
            text = item[1].strip()
            try:
                return _CONSTANTS[text] if text in _CONSTANTS else float(text.removesuffix("L").replace("_", "!"))
            except ValueError:
                self._fail(f"'{text[:40]}' is not a number", token._replace(offset=token.offset + item.end()))

        return np.fromiter(map(value, re.compile(r"([^,)]*)[,)]").finditer(token.text, 2)), float)

    def _number(self) -> float:
        sign = -1.0 if self._accept("-") else 1.0
        self._accept("+")
        token = self._next
        if token.kind != "number" and token.text not in _CONSTANTS:
            self._fail(f"expected a value, but found {token.text}")
        self._at += 1
        digits = token.text.removesuffix("L")
        try:
            if digits[:2].lower() == "0x":
                return sign * float.fromhex(digits)
            return sign * (float(digits) if token.kind == "number" else _CONSTANTS[token.text])
        except (ValueError, OverflowError):
            self._fail(f"{token.text} is not a number", token)

    def _arguments(self, depth: int, attributes: bool) -> Arguments:
        arguments: Arguments = []
        while not self._accept(")"):
            if arguments and not self._accept(","):
                self._fail(f"expected a comma or a closing bracket, but found {self._next.text}")
            name = ""
            if self._next.kind in ("name", "text") and self._tokens[self._at + 1].text == "=":
                name = self._next.text.strip("`\"'")
                self._at += 2
            if attributes and arguments and name not in _ATTRIBUTES:
                self._pass_over()
            else:
                arguments.append((name, self._value(depth)))
        return arguments

    def _pass_over(self) -> None:
        """Skip an attribute that does not bear on the values. It may be code, such as an xtabs' call."""
        depth = 0
        while depth or self._next.text not in (",", ")"):
            if self._next.kind == "end":
                self._fail("expected a closing bracket, but found the end of the file")
            if self._next.text in ("(", "[", "{"):
                depth += 1
            elif self._next.text in (")", "]", "}"):
                depth -= 1
            self._at += 1

    def _call(self, function: _Token, arguments: Arguments) -> RValue:
        names = [name for name, _ in arguments]
        values = [value for _, value in arguments]
        if function.text == "list":
            if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
                self._fail(f"the list has '{repeated[0]}' twice", function)
            return RValue(values).with_attributes(names=names) if any(names) else RValue(values)
        if function.text == "structure" and arguments:
            return self._structure(function, arguments)
        if function.text == "c" and not any(isinstance(value.data, list) for value in values):
            parts = [value.data for value in values if isinstance(value.data, np.ndarray)]
            return RValue(np.concatenate(parts) if parts else None)
        numbers = values[0].array() if len(values) == 1 and values[0].is_numeric else None
        if numbers is not None and function.text in _UNCHANGED:
            if function.text == "as.integer":
                numbers = np.trunc(numbers)
            return RValue(numbers.ravel(order="F"))
        if numbers is None or numbers.tolist() != [0]:
            self._fail(f"this use of {function.text}() is not one that dump() writes", function)
        return RValue(np.empty(0))

    def _structure(self, function: _Token, arguments: Arguments) -> RValue:
        (label, content), *rest = arguments
        if label not in ("", ".Data") or content.data is None:
            self._fail("structure() must start with its values", function)
        value = RValue(content.data, {**content.attributes, **{_OLD_ATTRIBUTES.get(n, n): v for n, v in rest}})
        if "dim" in value.attributes:
            sizes = np.asarray(value.attributes["dim"].data)
            whole = value.attributes["dim"].is_numeric and sizes.size and ((sizes >= 0) & (sizes % 1 == 0)).all()
            if not whole or sizes.prod() != len(content.data) or sizes.size > 32:
                self._fail(f"{len(content.data)} values do not fill the dimensions given", function)
            if self._bare and label and (sizes > 1).sum() > 1:
                self._fail(
                    "this is WinBUGS' format, whose arrays run by row. Read it with rjags' read.bugsdata", function
                )
        return value
