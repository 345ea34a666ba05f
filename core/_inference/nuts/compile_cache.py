"""Keeping compiled models between fits, in the user's cache folder.

JAX names each entry by a hash of the whole computation and of its own version. The data and the priors are part of
that, so a changed model can never be given another's code. An entry that cannot be read is compiled again.
"""

import platform
import shutil
from contextlib import suppress
from pathlib import Path

import jax

from marmam.core._basics import slug

_MOST_BYTES = 200_000_000
_LEAST_FREE_BYTES = 1_000_000_000


def use_compile_cache() -> None:
    """Point JAX at marmam's folder, unless the user has chosen one or there is no room for it."""
    import pooch

    if jax.config.values["jax_compilation_cache_dir"]:
        return
    # Compiled code suits one kind of processor, and the nodes of a cluster may share a home folder.
    folder = Path(pooch.os_cache("marmam"), "compiled", slug(platform.node()))
    if has_room(folder):
        jax.config.update("jax_compilation_cache_dir", str(folder))  # type: ignore[no-untyped-call]


def has_room(folder: Path) -> bool:
    """Make the folder, remove its oldest entries if it has grown large, and say whether more may be written."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        kept = 0
        for entry in sorted(folder.glob("*-cache"), key=lambda path: path.stat().st_mtime, reverse=True):
            kept += entry.stat().st_size
            if kept > _MOST_BYTES:
                with suppress(FileNotFoundError):  # another fit may have removed it
                    entry.unlink()
        return shutil.disk_usage(folder).free > _LEAST_FREE_BYTES
    except OSError:
        return False
