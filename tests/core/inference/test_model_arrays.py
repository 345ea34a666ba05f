import numpy as np
import pytest

from marmam import core

GROWTH = np.array([2.0, 3.0, 0.5])
CATCH = np.array([5.0, 5.0, 10.0])


def one_year(abundance, year):
    growth, catch = year
    return abundance * growth - catch, abundance


def test_a_scan_carries_its_state_through_the_years():
    last, yearly = core.scan(one_year, np.array(10.0), [GROWTH, CATCH])
    assert last == 10
    assert isinstance(yearly, np.ndarray)
    assert list(yearly) == [10, 15, 40]


def test_jax_can_differentiate_a_scan():
    import jax

    def last(first):
        abundance, _ = core.scan(one_year, first, [GROWTH, CATCH])
        return abundance

    assert jax.grad(last)(10.0) == 2 * 3 * 0.5


def test_a_step_may_change_its_state_in_place():
    def hunt(abundance, year):
        (catch,) = year
        abundance -= catch
        return abundance, abundance

    start = np.array([100.0])
    _, yearly = core.scan(hunt, start, [CATCH])
    assert yearly.ravel().tolist() == [95, 90, 80]
    assert start.item() == 100


def test_an_output_in_parts_is_refused_since_jax_would_arrange_it_otherwise():
    with pytest.raises(core.MarmamError, match="must be one array"):
        core.scan(lambda state, year: (state, (state, state)), np.array(1.0), [CATCH])
