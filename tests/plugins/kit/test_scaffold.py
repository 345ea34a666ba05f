import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from marmam import core, jags, r
from marmam.plugins import kit
from support import LEGACY, ROOT, toy_environment
from support.pages import commands_of


def test_a_new_plugin_passes_its_own_tests_before_any_edit(marmam):
    assert marmam("new-plugin", "ringed-seal", "--dir", "mine").status == 0
    environment = toy_environment() | {"MARMAM_PLUGINS": str(Path("mine").resolve())}
    assert subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd="mine", env=environment).returncode == 0
    assert marmam("new-plugin", "other", "--dir", "mine").status == 2


@pytest.mark.parametrize("name", ["../x", "Walrus", "grey-seal", "jags", "a b", '"'])
def test_an_unusable_name_is_refused(name, marmam, tmp_path):
    assert marmam("new-plugin", name).status == 2
    assert not list(tmp_path.iterdir())


def test_a_model_that_does_not_run_on_its_data_is_not_wrapped(tmp_path):
    Path("data.R").write_text("z <- 1")
    with pytest.raises(core.MarmamError):
        kit.new_plugin("broken", from_jags=LEGACY / "trend.jags", data="data.R")
    assert not Path("marmam-broken").exists()


def test_the_tutorial_runs_as_written(marmam, no_drawing):
    shutil.copytree(LEGACY, "tests/fixtures/legacy")
    commands = 0
    for arguments, _ in commands_of("plugins.md"):
        outcome = marmam(*arguments)
        # A fit that repeats R2jags' 600 draws is too short to pass the verdict.
        assert outcome.status == 3 * ("--r-seed" in arguments), outcome
        assert "validate" not in arguments or "identical" in outcome.out
        commands += 1
        # As a new process would, forget the plugin's code.
        sys.modules.pop("marmam_georgia", None)
    assert commands >= 6
    core.check_plugin("georgia")


def test_the_reference_names_the_whole_public_api():
    page = (ROOT / "docs/api.md").read_text()
    assert not [
        name for module in (core, jags, r, kit) for name in module.__all__ if not re.search(rf"`{name}[`(]", page)
    ]
