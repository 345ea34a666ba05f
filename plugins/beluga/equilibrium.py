"""The stock under constant rates: its stable stages, its growth rate and its carrying capacity.

These come from the Euler-Lotka equation, class by class, in place of the paper's 200 matrix products.
"""

from collections.abc import Callable
from typing import Any

from marmam.plugins.beluga.life_history import LifeHistory
from marmam.plugins.beluga.process import (
    Conditions,
    Parameters,
    Rates,
    graduation,
    newborn_survival,
    split,
    vital_rates,
)

_LARGEST_CAPACITY = 1e6


def stable_stages(life: LifeHistory, rates: Rates, growth: Any) -> Any:
    """Return the numbers by stage for each calf, in a stock that grows steadily by the factor `growth`."""
    xp = rates.base.__array_namespace__()
    # Dividing by growth turns next year's numbers back into this year's.
    survival, moving = xp.exp(-rates.total) / growth, graduation(life, rates, growth)
    stay, move = split(life, survival * (1 - moving)), split(life, survival * moving)
    born_alive = newborn_survival(rates)

    def line(state: int, entering: Any) -> tuple[Any, Any]:
        numbers = []
        for i in range(stay[state].shape[-1]):
            numbers.append(entering / (1 - stay[state][..., i : i + 1]))
            entering = numbers[-1] * move[state][..., i : i + 1]
        return xp.concat(numbers, axis=-1), entering

    young, recruits = line(0, xp.ones_like(survival[..., :1]))
    females, to_available, to_pregnant, to_with_calf = [], recruits / 2, 0.0, 0.0
    for i in range(len(life.fertility)):
        conceive = rates.pregnancy[..., i : i + 1]
        stay_available, stay_pregnant, stay_with_calf = (stay[state][..., i : i + 1] for state in (1, 2, 3))
        up_available, up_pregnant, up_with_calf = (move[state][..., i : i + 1] for state in (1, 2, 3))
        # The share of the class's pregnant females that become available again without leaving it.
        returning = stay_pregnant * (1 - born_alive + born_alive * stay_with_calf)
        entering = to_available + stay_with_calf * to_with_calf + returning * to_pregnant
        available = entering / (1 - stay_available * (1 - conceive + conceive * returning))
        pregnant = to_pregnant + stay_available * conceive * available
        with_calf = to_with_calf + stay_pregnant * born_alive * pregnant
        females.append((available, pregnant, with_calf))
        to_pregnant, to_with_calf = available * up_available * conceive, pregnant * up_pregnant * born_alive
        to_available = available * up_available + pregnant * up_pregnant + with_calf * up_with_calf
        to_available = to_available - to_pregnant - to_with_calf
    by_state = [numbers for state in zip(*females, strict=True) for numbers in state]
    return xp.concat([young, *by_state, line(4, recruits / 2)[0]], axis=-1)


def replacement(life: LifeHistory, rates: Rates, growth: Any) -> Any:
    """Return the calves that each calf leaves, discounted by `growth`. It is 1 at the stock's own growth rate."""
    xp = rates.base.__array_namespace__()
    mothers = split(life, stable_stages(life, rates, growth) * xp.exp(-rates.total))[2]
    return xp.sum(mothers, axis=-1, keepdims=True) * newborn_survival(rates) / growth


def growth_rate(life: LifeHistory, rates: Rates) -> Any:
    """Return lambda."""
    xp = rates.base.__array_namespace__()

    def is_below(growth: Any) -> Any:
        # Below the rate at which the oldest females die out, no stable stock exists, and their number is negative.
        oldest = split(life, stable_stages(life, rates, growth))[1][..., -1:]
        return (oldest < 0) | (replacement(life, rates, growth) > 1)

    lowest = xp.exp(-split(life, rates.total)[2][..., -1:])
    return _bisect(is_below, lowest, xp.full_like(lowest, 2.0))


def carrying_capacity(life: LifeHistory, parameters: Parameters, conditions: Conditions) -> Any:
    """Return the abundance at which lambda is 1, or about 0 if the stock declines at any size."""
    xp = parameters.phi.__array_namespace__()

    def grows(abundance: Any) -> Any:
        return replacement(life, vital_rates(life, parameters, abundance, conditions), 1.0) > 1

    none = xp.zeros_like(parameters.phi)
    return _bisect(grows, none, none + _LARGEST_CAPACITY)


def _bisect(is_below: Callable[[Any], Any], low: Any, high: Any) -> Any:
    xp = low.__array_namespace__()
    for _ in range(45):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = xp.where(below, middle, low), xp.where(below, high, middle)
    return (low + high) / 2
