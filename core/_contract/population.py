"""What a plugin says about its stock, so that the host can check the fit, project it and test harvest rules on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from marmam.core._contract.aliases import Array
from marmam.core._contract.context import Context


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The futures that the host asks for. Replicate i follows the fit's draw `draws[i]` through the calendar `years`.

    Take random numbers from `rng` or `context.rng` at once, and not in the yearly move, so that every take meets the
    same ones. `context` has the projection's settings and tables. `hunt` is one of the settings' `hunts()`. A take is
    a landed quota, unless `all_removals` is set: then it is every animal that people kill.
    """

    context: Context[Any]
    draws: Any
    years: Any
    rng: np.random.Generator
    hunt: Mapping[str, Any] = field(default_factory=dict)
    all_removals: bool = False


class Step(NamedTuple):
    """One year's outcome, with an entry for each replicate.

    `taken` is the part of the take that the stock could supply. `killed` adds the animals struck and lost and those of
    other hunts, if there are any. `unfilled` marks a shortfall, where that is not simply `taken` below the take.
    """

    state: Any
    abundance: Array
    taken: Array
    killed: Array | None = None
    unfilled: Any = None


class Future(NamedTuple):
    """`move(state, take, t)` returns the step into `plan.years[t]`. `assumes` is a sentence for the reader."""

    state: Any
    move: Callable[[Any, Array, int], Step]
    assumes: str = ""


@dataclass(frozen=True, kw_only=True)
class Population:
    """A fitted stock. Only `years` and `abundance`, which is (draw, year), are needed; each other part adds something.

    - `future` gives it `project` and `evaluate`. In its first `known_years` the take is on record, and is ignored.
    - `surveys` has `year`, and optionally `cv` and an `estimate` of total abundance.
    - `removals` are the animals known to be killed in each year, and `births` is (draw, year).
    - `carrying_capacity` has a value for each draw. `capacity_doubt` says why the data do not inform it, if so.
    - `uninformed` says which parameters of the advice are only their priors, or sit at a bound.
    - `levels` are those that a rule may keep the stock above, each one number or one a draw. By default: n70, n50 and
      n30, of the largest median.
    - `reference` is the abundance that the stock's own assessments judge it by. `own_levels` names its precautionary
      level and its limit among `levels`, where those are not 70% and 30% of the reference.
    - `pbr` comes with the `r_max` and `recovery_factor` behind it.
    - Without `trend_known`, a draw's years are not a trajectory, so the change between them has no interval.
    """

    years: Any
    abundance: Array
    future: Callable[[Plan], Future] | None = None
    known_years: int = 0
    surveys: pd.DataFrame | None = None
    removals: Array | None = None
    births: Array | None = None
    carrying_capacity: Array | None = None
    capacity_doubt: str = ""
    uninformed: Sequence[str] | None = None
    levels: Mapping[str, Any] = field(default_factory=dict)
    reference: str | None = None
    own_levels: tuple[str, str] | None = None
    pbr: float | None = None
    r_max: float | None = None
    recovery_factor: float | None = None
    trend_known: bool = True
