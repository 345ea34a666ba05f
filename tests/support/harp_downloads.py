"""The harp seal's downloaded workbooks and index. `make test` uses them only if they are already on disk."""

import pytest

from marmam.core import Download
from marmam.plugins.harp_seal.examples import EXAMPLES, INDEX, workbook

LEGACY_OUTPUT = workbook("Prev_model_project.xlsx", "bb2f869bc63f402834bdc2bd3ec50d01008a5a3ab6c7e3a2a91e138dfd6c9235")
PUPS = workbook("PupProd_v1.xlsx", "f612b4d442cb06523621edd220465f47a9ab6f98322df619bca92b5fb260e130")
ICE = EXAMPLES[0].data["ice_cover"]
CLIMATE = EXAMPLES[0].data_for_setting["climate_slope"]["climate"]
WORKBOOKS = [LEGACY_OUTPUT, PUPS, CLIMATE, INDEX, *(f for f in EXAMPLES[0].data.values() if isinstance(f, Download))]

needs_downloads = pytest.mark.downloads(*WORKBOOKS)
