"""From a fitted stock to advice: reference points, rules, futures and checks."""

from marmam.core._advice.reference_points import (
    largest_take,
    minimum_population,
    potential_biological_removal,
    probability_above,
    reference_levels,
)
