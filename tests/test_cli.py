import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from marmam import core
from support import snapshot

HEADER = "colony,date,stage1,stage2,stage3,stage4,stage5\n"


def test_help_imports_no_scientific_library():
    code = "import sys, marmam.cli as c; c.app(['--help'], standalone_mode=False); print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "diagnose" in shown
    assert not {"numpy", "pandas", "pydantic", "matplotlib", "pyjags"} & set(shown.split())


def test_summary_imports_no_scientific_library(toy_run):
    code = "import sys, marmam.cli as c; c.app(['summary', sys.argv[1]], standalone_mode=False); print(*sys.modules)"
    shown = subprocess.check_output([sys.executable, "-c", code, toy_run.path], text=True)
    assert "Converged" in shown
    assert not {"numpy", "pandas", "xarray", "matplotlib"} & set(shown.split())


def test_a_fit_can_go_without_its_figures(marmam, toy_run):
    assert marmam("fit", "toy", "--out", "bare", "--no-figures").status == 0
    bare = core.Run("bare")
    assert toy_run.figure_names and not bare.figure_names and bare.has("report.html")
    assert bare.findings == toy_run.findings


def test_plugins_lists_models_and_examples(marmam):
    listed = marmam("plugins")
    assert listed.status == 0
    for name in ("grey-seal:births", "sable-2021", "canada-2021", "toy:total"):
        assert name in listed.out


def test_doctor_samples_with_real_jags(marmam):
    assert any(line.split()[:2] == ["ok", "JAGS"] for line in marmam("doctor").out.splitlines())


def test_init_then_edit_then_fit(marmam):
    assert marmam("init", "toy:total", "mine").status == 0
    Path("mine/data/counts.csv").write_text("site,date,count\nEast,2020-02-01,5\nEast,2020-02-02,6\n")
    fitted = marmam("fit", "mine", "--out", "run")
    assert fitted.status == 0
    assert f"Report: {Path('run/report.html')}" in fitted.out
    assert marmam("summary", "run", "--table", "totals").out.split() == ["site", "count", "East", "11"]


def test_init_replaces_nothing(marmam):
    marmam("init", "toy", "mine")
    Path("mine/assessment.toml").write_text("my edits")
    before = snapshot(Path("mine"))
    assert marmam("init", "toy", "mine").status == 2
    assert snapshot(Path("mine")) == before


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("colony,day,stage1,stage2\nA,2021-01-02,1,2\n", "mine.csv, row 1: column 'date' is missing"),
        (HEADER.replace(",stage5", "") + "A,2021-01-02,1,2,3,4\n", "mine.csv: column 'stage5' is missing"),
        (HEADER + "A,2021-01-02,1,2,0,0,0\nA,2021-01-09,1,-2,3,0,0\n", "mine.csv, row 3, column 'stage2': '-2'"),
        (HEADER + "A,2021-02-30,1,2,0,0,0\n", "mine.csv, row 2, column 'date': '2021-02-30' is not a date"),
        ("", "mine.csv is empty"),
    ],
)
def test_a_bad_table_exits_2_with_its_place_and_writes_nothing(marmam, tmp_path, table, expected):
    Path("mine.csv").write_text(table)
    refused = marmam("fit", "grey-seal", "--data", "stages=mine.csv", "--out", "run")
    assert refused.status == 2
    assert expected in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("fit grey-seal --set weening_days=18", "Did you mean 'weaning_days'?"),
        ("fit grey-seal --set weaning_days=soon", "setting 'weaning_days' cannot be 'soon'"),
        ("fit grey-seal --set weaning_days", "KEY=VALUE"),
        ("fit grey-seal --set burnin=5000", "iter (2000) includes burnin (5000)"),
        ("fit grey-seal --set colony=Sabel_Island", "Did you mean 'Sable Island'?"),
        ("fit gray-seal", "Did you mean 'grey-seal'?"),
        ("fit grey-seal:birth", "Did you mean 'births'?"),
        ("fit grey-seal --example sable", "Did you mean 'sable-2021'?"),
        ("fit grey-seal --data stage=x.csv", "Did you mean 'stages'?"),
        ("fit grey-seal --data stages=x.csv", "Cannot read x.csv"),
        ("fit grey-seal --data x.csv", "TABLE=FILE"),
        ("fit grey-seal --seed -1", "seed"),
        ("fit grey-seal --cores 0", "cores"),
        ("fit missing.toml", "Cannot read missing.toml"),
        ("summary nowhere", "nowhere is not a run"),
    ],
)
def test_a_bad_argument_exits_2_and_writes_nothing(marmam, tmp_path, arguments, expected):
    refused = marmam(*arguments.split())
    assert refused.status == 2
    assert expected in refused.err
    assert not list(tmp_path.iterdir())


def test_a_run_is_replaced_only_when_forced(marmam):
    marmam("fit", "toy:total", "--out", "run")
    before = snapshot(Path("run"))
    refused = marmam("fit", "toy:total", "--out", "run", "--seed", 9)
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert snapshot(Path("run")) == before
    assert marmam("fit", "toy:total", "--out", "run", "--seed", 9, "--force").status == 0
    assert core.Run("run").record["seed"] == 9


def test_force_never_replaces_a_folder_that_is_not_a_run(marmam):
    Path("thesis").mkdir()
    Path("thesis/chapter.txt").write_text("years of work")
    assert marmam("fit", "toy:total", "--out", "thesis", "--force").status == 2
    assert snapshot(Path("thesis")) == {"chapter.txt": b"years of work"}


def test_default_folders_are_numbered(marmam):
    marmam("fit", "toy:total")
    marmam("fit", "toy:total")
    assert sorted(path.name for path in Path("runs").iterdir()) == ["toy-total", "toy-total-2"]


def test_an_unconverged_fit_is_saved_flagged_and_exits_3(marmam):
    fitted = marmam("fit", "toy", "--set", "iter=60", "--set", "extend=false", "--out", "run")
    assert fitted.status == 3
    assert fitted.out.index("Not converged") < fitted.out.index("Expected count")
    assert "Not converged" in Path("run/report.html").read_text()
    assert "Not converged" in marmam("summary", "run", "--table", "expected").out
    diagnosed = marmam("diagnose", "run")
    assert (diagnosed.status, "low ESS" in diagnosed.out) == (3, True)


def test_report_is_rebuilt_from_the_folder(marmam, toy_run):
    shutil.copytree(toy_run.path, "run")
    Path("run/report.html").unlink()
    assert marmam("report", "run").status == 0
    assert Path("run/report.html").read_bytes() == (toy_run.path / "report.html").read_bytes()
