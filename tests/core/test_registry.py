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


def test_two_plugins_of_one_name_are_refused(tmp_path, monkeypatch):
    install_plugin(tmp_path / "site", "toy", "support.toy", package="rival")
    monkeypatch.syspath_prepend(tmp_path / "site")
    with pytest.raises(core.MarmamError, match=r"rival 1\.0.*each provide"):
        core.fit("toy")
