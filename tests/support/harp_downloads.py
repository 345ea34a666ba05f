"""The harp seal's downloaded workbooks. `make test` uses them only if they are already on disk."""

import pytest

from marmam.core import Download
from marmam.plugins.harp_seal.examples import EXAMPLES, workbook

LEGACY_OUTPUT = workbook("Prev_model_project.xlsx", "bb2f869bc63f402834bdc2bd3ec50d01008a5a3ab6c7e3a2a91e138dfd6c9235")
PUPS = workbook("PupProd_v1.xlsx", "f612b4d442cb06523621edd220465f47a9ab6f98322df619bca92b5fb260e130")
ICE = workbook("IceAnom_v1.xlsx", "dd639982819347c8250cf5845f9ff4f166c1c9a3e19f11153abb3591bbb29b4e")
WORKBOOKS = [LEGACY_OUTPUT, PUPS, ICE, *(entry for entry in EXAMPLES[0].data.values() if isinstance(entry, Download))]

needs_downloads = pytest.mark.skipif(
    not all(download.path.exists() for download in WORKBOOKS),
    reason="needs the harp seal workbooks: run `make validate` once, or set MARMAM_DATA",
)
