"""Models whose `data` block draws random numbers. Left alone, each chain's process would draw its own data."""

from dataclasses import replace

import numpy as np

from marmam.core import Context
from marmam.jags._chains import Chains
from marmam.jags._settings import JagsSettings
from marmam.jags._values import Values


def share_random_data(context: Context[JagsSettings], chains: Chains, data: Values) -> Values:
    """If the parsed model draws data, draw them once, and leave the chains parsed without the block."""
    program = chains.model.program
    if program is None or program.data_block is None:
        return data
    drawn = [one.target.name for one in program.relations if one.in_data_block and one.is_stochastic]
    if all(name in data and np.isfinite(data[name]).all() for name in drawn):
        return data
    context.warn("The model's data block draws random numbers that JAGS seeds itself, so this fit cannot be repeated.")
    generated = chains.generate_data(data)
    code = chains.model.code
    start, end = program.data_block
    blank = "\n" * code.count("\n", start, end)  # errors keep their line numbers
    chains.model = replace(chains.model, code=code[:start] + blank + code[end:])
    variables = chains.parse()
    return {name: value for name, value in {**data, **generated}.items() if name in variables}
