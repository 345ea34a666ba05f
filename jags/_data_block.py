"""Models whose `data` block draws random numbers. Left alone, each chain's process would draw its own data."""

import re
from dataclasses import replace
from typing import Any

from marmam.core import Context
from marmam.jags._chains import Chains, Values


def share_random_data(context: Context[Any], chains: Chains, data: Values) -> Values:
    """If the parsed model draws data, draw them once, and leave the chains parsed without the block."""
    code = re.sub(r"#[^\n]*|/\*.*?\*/", _blank, chains.model.code, flags=re.S)
    block = re.search(r"\bdata\s*\{.*\}(?=\s*model\s*\{)", code, flags=re.S)
    if not block or "~" not in block[0]:
        return data
    context.warn("The model's data block draws random numbers that JAGS seeds itself, so this fit cannot be repeated.")
    generated = chains.generate_data(data)
    chains.model = replace(chains.model, code=code[: block.start()] + _blank(block) + code[block.end() :])
    variables = chains.parse()
    return {name: value for name, value in {**data, **generated}.items() if name in variables}


def _blank(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")  # errors keep their line numbers
