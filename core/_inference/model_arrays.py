"""What lets one process model run on NumPy's arrays for its futures, and on JAX's for NUTS."""

import copy
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from marmam.core._basics import MarmamError
from marmam.core._contract import Array

if TYPE_CHECKING:
    import jax

type ModelArray = Array | jax.Array


def scan[State](
    step: Callable[[State, tuple[ModelArray, ...]], tuple[State, ModelArray]],
    start: State,
    series: Sequence[ModelArray],
) -> tuple[State, ModelArray]:
    """Carry a state through the years, or along any other series, and collect what each step puts out.

    With NumPy's arrays this is a plain loop. If `start` or `series` holds one of JAX's, it is `jax.lax.scan`, which
    compiles far faster than the loop written out.

    Args:
        step: Takes the state and a tuple of the year's entries, one from each series. Returns the next state, and the
            year's output, which is one array.
        start: The first state: an array, or a tuple of arrays.
        series: Arrays that have the years on their first axis.

    Returns:
        The last state, and the outputs with the years on their first axis.
    """
    parts_of_state = start if isinstance(start, tuple) else (start,)
    if not all(isinstance(array, np.ndarray | np.generic | float | int) for array in (*parts_of_state, *series)):
        import jax

        return jax.lax.scan(step, start, tuple(series))

    state = copy.deepcopy(start)
    outputs = []
    for entries in zip(*series, strict=True):
        state, output = step(state, entries)
        if isinstance(output, tuple):  # which JAX would stack otherwise
            raise MarmamError("The output of a step of scan must be one array. Stack its parts.")
        outputs.append(np.array(output))  # a copy, since the next step may change its state in place
    return state, np.stack(outputs)
