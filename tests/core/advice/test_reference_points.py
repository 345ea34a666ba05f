import numpy as np
import pytest
from scipy import stats

from marmam import core


def test_the_harp_seals_published_advice_follows_from_its_inputs():
    n_min = core.minimum_population(7.6e6, 643_700 / 7.6e6)
    assert round(n_min, -5) == 7.1e6
    assert core.potential_biological_removal(n_min, 0.12, 1) == pytest.approx(425_600, rel=0.005)
    assert [round(level, -5) for level in core.reference_levels(7.6e6).values()] == [7.6e6, 5.3e6, 3.8e6, 2.3e6]


def test_pbr_is_in_proportion_to_the_recovery_factor():
    assert core.potential_biological_removal(1000, 0.04, 0.25) == pytest.approx(5)


def test_n_min_is_the_lognormals_20th_percentile():
    exact = stats.lognorm(np.sqrt(np.log(1.25)), scale=1000).ppf(0.2)
    assert core.minimum_population(1000, 0.5) == pytest.approx(exact, rel=1e-3)


def test_a_trajectory_that_dips_and_recovers_did_not_stay_above():
    assert core.probability_above(np.array([[9, 4, 9], [6, 6, 6], [9, 9, 4], [4, 8, 9], [5, 6, 7]]), 5) == 0.2


@pytest.mark.parametrize(("limit", "expected"), [(-1, None), (0, 0), (4999, 4000), (5000, 5000), (1e9, 20_000)])
def test_the_largest_take_is_rounded_down(limit, expected):
    assert core.largest_take(lambda take: take <= limit, 20_500, 1000) == expected


def test_impossible_inputs_are_refused():
    with pytest.raises(ValueError, match="CV"):
        core.minimum_population(100, float("nan"))
    for r_max, factor in ((1.2, 1), (0.12, 1.5), (0.12, 0)):
        with pytest.raises(ValueError, match="recovery factor"):
            core.potential_biological_removal(100, r_max, factor)
