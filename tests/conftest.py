import signal
import sys
from dataclasses import dataclass

import pytest

from marmam import cli, core
from support import install_plugin


@pytest.fixture(autouse=True)
def _work_in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _toy_plugin(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    install_plugin(site, "toy", "support.toy")
    sys.path.append(str(site))


@pytest.fixture(scope="session")
def toy_run(_toy_plugin, tmp_path_factory):
    """A converged run. Copy it before changing it."""
    return core.fit("toy", out=tmp_path_factory.mktemp("toy") / "run", progress=False)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def marmam(capsys, monkeypatch):
    """Run the command line in this process. An error that would show a traceback fails the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["marmam", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as stop:
            cli.main()
        signal.signal(signal.SIGTERM, handler)
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
