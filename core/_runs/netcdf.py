"""Writing `posterior.nc`. It is built in memory, because HDF5 crashes the process if a write to disk fails."""

import io

from marmam.core._contract import DataTree

_WORTH_COMPRESSING = 1000


def encode_draws(fitted: DataTree) -> bytes:
    if all(map(_is_plain, fitted.subtree)):
        return _encode_plain(fitted)
    compressed = {
        node.path: {
            name: {"zlib": True, "complevel": 1} for name, v in node.data_vars.items() if v.size > _WORTH_COMPRESSING
        }
        for node in fitted.subtree
    }
    return bytes(fitted.to_netcdf(None, engine="h5netcdf", encoding=compressed))


def _is_plain(node: DataTree) -> bool:
    """Whether a group holds only numbers, with nothing that xarray would have to encode."""
    if set(node.coords) - set(node.dims):
        return False
    if any(type(value) not in (int, float, str) for value in node.attrs.values()):
        return False
    for name, values in node.variables.items():
        if values.dtype.kind not in "if" or not values.size or values.attrs or "/" in str(name):
            return False
    if node.is_root:
        return not node.variables
    return node.level == 1


def _encode_plain(fitted: DataTree) -> bytes:
    """xarray's own writer first imports Dask, if that is installed, which takes longer than a small fit."""
    import h5netcdf

    with h5netcdf.File(content := io.BytesIO(), "w") as file:
        for node in fitted.subtree:
            group = file if node.is_root else file.create_group(node.name)
            group.dimensions = dict(node.sizes)
            group.attrs.update(node.attrs)
            for name, values in node.variables.items():
                packed = {"compression": "gzip", "compression_opts": 1} if values.size > _WORTH_COMPRESSING else {}
                group.create_variable(name, values.dims, data=values.values, **packed)
    return content.getvalue()
