"""The values behind a node that JAGS rejects at a chain's start."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._statements import Node, Statement, defining, read_node, without_comments

type Arrays = Mapping[str, Array]

_DISCRETE = ("dbern", "dbin", "dbinom", "dpois", "dcat", "dnegbin", "dnbinom", "dmulti", "dhyper", "dbetabin")
_MOST_NODES = 12
_MOST_VALUES = 8
_MOST_TRIES = 6


class _Ancestor(NamedTuple):
    """The rejected node, or one that it depends on. `origin` says where its value came from, unless it is derived."""

    node: Node
    value: Array | None
    origin: str
    distribution: str


def explain_rejected_node(
    message: str, code: str, data: Arrays, inits: Arrays, start: Callable[[str], Arrays | str]
) -> list[str]:
    """Return lines that give the node's value, its parents', and the nodes that lack initial values.

    JAGS forgets the model when it rejects a node. So `start` is given the model without the offending statements,
    and returns all its values or another refusal.
    """
    code = without_comments(code)
    node = _rejected(message)
    statement = defining(node, code, data) if node else None
    if not node or not statement:
        return []
    values = {**inits, **data, **_all_values(message, code, data, start)}
    ancestors = _ancestors(node, code, data, inits, values)
    lines = []
    if known := [_described(one) for one in ancestors if one.value is not None]:
        lines.append(f"Values: {'; '.join(known)}")

    unknowns = [one for one in ancestors[1:] if one.distribution and one.origin != "data"]
    if "inconsistent" not in message or not unknowns or _impossible_anyway(node.value({**inits, **data}), statement):
        return lines
    # No rate makes a count impossible, unless it is 0 or 1.
    any_at_a_bound = any(_is_at_a_bound(one) for one in ancestors)
    any_discrete = any(one.distribution in _DISCRETE for one in unknowns)
    if any_at_a_bound or any_discrete or statement.distribution not in _DISCRETE:
        lines.append(_advice(node, unknowns))
    return lines


def _ancestors(rejected: Node, code: str, data: Arrays, inits: Arrays, values: Arrays) -> list[_Ancestor]:
    """Return the rejected node, and then its parents, back through derived nodes as far as the random ones."""
    found: dict[str, _Ancestor] = {}
    waiting = [rejected]
    while waiting and len(found) < _MOST_NODES:
        node = waiting.pop(0)
        if str(node) in found:
            continue
        statement = defining(node, code, data)
        distribution = statement.distribution if statement else ""
        if node.value(data) is not None:
            found[str(node)] = _Ancestor(node, node.value(data), "data", distribution)
        elif node.value(inits) is not None:
            found[str(node)] = _Ancestor(node, node.value(inits), "initial value", distribution)
        elif node is rejected:
            found[str(node)] = _Ancestor(node, None, "", distribution)
        else:
            found[str(node)] = _Ancestor(
                node, node.value(values), "chosen by JAGS" if distribution else "", distribution
            )
        if statement and (node is rejected or not statement.stochastic):
            waiting += statement.parents(values)
    return list(found.values())


def _is_at_a_bound(one: _Ancestor) -> bool:
    return one.origin != "data" and one.value is not None and bool(np.isin(one.value, (0, 1, np.inf)).any())


def _described(one: _Ancestor) -> str:
    assert one.value is not None
    text = f"{one.node} = {_written(one.value)}"
    return f"{text} ({one.origin})" if one.origin else text


def _rejected(message: str) -> Node | None:
    found = re.search(r"in node ([A-Za-z][\w.]*(?:\[[\d,:]+\])?)\s", message)
    return read_node(found[1], {}) if found else None


def _all_values(message: str, code: str, data: Arrays, start: Callable[[str], Arrays | str]) -> Arrays:
    for _ in range(_MOST_TRIES):
        node = _rejected(message)
        statement = defining(node, code, data) if node else None
        if not node or not statement or not statement.stochastic:
            break
        observed = node.name in data and not np.isnan(data[node.name]).any()
        # Data need no statement, but a loop cannot be empty.
        counters = f"[{','.join(statement.counters)}]" if statement.counters else ""
        harmless = f"unused.{statement.span[0]}{counters} <- 0" if observed else f"{statement.left} ~ dnorm(0, 1)"
        code = code[: statement.span[0]] + harmless + code[statement.span[1] :]
        if not isinstance(outcome := start(code), str):
            return outcome
        message = outcome
    return {}


def _impossible_anyway(value: Array | None, statement: Statement) -> bool:
    if value is None:
        return False
    if statement.distribution in ("dlnorm", "dgamma", "dbeta", "dexp", "dweib"):
        return bool((value <= 0).any() or (statement.distribution == "dbeta" and (value >= 1).any()))
    above = statement.distribution == "dbern" and (value > 1).any()
    return statement.distribution in _DISCRETE and bool(above or (value < 0).any() or (value % 1).any())


def _advice(node: Node, unknowns: list[_Ancestor]) -> str:
    """A count or a state, such as alive or dead, is a likelier cause than a rate."""
    suspects = [one for one in unknowns if one.distribution in _DISCRETE] or unknowns
    origins = {one.node.name: one.origin for one in suspects}
    if without_inits := [name for name, origin in origins.items() if origin != "initial value"]:
        return f"Give initial values for {' and '.join(without_inits)} under which {node} is possible."
    return f"Change the initial values of {' and '.join(origins)}, so that {node} is possible."


def _written(value: Array) -> str:
    numbers = [f"{number:.7g}".replace("nan", "NA") for number in value[:_MOST_VALUES].tolist()]
    if value.size == 1:
        return numbers[0]
    if value.size > _MOST_VALUES:
        numbers.append("...")
    return f"({', '.join(numbers)})"
