"""Just enough of the JAGS language to find the statement that defines a node, and the nodes that it uses."""

import ast
import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from marmam.core import Array

_NAME = r"(?<![\w.])[A-Za-z][\w.]*"
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}

type Index = tuple[int | slice, ...]


@dataclass(frozen=True)
class Node:
    """A variable, or part of one. Its index counts from 1, and a slice includes both ends."""

    name: str
    index: Index = ()

    def __str__(self) -> str:
        parts = [(f"{i.start}:{i.stop}" if i.start else "") if isinstance(i, slice) else str(i) for i in self.index]
        return self.name + (f"[{','.join(parts)}]" if parts else "")

    def value(self, values: Mapping[str, Array]) -> Array | None:
        """Return its value, or None if none of it is known."""
        at = tuple(slice((i.start or 1) - 1, i.stop) if isinstance(i, slice) else i - 1 for i in self.index)
        try:
            found = np.ravel(values[self.name][at], order="F")
        except (KeyError, IndexError):
            return None
        return None if np.isnan(found).all() or 0 in self.index else found


@dataclass(frozen=True)
class Statement:
    """`span` is the whole statement's place in the code, and `counters` the loops' values that give the node."""

    left: str
    right: str
    stochastic: bool
    span: tuple[int, int]
    counters: Mapping[str, Array]

    @property
    def distribution(self) -> str:
        return self.right.partition("(")[0].strip() if self.stochastic else ""

    def parents(self, values: Mapping[str, Array]) -> list[Node]:
        found = (read_node(text, {**values, **self.counters}) for text, _, _ in _references(self.right))
        return list({str(node): node for node in found if node and node.name not in self.counters}.values())


def without_comments(code: str) -> str:
    """Blank the comments, so that all else keeps its place."""
    return re.sub(r"#[^\n]*|/\*.*?\*/", lambda match: re.sub(".", " ", match[0]), code, flags=re.S)


def read_node(text: str, values: Mapping[str, Array]) -> Node | None:
    """Read `x[i, t - 1]`, or return None if its index cannot be worked out from `values`."""
    name, _, rest = text.partition("[")
    try:
        return Node(name.strip(), tuple(_subscript(part, values) for part in _split(rest[:-1], ",")) if rest else ())
    except (ValueError, SyntaxError, OverflowError):
        return None


def defining(node: Node, code: str, values: Mapping[str, Array]) -> Statement | None:
    """Return the statement that defines a node. Where several could, it is the one with the fewest counters."""
    found = []
    for text, start, end in _references(code):
        relation = re.compile(r"\s*\)?\s*(~|<-|=(?!=))").match(code, end)
        if text.partition("[")[0].strip() != node.name or not relation:
            continue
        counters = {}
        for part, at in zip(_split(text.partition("[")[2][:-1], ","), node.index, strict=False):
            simple = re.fullmatch(rf"\s*\(?({_NAME})\s*([+-]\s*\d+)?\)?\s*", part)
            if simple and simple[1] not in values and isinstance(at, int):
                counters[simple[1]] = np.array([at - int("".join((simple[2] or "0").split()))], float)
        defined = read_node(text, {**values, **counters})
        if defined and all(
            isinstance(a, slice) or isinstance(b, slice) or a == b
            for a, b in zip(defined.index, node.index, strict=False)
        ):
            stop = _end_of_expression(code, relation.end())
            found.append(Statement(text, code[relation.end() : stop], relation[1] == "~", (start, stop), counters))
    return min(found, key=lambda statement: len(statement.counters), default=None)


def _references(text: str) -> Iterator[tuple[str, int, int]]:
    """Yield each variable with its subscript, and where it starts and ends. Those within subscripts follow."""
    for name in re.finditer(rf"(?>{_NAME})(?!\s*\()(\s*\[)?", text):
        end = name.end()
        while name[1] and end < len(text) and text.count("[", name.start(), end) > text.count("]", name.start(), end):
            end += 1
        yield text[name.start() : end], name.start(), end


def _end_of_expression(code: str, start: int) -> int:
    depth = 0
    last = "+"
    for at, character in enumerate(code[start:], start):
        depth += (character in "([") - (character in ")]")
        goes_on = last in "+-*/^%&|<>=" or re.compile(r"\s*([-+*/^]|[TI]\s*\()").match(code, at)
        if not depth and (character in ";}" or (character == "\n" and not goes_on)):
            return at
        last = last if character.isspace() else character
    return len(code)


def _split(text: str, mark: str) -> list[str]:
    parts = [""]
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == mark and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _subscript(text: str, values: Mapping[str, Array]) -> int | slice:
    if not text.strip():
        return slice(None)
    # JAGS' names may hold dots, or be Python's keywords, so they are parsed as strings.
    quoted = (re.sub(rf"({_NAME})", r'["\1"]', " ".join(end.split())) for end in _split(text, ":"))
    ends = [_whole_number(ast.parse(end, mode="eval").body, values) for end in quoted]
    return ends[0] if len(ends) == 1 else slice(*ends[:2])


def _whole_number(tree: Any, values: Mapping[str, Array]) -> int:
    match tree:
        case ast.Constant(value=int(number)):
            return number
        case ast.BinOp() if type(tree.op) in _OPERATORS:
            return int(_OPERATORS[type(tree.op)](_whole_number(tree.left, values), _whole_number(tree.right, values)))
        case ast.List(elts=[ast.Constant(value=str(name))]):
            found = Node(name).value(values)
        case ast.Subscript(value=ast.List(elts=[ast.Constant(value=str(name))]), slice=inner):
            parts = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            found = Node(name, tuple(_whole_number(part, values) for part in parts)).value(values)
        case _:
            found = None
    if found is None or found.size != 1:
        raise ValueError("not a known whole number")
    return int(found[0])
