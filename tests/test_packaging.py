"""The package as users get it: built from git, and run away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
PACKAGED = ("cli.py", "py.typed", "core", "jags", "r", "plugins")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree's sources."""
    copy = tmp_path_factory.mktemp("repository")
    for name in (*PACKAGED, "pyproject.toml", "README.md", "LICENSE"):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        elif (ROOT / name).exists():
            shutil.copy(ROOT / name, copy)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "--message", "Sources"]):
        subprocess.run([*git, *command], cwd=copy, check=True, capture_output=True)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, f"git+{repository.as_uri()}"], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_and_data_file_and_nothing_else(repository, wheel):
    files = (path.relative_to(repository) for path in repository.rglob("*") if path.is_file())
    expected = {f"marmam/{path}" for path in files if path.parts[0] in PACKAGED}
    assert "marmam/plugins/grey_seal/births_tuned.jags" in expected
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_fits_outside_the_checkout(route, repository, wheel, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    site = next((tmp_path / "env/lib").glob("python*/site-packages"))
    # The dependencies are borrowed, without their .pth files and so without the editable marmam.
    borrowed = tmp_path / "borrowed"
    borrowed.mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "marmam" not in entry.name:
            (borrowed / entry.name).symlink_to(entry)
    (site / "borrowed.pth").write_text(str(borrowed))
    source = wheel if route == "wheel" else f"git+{repository.as_uri()}"
    subprocess.run([python, *PIP[1:], "install", *OFFLINE, source], check=True)

    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    where = subprocess.check_output([python, "-c", "import marmam.core as c; print(c.__file__)"], text=True, env=clean)
    assert where.startswith(str(site))
    short = ["--set", "iter=100", "--set", "chains=2", "--set", "extend=false"]
    command = [tmp_path / "env/bin/marmam", "fit", "grey-seal", *short, "--out", "run"]
    if route == "git":
        command.append("--no-figures")  # the wheel's copy draws them
    fitted = subprocess.run(command, capture_output=True, text=True, env=clean)
    assert fitted.returncode == 3, fitted.stderr  # too short to converge
    assert "Pup production" in (tmp_path / "run/report.html").read_text()
    if route == "wheel":
        use_a_new_plugin(tmp_path, python, clean)


def use_a_new_plugin(folder, python, environment):
    def marmam(*arguments):
        done = subprocess.run([python.with_name("marmam"), *arguments], capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    marmam("new-plugin", "walrus")
    assert len((folder / "marmam-walrus/marmam_walrus/__init__.py").read_text().splitlines()) < 40
    subprocess.run([python, *PIP[1:], "install", *OFFLINE, "./marmam-walrus"], check=True)
    shutil.rmtree(folder / "marmam-walrus")
    assert "Abundance in 2024" in marmam("fit", "walrus", "--out", "mine")
    marmam("report", "mine")
    # A looser test of convergence saves time.
    what_if = 'model = "walrus"\nseed = 2\nsettings = { max_rhat = 1.05, min_ess = 150 }\n'
    (folder / "what-if.toml").write_text(what_if + "grid.recovery_factor = [0.1]\n")
    assert "2 of 2" in marmam("batch", "what-if.toml")
    marmam("validate", "mine", "--against", next((folder / "runs/what-if/fits").glob("base-*")))
