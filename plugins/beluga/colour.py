"""The chance that an animal of each stage is still grey."""

import numpy as np

from marmam.core import Array, Context
from marmam.plugins.beluga.settings import BelugaSettings

_IS_GREY = {"grey": 1, "gray": 1, "gris": 1, "white": 0, "off-white": 0, "blanc": 0, "blanc cassé": 0}


def grey_by_age(context: Context[BelugaSettings], ages: Array) -> Array:
    table = context.tables.get("colour")
    if table is None:
        if {"proportion_grey", "hunt_sample"} & set(context.tables):
            context.caveat(
                "Assumed: with no data on colour, half of the animals are still grey at age 13, a quarter at 16 and a "
                "tenth at 20. The paper's own curve is unpublished."
            )
        return np.asarray(1 / (1 + np.exp((ages - 13) / 3)))
    if ("grey" in table) == ("colour" in table):
        raise context.fault("colour", "give either the column grey, a share, or the column colour, but not both.")
    if table.age.nunique() < 3:
        raise context.fault("colour", "at least three different ages are needed.")
    if "colour" in table:
        grey = table.colour.str.casefold().map(_IS_GREY)
        unknown = table.colour[grey.isna()].items()
        context.refuse("colour", [(row, "colour", f"'{text}' is neither grey nor white.") for row, text in unknown])
        table = table.assign(grey=grey)
    elif table.age.is_unique:
        ordered = table.sort_values("age")
        return np.asarray(np.interp(ages, ordered.age, ordered.grey))
    if table.grey.nunique() == 1:
        raise context.fault("colour", "every animal has the same colour, so no curve can be fitted.")
    return _fit_curve(table.age.to_numpy(), table.grey.to_numpy(dtype=float), ages)


def _fit_curve(sampled: Array, grey: Array, ages: Array) -> Array:
    """Fit the paper's quadratic logistic regression. It is held level past the sampled ages, and never rises."""
    from scipy import optimize, special

    def terms(age: Array) -> Array:
        return np.vander((np.clip(age, sampled.min(), sampled.max()) - sampled.mean()) / sampled.std(), 3)

    def misfit(coefficients: Array) -> float:
        logit = terms(sampled) @ coefficients
        return float(np.sum(np.logaddexp(0, logit) - grey * logit))

    distinct, place = np.unique(ages, return_inverse=True)
    curve = special.expit(terms(distinct) @ optimize.minimize(misfit, np.zeros(3)).x)
    return np.asarray(np.minimum.accumulate(curve)[place])
