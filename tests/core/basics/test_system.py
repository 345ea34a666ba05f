"""What differs between systems, as far as any one of them can test it. tests/windows has the rest."""

import ast
import errno
import json
import re
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from marmam import core
from marmam.core._basics import find_rscript, locked, slug
from marmam.core._basics.system import locks, rscript
from marmam.core._basics.system.paths import windows_length_fault, windows_name_fault
from marmam.core._basics.system.quoting import quote_for
from support import FOR_OTHER_SYSTEMS, ROOT
from support.hints import AWKWARD_ARGUMENTS, SHOW_ARGUMENTS

ONLY_ON_SOME = {"fcntl", "resource", "signal", "subprocess", "winreg", "msvcrt", "psutil", "filelock", "shellingham"}
ASKS_THE_SYSTEM = r"sys\.platform|os\.(name|fork|kill|access|sysconf|sched_|getsid|setsid)|shlex\.quote|shutil\.which"


def test_nothing_outside_one_package_knows_the_system():
    sources = [
        ROOT / "cli.py",
        *(path for part in ("core", "jags", "r", "plugins") for path in (ROOT / part).rglob("*.py")),
    ]
    outside = [path for path in sources if not path.is_relative_to(ROOT / "core/_basics/system")]
    assert len(outside) > 300
    for path in outside:
        code = path.read_text("utf-8")
        imported = set()
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
        assert not imported & ONLY_ON_SOME, path
        assert not re.findall(ASKS_THE_SYSTEM, code), path
        assert not re.findall(r"(?:read|write)_text\(\)|--set '", code), path  # Windows' own encoding, and sh's quotes


@pytest.mark.skipif(sys.platform == "win32", reason=FOR_OTHER_SYSTEMS)
def test_a_hint_passes_through_sh_unchanged():
    quoted = " ".join(map(core.shell_quote, AWKWARD_ARGUMENTS))
    shown = subprocess.check_output(f"{core.shell_quote(sys.executable)} -c {SHOW_ARGUMENTS} {quoted}", shell=True)
    assert json.loads(shown) == AWKWARD_ARGUMENTS


@pytest.mark.parametrize("text", ["stock.abundance=exp(x[t])", "columns.surveys.cv=CV (%)", "title=L'île & Co"])
def test_a_usual_hint_is_written_alike_for_every_shell(text):
    assert {quote_for(shell, text) for shell in ("sh", "cmd", "powershell")} == {f'"{text}"'}


def test_powershell_is_not_given_a_dollar_to_expand():
    assert quote_for("powershell", "d$O'Neil") == "'d$O''Neil'"


@pytest.mark.parametrize(
    ("marks", "start"),
    [({"pipx_metadata.json": "{}"}, "pipx inject marmam"), ({"pyvenv.cfg": "home = x\nuv = 0.9\n"}, "uv pip install")],
    ids=["pipx", "uv"],
)
def test_the_hint_to_install_a_package_suits_what_installed_marmam(marks, start, monkeypatch):
    Path("marmam").mkdir()
    monkeypatch.setattr(sys, "prefix", str(Path("marmam").absolute()))
    assert core.install_command("numpyro").endswith(" -m pip install numpyro")
    for name, text in marks.items():
        Path("marmam", name).write_text(text)
    assert core.install_command("rpy2>=3.6").startswith(start)
    assert core.install_command("rpy2>=3.6").endswith(' "rpy2>=3.6"')


@pytest.mark.parametrize("path", ["CON", r"runs\nul.docx", r"D:\aux\run", "com1", "a:b/c:d", "what?", "run.", "run /x"])
def test_a_name_that_windows_cannot_hold_is_recognised(path):
    assert windows_name_fault(PureWindowsPath(path))


@pytest.mark.parametrize("path", [r"C:\Users\Hélène\run 2.1", r"..\console", r"\\server\share\x", "./.x", "contents"])
def test_an_ordinary_name_is_not_refused(path):
    assert not windows_name_fault(PureWindowsPath(path))


def test_a_closing_quote_that_a_backslash_has_hidden_is_explained():
    assert "ends in a backslash" in windows_name_fault(PureWindowsPath('my run" --force'))


def test_a_path_must_leave_room_for_the_files_within_it():
    folder = PureWindowsPath("C:/" + "a" * 156)
    assert not windows_length_fault(folder, 100)
    assert "has 159 characters" in windows_length_fault(folder, 101)


def test_marmam_makes_no_name_that_windows_keeps_for_a_device():
    assert [slug(name) for name in ("CON", "Aux", "LPT1", "Conche")] == ["con_", "aux_", "lpt1_", "conche"]


def fit_with_path(written):
    Path("data").mkdir(exist_ok=True)
    for name in ("new.csv", "sites.csv"):
        Path("data", name).write_text("site,date,count\nEast,2020-02-01,5\n")
    Path("a.toml").write_text(f'model = "toy:total"\ndata.counts = {written}\n')
    return core.fit("a.toml", figures=False)


@pytest.mark.parametrize("written", [r"'data\new.csv'", r'"data\\new.csv"', '"data/new.csv"'])
def test_a_path_that_was_written_on_windows_is_read_everywhere(written):
    assert fit_with_path(written).table("totals")["count"].item() == 5


@pytest.mark.parametrize("written", [r'"data\new.csv"', r'"data\sites.csv"', r'"C:\Users\me\sites.csv"'])
def test_a_backslash_within_double_quotes_is_explained(written):
    with pytest.raises(core.InputError, match="Write a path in single quotes"):
        fit_with_path(written)


def test_a_missing_batch_file_on_a_drive_is_not_taken_for_a_plugins():
    with pytest.raises(core.InputError, match=r"Cannot read C:.study\.toml"):
        core.batch(r"C:\study.toml")


def test_a_lock_that_cannot_be_taken_is_reported(monkeypatch, capsys):
    def no_locks(folder):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_try_to_take", no_locks)
    with locked(Path()):
        assert "could not be locked (No locks available)" in capsys.readouterr().err


def test_a_lock_keeps_others_out_and_leaves_nothing_behind():
    Path("run").mkdir()
    with locked(Path("run")), pytest.raises(core.InputError, match="Another command"), locked(Path("run"), wait=False):
        pass
    with locked(Path("run"), wait=False):
        pass
    assert list(Path().rglob("*")) == [Path("run")]


def test_marmam_r_names_the_r_to_use(monkeypatch):
    program = Path("my R", "bin", rscript._PROGRAM).absolute()
    program.parent.mkdir(parents=True)
    program.touch()
    for named in (program, program.parent, program.parents[1], f'"{program.parents[1]}"'):
        monkeypatch.setenv("MARMAM_R", str(named))
        assert find_rscript() == program
    monkeypatch.setenv("MARMAM_R", "nowhere")
    with pytest.raises(core.MarmamError, match="MARMAM_R is nowhere"):
        find_rscript()


def test_the_newest_of_several_rs_comes_first():
    homes = [Path("R", name) for name in ("R-4.9.1", "R-3.6.3", "R-4.10.0")]
    assert [home.name for home in rscript.newest_first(homes)] == ["R-4.10.0", "R-4.9.1", "R-3.6.3"]
