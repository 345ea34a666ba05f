import pytest

from marmam import core
from support import install_plugin

BROKEN = {
    "import": ("import a_package_that_is_not_there", "ModuleNotFoundError"),
    "exit": ("raise SystemExit('no licence')", "no licence"),
    "hook": ("from marmam.core import hookimpl\n@hookimpl\ndef marmam_models(): 1 / 0", "ZeroDivisionError"),
    "misspelt": ("from marmam.core import hookimpl\n@hookimpl\ndef marmam_model(): pass", "marmam_model"),
    "type": ("from marmam.core import hookimpl\n@hookimpl\ndef marmam_models(): return ['x']", "list of Model"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_plugin_is_named_and_breaks_no_other(fault, marmam, tmp_path, monkeypatch):
    code, reason = BROKEN[fault]
    install_plugin(tmp_path / "site", "walrus", f"walrus_{fault}", code)
    monkeypatch.syspath_prepend(tmp_path / "site")

    found = {plugin.name: plugin for plugin in core.plugins()}
    assert reason in found["walrus"].error
    assert found["grey-seal"].models
    assert marmam("fit", "toy:total").status == 0
    refused = marmam("fit", "walrus")
    assert (refused.status, "'walrus' failed to load" in refused.err) == (1, True)


def test_doctor_fails_for_a_broken_plugin(marmam, tmp_path, monkeypatch):
    install_plugin(tmp_path / "site", "walrus", "no_such_module")
    monkeypatch.syspath_prepend(tmp_path / "site")
    checked = marmam("doctor")
    assert checked.status == 1
    assert "failed  plugin walrus" in checked.out


def test_a_plugin_that_is_installed_while_python_runs_is_found(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert "walrus" not in [plugin.name for plugin in core.plugins()]
    install_plugin(tmp_path / "site", "walrus", "support.toy")
    assert "walrus" in [plugin.name for plugin in core.plugins()]


def test_two_plugins_of_one_name_are_refused(tmp_path, monkeypatch):
    install_plugin(tmp_path / "site", "toy", "support.toy", package="rival")
    monkeypatch.syspath_prepend(tmp_path / "site")
    with pytest.raises(core.MarmamError, match=r"rival 1\.0.*each provide"):
        core.fit("toy")


LOCAL = """
from marmam import core
core.require_interface({})
@core.hookimpl
def marmam_models():
    return [core.Model(name="one", title="One", results=lambda *_: core.Results([core.Finding("Seals", "7")], [table]),
                       examples=[core.Example(name="none", description="", data={{}})])]
import pandas
table = core.Table("seals", "Seals", pandas.DataFrame({{"value": [7]}}))
"""


def test_a_local_file_is_a_plugin_and_its_run_outlives_it(marmam, tmp_path, monkeypatch):
    (tmp_path / "ringed_seal.py").write_text(LOCAL.format(1))
    assert marmam("--plugin", "ringed_seal.py", "fit", "ringed-seal", "--out", "run").status == 0
    monkeypatch.setenv("MARMAM_PLUGINS", "")
    assert "Seals  7" in marmam("summary", "run").out
    assert [marmam(*command).status for command in (["report", "run"], ["export", "run", "--to", "xlsx"])] == [0, 0]
    assert "use --plugin" in marmam("fit", "run").err


def test_a_local_plugin_that_is_too_new_or_takes_a_name_is_refused(marmam, tmp_path):
    for name, interface, message in [("future", 99, "needs plugin interface 99"), ("grey_seal", 1, "each provide")]:
        (tmp_path / f"{name}.py").write_text(LOCAL.format(interface))
        assert message in marmam("--plugin", f"{name}.py", "fit", name.replace("_", "-")).err
