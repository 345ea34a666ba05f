"""The one way in which a prior is written for readers. It reads much the same in any language."""

import math
from collections.abc import Mapping


def prior_notation(
    family: str, arguments: Mapping[str, float | str], lower: float | str = -math.inf, upper: float | str = math.inf
) -> str:
    """Write a distribution as `Normal(mean = 0, sd = 2), x > 0`.

    Every argument is named, so that an sd cannot be taken for a precision, nor a rate for a scale. The names are R's.

    Args:
        family: The distribution's name, with a capital.
        arguments: Each one's number, or the name of the parameter or the formula that stands there.
        lower: The bound below which it is cut off.
        upper: The bound above which it is cut off.
    """
    named = ", ".join(f"{name} = {_written(value)}" for name, value in arguments.items())
    whole = f"{family}({named})"
    has_lower = lower != -math.inf
    has_upper = upper != math.inf
    if has_lower and has_upper:
        return f"{whole}, {_written(lower)} < x < {_written(upper)}"
    if has_lower:
        return f"{whole}, x > {_written(lower)}"
    if has_upper:
        return f"{whole}, x < {_written(upper)}"
    return whole


def _written(value: float | str) -> str:
    """Write a number to five digits. A comma between its thousands could be taken for the end of an argument."""
    if isinstance(value, str):
        return value
    if 1e5 <= abs(value) < 1e10:
        return f"{value:.0f}"
    return f"{value + 0.0:.5g}"  # adding zero turns -0 into 0
