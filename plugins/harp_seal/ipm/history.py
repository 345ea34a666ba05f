"""The stock through the fitted years, and what each kind of data should see of it."""

from collections.abc import Mapping
from typing import NamedTuple

from marmam.core import Array, Dataset, IntArray, ModelArray, pooled, scan
from marmam.plugins.harp_seal.ipm.priors import PRIORS
from marmam.plugins.harp_seal.ipm.process import LEAST_LOG_HAZARD, MILLION, Conditions, Values, natural_rates, step
from marmam.plugins.harp_seal.ipm.stock import Stock

# The yearly terms: of pregnancy, of pups' natural hazard, and the log hazards of hunting for pups and for older seals.
EFFECTS = ("eF", "eS", "u0", "u1")


class History(NamedTuple):
    """The stock in every fitted year. Each array runs (year, draw, ...), as in `process`."""

    ages: ModelArray
    pregnancy: ModelArray
    pup_hazard: ModelArray
    ice_hazard: ModelArray
    pups: ModelArray
    pups_killed: ModelArray
    older_killed: ModelArray

    @property
    def abundance(self) -> ModelArray:
        return self.ages.sum(axis=-1, keepdims=True) + self.pups


def follow(stock: Stock, values: Values) -> tuple[History, ModelArray]:
    """Return the history, and the numbers at age at the start of the year after it."""
    xp = values["u0"].__array_namespace__()
    pregnancy_effects, pup_effects, u0, u1 = (values[name].T[..., None] for name in EFFECTS)
    pup_hunting = xp.exp(LEAST_LOG_HAZARD + u0)
    older_hunting = xp.exp(LEAST_LOG_HAZARD + u1)

    def one_year(ages: ModelArray, given: tuple[ModelArray, ...]) -> tuple[ModelArray, ModelArray]:
        pregnancy_effect, pup_effect, of_pups, of_older, *conditions = given
        rates = natural_rates(values, ages, Conditions(*conditions), pregnancy_effect, pup_effect)
        return step(ages, rates, of_pups, of_older).next_ages, ages

    start = MILLION * values["N0"] * stock.initial_shares
    yearly = (pregnancy_effects, pup_effects, pup_hunting, older_hunting, *stock.conditions)
    next_ages, ages = scan(one_year, start, yearly)
    # All else is worked out again for every year at once, which costs a gradient less than keeping it in the loop.
    rates = natural_rates(values, ages, stock.conditions, pregnancy_effects, pup_effects)
    years = step(ages, rates, pup_hunting, older_hunting)
    history = History(
        ages, rates.pregnancy, rates.pup_hazard, rates.ice_hazard, years.pups, years.pups_killed, years.older_killed
    )
    return history, next_ages


def expected(stock: Stock, history: History) -> dict[str, ModelArray]:
    """Return the expected value of each kind of data, shaped (draw, observation). The ages' shares add an axis."""
    sampled = history.ages[stock.rows(stock.ages.index), :, stock.settings.first_age - 1 :]
    pregnancy = stock.pregnancy
    return {
        "pups": history.pups[stock.rows(stock.surveys.year), :, 0].T,
        "pregnancy": history.pregnancy[stock.rows(pregnancy.year), :, pregnancy.age.to_numpy() - 1].T,
        "ages": (sampled / sampled.sum(axis=-1, keepdims=True)).swapaxes(0, 1),
        "pups_removed": history.pups_killed[..., 0].T * stock.removals.pups_reported.to_numpy(),
        "older_removed": history.older_killed[..., 0].T * stock.removals.older_reported.to_numpy(),
    }


def read_values(posterior: Dataset) -> dict[str, Array]:
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    return {name: pooled(posterior[name]).reshape(count, -1) for name in (*PRIORS, *EFFECTS)}


def take(values: Mapping[str, Array], rows: IntArray | slice) -> dict[str, Array]:
    """Return some of the draws."""
    return {name: value[rows] for name, value in values.items()}
