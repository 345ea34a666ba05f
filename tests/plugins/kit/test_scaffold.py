import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from marmam import core, jags, r
from marmam.plugins import kit
from support import LEGACY, ROOT, toy_environment
from support.jags_stocks import JagsStock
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


@pytest.mark.r
def test_the_story_of_an_old_script_runs_as_written(marmam, no_drawing):
    said = {}
    for page in ("r2jags.md", "plugins.md"):
        for arguments, status in commands_of(page):
            outcome = marmam(*arguments)
            assert outcome.status == status, outcome
            said[" ".join(arguments)] = outcome.out + outcome.err
    comparisons = [words for command, words in said.items() if command.startswith(("import", "validate"))]
    assert comparisons
    assert all("identical" in words for words in comparisons)
    assert "stock.abundance=N" in said["advice old/fit-1"]
    assert core.Run("seals").summary().equals(core.Run("old/fit-1").summary())
    for run in ("seals", "next-year", "ringed", "walruses"):
        assert core.Run(run).table("tac").tac.item() > 0
    assert core.Run("from-plugin").table("abundance").equals(core.Run("next-year").table("abundance"))
    assert core.Run("from-plugin").table("abundance").year.iloc[-1] == 2025


def test_a_new_plugin_is_a_short_declaration_that_needs_this_marmam():
    folder = kit.new_plugin("ringed-seal")
    declaration = (folder / "marmam_ringed_seal/__init__.py").read_text()
    assert len(declaration.splitlines()) < 40 and "numpy" not in declaration
    assert f'"marmam>={version("marmam")}"' in (folder / "pyproject.toml").read_text()


def test_a_wrapped_model_with_no_stock_passes_its_checks(no_drawing):
    folder = kit.new_plugin("georgia", from_jags=LEGACY / "trend.jags", data=LEGACY / "trend_data.R", monitor="r,sigma")
    core.check_plugin(core.use_plugin(folder))


def test_the_reference_names_the_whole_public_api():
    page = (ROOT / "docs/api.md").read_text()
    assert not [
        name for module in (core, jags, r, kit) for name in module.__all__ if not re.search(rf"`{name}[`(]", page)
    ]


def test_a_loosened_test_of_convergence_does_not_become_a_plugins_default(no_drawing):
    mean = JagsStock("model { mu ~ dnorm(0, 0.01)\n y ~ dnorm(mu, 1) }", {"y": 3.0}, {}, "mu")
    run = mean.fit(max_rhat=1.2)
    name = core.use_plugin(kit.new_plugin("loose", from_run=run))
    again = core.fit(name, figures=False)
    (model,) = next(plugin.models for plugin in core.plugins() if plugin.name == name)
    assert again.table("checks").set_index("check").status["convergence"] == "caution"
    assert model.settings.model_fields["max_rhat"].default == 1.01
