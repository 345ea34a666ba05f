"""Variables that JAGS knows, but that hold no node. It crashes when it is asked for the draws of one.

Old models often have them: a name in the `var` statement that is no longer used, or data that are all missing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language.loops import Loops, NotFixedError
from marmam.jags._language.syntax import Program


class EmptyVariables(NamedTuple):
    certain: list[str]
    possible: list[str]  # their loops cannot be worked out from the data


def empty_variables(program: Program, data: Mapping[str, Array]) -> EmptyVariables:
    loops = Loops(program, data)
    empty = EmptyVariables([], [])
    for name in dict.fromkeys([*program.declared, *data]):
        if name in data and not np.isnan(data[name]).all():
            continue
        try:
            if not any(loops.turns(relation).size for relation in program.definitions.get(name, ())):
                empty.certain.append(name)
        except NotFixedError:
            empty.possible.append(name)
    return empty
