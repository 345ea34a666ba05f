"""The stock under constant rates: its stable stages, its growth rate and its carrying capacity.

These come from the Euler-Lotka equation, class by class, in place of the paper's 200 matrix products.
"""

from collections.abc import Callable

from marmam.core import ModelArray, scan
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

# The adult females that are available, pregnant, and with a calf.
type _Females = tuple[ModelArray, ModelArray, ModelArray]

_LARGEST_CAPACITY = 1e6


def stable_stages(life: LifeHistory, rates: Rates, growth: ModelArray | float) -> ModelArray:
    """Return the numbers by stage for each calf, in a stock that grows steadily by the factor `growth`."""
    xp = rates.base.__array_namespace__()
    # Dividing by growth turns next year's numbers back into this year's.
    survival = xp.exp(-rates.total) / growth
    moving = graduation(life, rates, growth)
    stay = split(life, survival * (1 - moving))
    move = split(life, survival * moving)
    born_alive = newborn_survival(rates)[..., 0]

    def by_class(staying: ModelArray, moving: ModelArray) -> ModelArray:
        """Return the numbers in each class of a state, for each animal that enters its first."""
        passing = (moving / (1 - staying))[..., :-1]
        entering: ModelArray = xp.concat([xp.ones_like(passing[..., :1]), xp.cumprod(passing, axis=-1)], axis=-1)
        return entering / (1 - staying)

    def females(arriving: _Females, of_class: tuple[ModelArray, ...]) -> tuple[_Females, ModelArray]:
        to_available, to_pregnant, to_with_calf = arriving
        (chances,) = of_class
        conceive, stay_available, stay_pregnant, stay_with_calf, up_available, up_pregnant, up_with_calf = chances
        # The share of the class's pregnant females that become available again without leaving it.
        returning = stay_pregnant * (1 - born_alive + born_alive * stay_with_calf)
        entering = to_available + stay_with_calf * to_with_calf + returning * to_pregnant
        available = entering / (1 - stay_available * (1 - conceive + conceive * returning))
        pregnant = to_pregnant + stay_available * conceive * available
        with_calf = to_with_calf + stay_pregnant * born_alive * pregnant
        to_pregnant = available * up_available * conceive
        to_with_calf = pregnant * up_pregnant * born_alive
        leaving = available * up_available + pregnant * up_pregnant + with_calf * up_with_calf
        following = (leaving - to_pregnant - to_with_calf, to_pregnant, to_with_calf)
        return following, xp.stack([available, pregnant, with_calf], axis=-1)

    young = by_class(stay.juvenile, move.juvenile)
    recruits = (young * move.juvenile)[..., -1] / 2
    chances = xp.broadcast_arrays(
        rates.pregnancy, stay.available, stay.pregnant, stay.with_calf, move.available, move.pregnant, move.with_calf
    )
    chances_by_class = xp.moveaxis(xp.stack(chances), -1, 0)
    _, females_by_class = scan(females, (recruits, 0 * recruits, 0 * recruits), [chances_by_class])
    adult_females = xp.moveaxis(females_by_class, 0, -1).reshape(*recruits.shape, -1)
    adult_males = recruits[..., None] * by_class(stay.male, move.male)
    stages: ModelArray = xp.concat([young, adult_females, adult_males], axis=-1)
    return stages


def replacement(life: LifeHistory, rates: Rates, growth: ModelArray | float) -> ModelArray:
    """Return the calves that each calf leaves, discounted by `growth`. It is 1 at the stock's own growth rate."""
    xp = rates.base.__array_namespace__()
    mothers = split(life, stable_stages(life, rates, growth) * xp.exp(-rates.total)).pregnant
    births: ModelArray = xp.sum(mothers, axis=-1, keepdims=True)
    return births * newborn_survival(rates) / growth


def growth_rate(life: LifeHistory, rates: Rates) -> ModelArray:
    """Return lambda, the factor by which the stock grows each year once its stages are stable."""
    xp = rates.base.__array_namespace__()

    def is_below(growth: ModelArray) -> object:
        # Below the rate at which the oldest females die out, no stable stock exists, and their number is negative.
        oldest = split(life, stable_stages(life, rates, growth)).available[..., -1:]
        return (oldest < 0) | (replacement(life, rates, growth) > 1)

    lowest = xp.exp(-split(life, rates.total).pregnant[..., -1:])
    return bisect(is_below, lowest, xp.full_like(lowest, 2.0))


def carrying_capacity(life: LifeHistory, parameters: Parameters, conditions: Conditions) -> ModelArray:
    """Return the abundance at which lambda is 1, or about 0 if the stock declines at any size."""
    xp = parameters.phi.__array_namespace__()

    def grows(abundance: ModelArray) -> object:
        return replacement(life, vital_rates(life, parameters, abundance, conditions), 1.0) > 1

    none = xp.zeros_like(parameters.phi)
    return bisect(grows, none, none + _LARGEST_CAPACITY)


def bisect(is_below: Callable[[ModelArray], object], low: ModelArray, high: ModelArray) -> ModelArray:
    """Return, for all draws at once, the value between `low` and `high` at which `is_below` stops being true."""
    xp = low.__array_namespace__()
    for _ in range(45):
        middle = (low + high) / 2
        below = is_below(middle)
        low = xp.where(below, middle, low)
        high = xp.where(below, high, middle)
    return (low + high) / 2
