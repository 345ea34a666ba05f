import numpy as np
import pytest
import xarray as xr

from marmam import core

# Two chains of two draws, for two groups.
FITTED = xr.DataTree.from_dict(
    {
        "posterior": xr.Dataset(
            {
                "rate": (("chain", "draw"), [[1, 2], [3, 4]]),
                "size": (("chain", "draw", "group"), np.arange(8).reshape(2, 2, 2)),
            },
            {"group": ["Gulf", "Front"]},
        )
    }
)


def test_every_variable_is_read_with_its_chains_end_to_end():
    draws = {name: values.tolist() for name, values in core.read_draws(FITTED).items()}
    assert draws == {"rate": [1, 2, 3, 4], "size": [[0, 1], [2, 3], [4, 5], [6, 7]]}


def test_one_group_can_be_read_alone():
    assert core.read_draws(FITTED, group="Front")["size"].tolist() == [1, 3, 5, 7]


def test_a_misspelt_dimension_is_refused():
    with pytest.raises(core.MarmamError, match="Did you mean 'group'"):
        core.read_draws(FITTED, grop="Front")
