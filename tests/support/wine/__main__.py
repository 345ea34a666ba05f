"""`make test-windows`: install marmam into Windows Python under Wine, as a user would, and run tests with it.

Arguments go to pytest, in place of the usual choice of tests. Python, Wine's prefix and the wheels are made once, in
.venv/wine. Only that step uses the network.
"""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from support import ROOT
from support.wine.relay import relay_to_r

HOME = ROOT / ".venv" / "wine"
PREFIX = HOME / "prefix"
DRIVE_C = PREFIX / "drive_c"
PYTHON = DRIVE_C / "Python"
WHEELS = HOME / "wheels"
TOOLS = DRIVE_C / "users" / "Hélène O'Neil" / "tools"  # a name that needs care, as many users' do
R_HOME = r"C:\Apps\R 4.4.1"  # nowhere usual, so that only the registry can lead to it
PYTHON_VERSION = "3.13"
FOR_TESTS = ("pytest", "pytest-xdist", "hypothesis", "xlwt")
SOURCES = ("cli.py", "py.typed", "core", "jags", "r", "plugins", "pyproject.toml", "README.md", "LICENSE")
USUAL_TESTS = (["@tests/quick.txt", "--numprocesses=2", "--dist=loadfile"], ["-m", "windows", "tests/windows"])

WINE = {
    "WINEPREFIX": str(PREFIX),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b",
    "LC_ALL": "C.UTF-8",
}


def on_windows(path):
    if path.is_relative_to(DRIVE_C):
        return "C:\\" + str(path.relative_to(DRIVE_C)).replace("/", "\\")
    return "Z:" + str(path).replace("/", "\\")


def wine(*command, check=True, **variables):
    """Run a Windows program, and return its status. Wine gives it usable handles for pipes, but not for files."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "MARMAM", "R_"))}
    with subprocess.Popen(
        ["wine", *map(str, command)],
        env=environment | WINE | variables,
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        process.stdin.close()
        while content := process.stdout.read1():
            sys.stdout.buffer.write(content)
            sys.stdout.flush()
    if check and process.returncode:
        sys.exit(f"Under Wine, {command[0]} ended with status {process.returncode}.")
    return process.returncode


def once(name, step, *inputs):
    """Do a step unless it has been done with these same input files."""
    stamp = HOME / f"{name}.done"
    state = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    if not stamp.exists() or stamp.read_text() != state:
        step()
        stamp.write_text(state)


def make_windows():
    shutil.rmtree(PREFIX, ignore_errors=True)
    wine("wineboot", "--init")
    wine("winecfg", "-v", "win10")
    channel = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"]
    packages = [f"python={PYTHON_VERSION}", "pip"]
    subprocess.run(["micromamba", "create", "--yes", "--quiet", "--prefix", PYTHON, *channel, *packages], check=True)
    # Wine 8 crashes on these two, and Python can do without them.
    (PYTHON / "DLLs/_wmi.pyd").unlink()
    (PYTHON / "Lib/sitecustomize.py").write_text("import _winapi\n\ndel _winapi.CopyFile2\n")

    # Programs written in Rust need this function, which Wine 8 has only under another name.
    library = DRIVE_C / "windows/system32/bcryptprimitives.dll"
    if not library.exists():
        exports = HOME / "exports.def"
        exports.write_text(f"LIBRARY {library.name}\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        subprocess.run(["ld", "-m", "i386pep", "--shared", "-e", "0", "-o", library, exports], check=True)


def download_wheels():
    """uv works out what Windows needs, since pip would read the dependencies' conditions as they hold on Linux."""
    shutil.rmtree(WHEELS, ignore_errors=True)
    extra = HOME / "extra.in"
    extra.write_text("\n".join([*FOR_TESTS, "setuptools", "uv"]))
    pins = HOME / "pins.txt"
    resolve = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--system-certs", "--output-file", pins]
    resolve += ["--python-platform", "windows", "--python-version", PYTHON_VERSION]
    subprocess.run([*resolve, "--constraint", "constraints.txt", "pyproject.toml", extra], cwd=ROOT, check=True)
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:"]
    download += ["--platform", "win_amd64", "--python-version", PYTHON_VERSION]
    subprocess.run([*download, "--dest", WHEELS, "--requirement", pins], check=True)
    with zipfile.ZipFile(next(WHEELS.glob("uv-*.whl"))) as wheel:
        (program,) = (name for name in wheel.namelist() if name.endswith("/uv.exe"))
        (HOME / "uv.exe").write_bytes(wheel.read(program))


def install_stand_in_for_r():
    """Make an Rscript.exe as pip makes a command: a launcher, the interpreter's path, and a zipped script."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.write(Path(__file__).with_name("stand_in.py"), "__main__.py")
    launcher = next(PYTHON.rglob("t64.exe")).read_bytes()
    interpreter = f"#!{on_windows(PYTHON / 'python.exe')} -I -S\n".encode()
    program = DRIVE_C / R_HOME.removeprefix("C:\\").replace("\\", "/") / "bin/x64/Rscript.exe"
    program.parent.mkdir(parents=True, exist_ok=True)
    program.write_bytes(launcher + interpreter + script.getvalue())
    wine("reg", "add", r"HKCU\Software\R-core\R\4.4.1", "/v", "InstallPath", "/d", R_HOME, "/f")


def install_marmam():
    """From a copy, so that building leaves nothing in the checkout."""
    clone = DRIVE_C / "clone"
    shutil.rmtree(clone, ignore_errors=True)
    clone.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, clone)
    offline = ["--offline", "--no-index", "--find-links", on_windows(WHEELS), "--python", on_windows(PYTHON)]
    beside = [f"--with={name}" for name in FOR_TESTS]
    wine(
        HOME / "uv.exe",
        *(
            "tool",
            "install",
            "--quiet",
            "--compile-bytecode",
            "--reinstall-package",
            "marmam",
            *offline,
            *beside,
            on_windows(clone),
        ),
        UV_TOOL_DIR=on_windows(TOOLS),
        UV_TOOL_BIN_DIR=on_windows(TOOLS / "bin"),
    )


def main():
    if missing := [name for name in ("wine", "micromamba", "ld", "Rscript") if not shutil.which(name)]:
        sys.exit(f"The tests on Windows need {', '.join(missing)}. docs/development.md says how to get them.")
    HOME.mkdir(exist_ok=True)
    try:
        once("windows", make_windows)
        once("wheels", download_wheels, ROOT / "pyproject.toml", ROOT / "constraints.txt")
        install_stand_in_for_r()
        install_marmam()
        pytest = [TOOLS / "marmam/Scripts/python.exe", "-P", "-m", "pytest", "-p", "no:cacheprovider"]
        with relay_to_r(PREFIX) as relay:
            variables = {"WINE_R_RELAY": relay, "WINEPATH": on_windows(TOOLS / "bin"), "OPENBLAS_NUM_THREADS": "1"}
            if data := os.environ.get("MARMAM_DATA"):
                variables["MARMAM_DATA"] = on_windows(Path(data).resolve())
            choices = [sys.argv[1:]] if sys.argv[1:] else USUAL_TESTS
            statuses = [wine(*pytest, "--quiet", "--tb=short", *choice, check=False, **variables) for choice in choices]
    finally:
        subprocess.run(["wineserver", "--kill"], env=os.environ | WINE)
    sys.exit(max(statuses))


if __name__ == "__main__":
    main()
