"""Writing `posterior.nc`. It is built in memory, because HDF5 crashes the process if a write to disk fails."""

import io

from marmam.core._contract import DataTree

_WORTH_COMPRESSING = 1000


def encode_draws(fitted: DataTree) -> bytes:
    """Write group by group. `to_netcdf` would first import Dask, if it is installed, which outlasts a small fit."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for node in fitted.subtree:
            group = node.to_dataset(inherit=False)
            large = [name for name, values in group.data_vars.items() if values.size > _WORTH_COMPRESSING]
            compressed = {name: {"zlib": True, "complevel": 1} for name in large}
            store = H5NetCDFStore(file, group=None if node.is_root else node.path, mode="w", lock=False)
            group.dump_to_store(store, encoding=compressed)
    return content.getvalue()
