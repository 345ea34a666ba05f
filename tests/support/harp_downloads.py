"""The harp seal's downloaded workbooks. `make test` uses them only if they are already on disk."""

import pytest

from marmam.core import Download
from marmam.plugins.harp_seal.examples import EXAMPLES, workbook

LEGACY_OUTPUT = workbook("Prev_model_project.xlsx", "bb2f869bc63f402834bdc2bd3ec50d01008a5a3ab6c7e3a2a91e138dfd6c9235")
_ALL = [LEGACY_OUTPUT, *(entry for entry in EXAMPLES[0].data.values() if isinstance(entry, Download))]

needs_downloads = pytest.mark.skipif(
    not all(download.path.exists() for download in _ALL),
    reason="needs the harp seal workbooks: run `make validate` once, or set MARMAM_DATA",
)
