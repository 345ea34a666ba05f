"""What a plugin says about its stock, so that the host can check the fit, project it and test harvest rules on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marmam.core._contract.aliases import Array, IntArray
from marmam.core._contract.context import Context


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The futures that the host asks a `Population` for.

    Attributes:
        context: The projection's settings and tables.
        draws: For each replicate, the number of the fit's draw that it follows.
        years: The calendar years to move through.
        rng: Take all random numbers from this at once, and not in the yearly move, so that every take meets the same
            ones.
        hunt: The kind of hunt, which is one of the settings' `hunts()`.
        all_removals: Whether a take is every animal that people kill. Otherwise it is a landed quota.
    """

    context: Context[Any]
    draws: IntArray
    years: IntArray
    rng: np.random.Generator
    hunt: Mapping[str, Any] = field(default_factory=dict)
    all_removals: bool = False


class Step(NamedTuple):
    """One year's outcome. Each array has an entry for each replicate.

    Attributes:
        state: Whatever the next year's move needs.
        abundance: The animals in the whole stock.
        taken: The part of the take that the stock could supply.
        killed: All the animals killed, if some are struck and lost or there are other hunts.
        unfilled: Marks a shortfall, where that is not simply `taken` below the take.
    """

    state: Any
    abundance: Array
    taken: Array
    killed: Array | None = None
    unfilled: NDArray[np.bool_] | None = None


class Future(NamedTuple):
    """How all the replicates move forward.

    Attributes:
        state: The state in the last fitted year, in any form.
        move: `move(state, take, t)` returns the step into `plan.years[t]`. It may change the state in place.
        assumes: Whole sentences that tell a manager what other removals and what climate the future has.
    """

    state: Any
    move: Callable[[Any, Array, int], Step]
    assumes: str = ""


@dataclass(frozen=True, kw_only=True)
class Population:
    """A fitted stock. Only `years` and `abundance` are needed, and each other field adds something.

    From it the host makes the stock's checks, its standing, its advised take, and its usual findings and figures.

    Attributes:
        years: The calendar years of the fit, one after another.
        abundance: The animals in the whole stock, as (draw, year).
        future: How the stock moves under a take. It gives the model `project` and `evaluate`.
        known_years: The first years of a future, whose take is on record. The take that they are handed is 0, and is
            ignored.
        first_take_year: The calendar year of the first take after those. Default: the year that its move goes into.
            Give it if a move takes the catch of the year that it leaves.
        can_be_hunted: Whether a take changes the future. If not, the stock is projected with none, and its advice rests
            on PBR.
        quota_counts: What a quota counts: `landed` for only the animals landed, or `all removals` for every one killed.
        quota_for: A sentence on whose take the quota is, where it is not that of all hunters together.
        explains_falls: Whether the model has causes of its own for a fall, such as poor ice, that carry on into its
            future. Only a fall beyond that future's then counts against it. A fitted drift is no cause.
        if_falling: A sentence on what to try, for a stock that fails the check `trend`.
        surveys: A row for each survey, with its `year`, and if possible its `cv` and the name of its `series`. What it
            found is in one of these columns, and the others are blank or left out: `estimate` for the whole stock,
            `index` for a number that only follows the stock, `births` for the young born, or `part` for one of several
            regions.
        unfitted_indices: Any indices that the model left out, as `year, index, cv, series`. Only the surveys' own trend
            uses them, so that a fall which they show is not lost.
        shared_cv: The CV of an error that all the surveys share besides their own, such as that of a multiplier.
        removals: The animals known to be killed in each year, landed or not, or NaN for a year with no record. The last
            year's are taken to come after its abundance, unless the `future` shows that the stock is counted after its
            hunt.
        assumed_removal_years: The years whose `removals` are not on record, but that the model assumes or estimates.
        births: The young born, as (draw, year).
        carrying_capacity: K for each draw: the size at which the stock would settle if it were not hunted.
        capacity_doubt: Why the data do not inform K, if they do not. The function `capacity_doubt` gives it.
        capacity_from: What tells K: `data` for the data alone, `prior` for a prior that the user gave, or
            `unhunted start` for the stock's size before it was first hunted.
        uninformed: Phrases for the parameters of the advice that are only their priors, or that sit at a bound.
        growth_is_prior: Whether the growth rate is only its prior. If this is not given, anything `uninformed` is taken
            to be that.
        levels: Levels that a rule may name, in animals. Each is one number, or one a draw. Default: n70, n50 and
            n30, of the largest median.
        may_be_healthy: Whether the model can show that a stock is healthy. One that assumes no carrying capacity
            cannot.
        reference: `k` or `n_max`, if the stock's own assessments judge it by that.
        own_levels: The names of its precautionary level and its limit among `levels`, if those are not 70% and 30%.
        r_max: The greatest growth rate that PBR assumes. With `recovery_factor`, it gives the stock a PBR.
        recovery_factor: PBR's recovery factor, which is at most 1, and usually at least 0.1.
        n_min: The minimum estimate behind PBR. Default: the 20th percentile of the last year's abundance.
        pbr: The last year's PBR, if the model works it out in a way of its own.
        trend_known: Whether a draw's years are one trajectory. If they are not, the change between them has no
            interval.
    """

    years: IntArray
    abundance: Array

    future: Callable[[Plan], Future] | None = None
    known_years: int = 0
    first_take_year: int | None = None
    can_be_hunted: bool = True
    quota_counts: Literal["landed", "all removals"] = "landed"
    quota_for: str = ""
    explains_falls: bool = False

    if_falling: str = ""

    surveys: pd.DataFrame | None = None
    unfitted_indices: pd.DataFrame | None = None
    shared_cv: float = 0.0
    removals: Array | None = None
    assumed_removal_years: Sequence[int] = ()
    births: Array | None = None

    carrying_capacity: Array | None = None
    capacity_doubt: str = ""
    capacity_from: Literal["data", "prior", "unhunted start"] = "data"
    uninformed: Sequence[str] | None = None
    growth_is_prior: bool | None = None

    levels: Mapping[str, float | Array] = field(default_factory=dict)
    may_be_healthy: bool = True
    reference: Literal["k", "n_max"] | None = None
    own_levels: tuple[str, str] | None = None

    r_max: float | None = None
    recovery_factor: float | None = None
    n_min: float | None = None
    pbr: float | None = None

    trend_known: bool = True
