"""The values behind a node that JAGS rejects at a chain's start."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from marmam.core import Array
from marmam.jags._statements import Node, Statement, defining, read_node, without_comments

type Arrays = Mapping[str, Array]

_DISCRETE = ("dbern", "dbin", "dbinom", "dpois", "dcat", "dnegbin", "dnbinom", "dmulti", "dhyper", "dbetabin")
_MOST_NODES = 12
_MOST_VALUES = 8
_MOST_TRIES = 6


def explain(message: str, code: str, data: Arrays, inits: Arrays, start: Callable[[str], Arrays | str]) -> list[str]:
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
    shown: dict[str, str] = {}
    latent = {}
    waiting = [node]
    extreme = False
    while waiting and len(shown) < _MOST_NODES:
        if str(one := waiting.pop(0)) in shown:
            continue
        own = defining(one, code, data)
        value = one.value(values)
        origin = ""
        if (datum := one.value(data)) is not None:
            value = datum
            origin = "data"
        elif (initial := one.value(inits)) is not None:
            value = initial
            origin = "initial value"
        elif one is node:
            value = None
        elif own and own.stochastic:
            origin = "chosen by JAGS"
        if own and own.stochastic and one is not node and origin != "data":
            latent[one.name] = (own.distribution in _DISCRETE, origin == "initial value")
        if own and (one is node or not own.stochastic):
            waiting += own.parents(values)
        extreme |= origin != "data" and value is not None and bool(np.isin(value, (0, 1, np.inf)).any())
        shown[str(one)] = "" if value is None else f"{one} = {_written(value)}" + f" ({origin})" * bool(origin)
    lines = [f"Values: {'; '.join(known)}"] if (known := list(filter(None, shown.values()))) else []
    # No rate makes a count impossible, unless it is 0 or 1.
    suspect = extreme or statement.distribution not in _DISCRETE or any(discrete for discrete, _ in latent.values())
    if (
        "inconsistent" in message
        and latent
        and suspect
        and not _impossible_anyway(node.value({**inits, **data}), statement)
    ):
        lines.append(_advice(node, latent))
    return lines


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
        counters = f"[{','.join(statement.counters)}]" * bool(statement.counters)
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


def _advice(node: Node, latent: Mapping[str, tuple[bool, bool]]) -> str:
    """A count or a state, such as alive or dead, is a likelier culprit than a rate."""
    names = [name for name, (discrete, _) in latent.items() if discrete] or list(latent)
    if missing := [name for name in names if not latent[name][1]]:
        return f"Give initial values for {' and '.join(missing)} under which {node} is possible."
    return f"Change the initial values of {' and '.join(names)}, so that {node} is possible."


def _written(value: Array) -> str:
    numbers = [f"{number:.7g}".replace("nan", "NA") for number in value[:_MOST_VALUES].tolist()]
    return numbers[0] if value.size == 1 else f"({', '.join(numbers)}{', ...' * (value.size > _MOST_VALUES)})"
