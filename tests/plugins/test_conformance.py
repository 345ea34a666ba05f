"""The built-in plugins pass the check that outside ones are offered, and it fails a bad plugin."""

import shutil
from pathlib import Path

import pytest

from marmam import core
from support import FIXTURES
from support.harp_downloads import needs_downloads

SHORT = {"chains": 2, "iter": 40, "extend": False, "replicates": 100, "max_tree_depth": 3}


@pytest.mark.parametrize(
    "name",
    [
        "generic",
        "grey-seal:mbd",
        "grey-seal:durations",
        pytest.param("harp-seal:least-squares", marks=needs_downloads),
        *(
            pytest.param(name, marks=pytest.mark.validation)
            for name in ("grey-seal", "harp-seal", "harbour-seal", "beluga", "northeast-seals", "pup-survey", "whales")
        ),
    ],
)
def test_a_built_in_plugin_conforms(name):
    core.check_plugin(name, settings=SHORT, converge=False)


def test_each_fault_of_a_bad_plugin_is_named():
    package = Path(shutil.copytree(FIXTURES / "plugin-interface-2/marmam_walrus", "marmam_careless"))
    code = package / "__init__.py"
    text = code.read_text().replace('tables=["abundance"]', 'tables=["abundance", "pbr"]')
    text = text.replace("core.estimates(abundance,", "core.estimates(abundance * np.random.uniform(),")
    code.write_text(text.replace(', description="Prior sd of the growth rate."', ""))
    (data := package / "data/surveys.csv").write_text(data.read_text().split("\n", 1)[1])
    with pytest.raises(AssertionError) as failure:
        core.check_plugin(core.use_plugin(package), settings=SHORT)
    for fault in (
        "no table 'pbr'",
        "same seed changed abundance",
        "'growth_sd' has no description",
        "did not converge",
        "# Simulated",
    ):
        assert fault in str(failure.value)
