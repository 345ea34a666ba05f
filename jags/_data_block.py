"""Models whose `data` block draws random numbers. Left alone, each chain's process would draw its own data."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from marmam.core import Context
from marmam.jags._chains import Chains, Values
from marmam.jags._statements import without_comments


def share_random_data(context: Context[Any], chains: Chains, data: Values) -> Values:
    """If the parsed model draws data, draw them once, and leave the chains parsed without the block."""
    code = without_comments(chains.model.code)
    block = re.search(r"\bdata\s*\{.*\}(?=\s*model\s*\{)", code, flags=re.S)
    drawn = re.findall(r"([A-Za-z][\w.]*)\s*(?:\[[^~\n;{}]*\])?\s*~", block[0]) if block else []
    if not block or all(name in data and np.isfinite(data[name]).all() for name in drawn):
        return data
    context.warn("The model's data block draws random numbers that JAGS seeds itself, so this fit cannot be repeated.")
    generated = chains.generate_data(data)
    chains.model = replace(chains.model, code=code[: block.start()] + _blank(block) + code[block.end() :])
    variables = chains.parse()
    return {name: value for name, value in {**data, **generated}.items() if name in variables}


def _blank(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")  # errors keep their line numbers
