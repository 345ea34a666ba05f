"""What a take does in the model, found by trying one. This catches a node that is no catch, or is in other units."""

from typing import NamedTuple

import numpy as np

from marmam.core import Array, Context
from marmam.jags._stock.fitted_model import FittedModel
from marmam.jags._stock.futures import Replicates
from marmam.jags._stock.settings import StockSettings

_SMALL_SHARE = 0.01  # of the stock, for a take whose effect is still in proportion to it
_FEWEST_ANIMALS = 2  # for a model that counts whole animals
_LEAST_EFFECT = 0.02
_MOST_EFFECT = 10
_EFFECT_WORTH_A_WARNING = 1.5
_CLEARLY_OTHER_UNITS = 10
_WHOLE_STOCK = 0.9


class Take(NamedTuple):
    unit: float  # the animals in one of the removals' units
    most_share: float  # of the stock that one year's take can find. It is small for a hunt of pups alone


def try_a_take(
    context: Context[StockSettings], model: FittedModel, futures: Replicates, today: Array, steps: int
) -> Take:
    """Find the removals' unit, and the most of the stock that a take can find, by taking some.

    `today` is each replicate's abundance, in the model's units.
    """
    names = " and ".join(model.outline.nodes.removals)
    unit = model.outline.nodes.unit
    known = model.later_years.known_steps
    unhunted = futures.path(today, [0.0] * steps)

    def losses(take: Array) -> Array:
        """Return (step, replicate) of the abundance that is lost to one take."""
        takes: list[Array | float] = [0.0] * steps
        takes[known] = take
        return unhunted - futures.path(today, takes)

    def first_effect(take: Array) -> tuple[int, float]:
        """Return the first step that a take shows in, and the loss then for each one taken."""
        lost = losses(take)
        step = int(lost.any(axis=1).argmax())
        return step, _usual(lost[step] / take, unhunted[step])

    small = np.maximum(_SMALL_SHARE * today, _FEWEST_ANIMALS / unit)
    step, effect = first_effect(small)
    removals_unit = unit
    if unit >= _CLEARLY_OTHER_UNITS and 0 <= effect < unit**-0.5:
        step, effect = first_effect(small * unit)
        effect *= unit
        removals_unit = 1
    _refuse_unless_a_catch(model, names, effect)
    if removals_unit != unit:
        context.warn(f"The model counts {names} in animals, and abundance in units of {unit:g}. Takes are in animals.")
    if effect > _EFFECT_WORTH_A_WARNING:
        context.warn(
            f"Each animal in {names} lowers the next abundance by {effect:.2g}. If that is because the model adds "
            f"those struck and lost, a quota counts only those in {names}, and more are killed than its comparison "
            "with PBR shows. To count them all, name the node of all removals in stock.removals."
        )
    most_lost = losses(2 * today * unit / removals_unit)[step]
    with np.errstate(all="ignore"):
        if _usual(most_lost / unhunted[step], unhunted[step]) >= _WHOLE_STOCK:
            return Take(removals_unit, 1.0)
        most_share = _usual(most_lost / today, unhunted[step] * today) / effect
    return Take(removals_unit, float(np.clip(most_share, _SMALL_SHARE, 1)))


def _usual(values: Array, abundance: Array) -> float:
    """Return the mean over the futures that are alive, in which a few wild ones count for no more than the rest."""
    alive = values[abundance > 0]
    if not alive.size:
        return 0.0
    return float(np.clip(alive, *np.quantile(alive, [0.1, 0.9])).mean())


def _refuse_unless_a_catch(model: FittedModel, names: str, effect: float) -> None:
    program = model.outline.program
    removals = set(model.outline.nodes.removals)
    users = [one for one in program.relations if removals & {reference.name for reference in one.references}]
    line = users[0].line if users else 0
    if not effect > 0:
        problem = (
            f"a take in {names} does not lower abundance, so no quota can rest on it. Set stock.removals to the node "
            "or datum that the model subtracts from the stock."
        )
        raise program.fault(line, problem)
    if not _LEAST_EFFECT <= effect <= _MOST_EFFECT:
        problem = (
            f"each one in {names} lowers abundance by {effect:.2g}, so they are not in the same units. stock.removals "
            "must be a number of animals, and not a rate or an effort. If abundance is in thousands, set stock.unit."
        )
        raise program.fault(line, problem)
