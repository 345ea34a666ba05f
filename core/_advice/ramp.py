"""A share that follows its evidence smoothly, so that no small change in the data can swing the advice."""


def ramp(value: float, start: float, end: float) -> float:
    """Return 0 for a `value` up to `start`, 1 from `end`, and a straight line between."""
    return min(max((value - start) / (end - start), 0.0), 1.0)
