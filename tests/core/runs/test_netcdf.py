import io

import numpy as np
import pytest
import xarray as xr

from marmam.core._runs.netcdf import encode_draws


@pytest.mark.parametrize("labels", [[1990, 1991, 1992], ["Île", "NA", "c"]], ids=["numbers", "text"])
def test_draws_come_back_as_they_were_written(labels):
    values = np.random.default_rng(1).normal(size=(2, 400, 3))
    values[0, 0] = [np.nan, np.inf, -9999]
    draws = {"x": (("chain", "draw", "place"), values), "n": (("chain", "draw"), np.ones((2, 400), np.int32))}
    draws["diverging"] = (("chain", "draw"), values[..., 0] > 0)
    coords = {"chain": [0, 1], "place": labels, "cv": ("place", [0.1, 0.2, 0.3])}
    posterior = xr.Dataset(draws, coords, {"thin": 5, "made_by": "JAGS"})
    fitted = xr.DataTree.from_dict({"posterior": posterior, "observed_data": xr.Dataset({"y": 1.5})})
    with xr.open_datatree(io.BytesIO(encode_draws(fitted)), engine="h5netcdf") as read:
        xr.testing.assert_identical(read, fitted)
        assert read["posterior"]["n"].dtype == np.int32
