import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from marmam import core, r
from marmam.r._bridge import MissingPackageError, call_own
from support import LEGACY, rscript


@pytest.mark.r
def test_coda_gives_its_saved_figures(trend):
    saved = pd.read_csv(LEGACY / "trend_coda.csv", index_col=0)
    found = r.coda_diagnostics(trend).set_index("quantity").loc[saved.index, saved.columns]
    np.testing.assert_allclose(found, saved, rtol=1e-8)


@pytest.mark.r
def test_the_other_diagnostics_are_codas_too(toy_run, marmam):
    r.export(toy_run, "rds", out="s.rds")
    direct = rscript("""library(coda); s <- readRDS('s.rds')
      cat(sum(sapply(heidel.diag(s), `[`, 1)), max(sapply(raftery.diag(s, r = 0.0125), function(x) x$resmatrix[2])),
      autocorr.diag(s, lags = 5))""")
    found = r.coda_diagnostics(toy_run).loc[0, ["heidel_stationary", "raftery_iterations", "autocorr_lag5"]]
    assert found.tolist() == pytest.approx([float(text) for text in direct.split()], rel=1e-5)
    printed = marmam("diagnose", toy_run.path, "--r")
    assert printed.status == 0
    assert all(name in printed.out for name in ("arviz_rhat", "psrf", "geweke_chain4", "Heidelberger", "Raftery"))


@pytest.mark.r
def test_a_script_gets_the_draws_and_its_plots_are_kept(trend, marmam):
    Path("my checks.R").write_text('round(mean(unlist(samples[, "r"])), 5)\ntraceplot(samples[, "r"])\nq("no")\nstop()')
    printed = marmam("diagnose", trend.path, "--script", "my checks.R")
    assert "[1] 0.08367" in printed.out
    assert (trend.path / "my-checks-plots.pdf").read_bytes().startswith(b"%PDF")
    Path("bad.R").write_text("stop('no such colony')")
    failed = marmam("diagnose", trend.path, "--script", "bad.R")
    assert (failed.status, "R says: no such colony" in failed.err) == (1, True)


@pytest.mark.r
def test_values_cross_to_r_and_back():
    assert r.call("stats::qnorm", 0.975, mean=1) == pytest.approx(2.959964)
    assert r.call("mean", [1, np.nan, 3], **{"na.rm": True}) == 2
    assert r.call("is.nan", [np.nan, 1]).tolist() == [False, False]  # NA, which R tells from NaN
    assert r.call("t", np.array([[1, 2, 3], [4, 5, 6]])).tolist() == [[1, 4], [2, 5], [3, 6]]
    assert r.call("identity", {"a": 1, "b": {"c": "Île", "d": None}}) == {"a": 1, "b": {"c": "Île", "d": None}}
    frame = pd.DataFrame({"site": ['"); stop("x', None], "n": [1.5, np.nan], "ok": [True, False]})
    frame["day"] = pd.to_datetime(["2021-01-02", "2020-12-31"])
    pd.testing.assert_frame_equal(r.call("identity", frame), frame, check_dtype=False)


@pytest.mark.r
def test_a_plugins_own_r_file_can_be_called():
    Path("own.R").write_text("slope <- function(data) unname(coef(lm(y ~ x, data))[2])")
    assert r.call("slope", pd.DataFrame({"x": [1, 2, 3], "y": [2, 4, 6]}), script="own.R") == pytest.approx(2)
    with pytest.raises(r.RError, match=r'install.packages\("nosuch"\)'):
        r.call("nosuch::f")


def test_without_r_the_bridge_says_what_to_install_and_the_rest_works(trend):
    def run(*arguments):
        command = [sys.executable, "-m", "marmam.cli", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, env={"PATH": "", "HOME": str(Path.home())})

    refused = run("diagnose", trend.path, "--r")
    assert refused.returncode == 1
    assert "apt-get install r-base-dev" in refused.stderr
    assert "which rpy2 suits it" in refused.stderr
    assert run("export", trend.path, "--to", "rds", "--out", "s.rds").returncode == 0
    assert "25 identical" in run("validate", trend.path, "--against", "s.rds").stdout
    assert run("doctor").returncode == 0


@pytest.mark.r
@pytest.mark.parametrize(
    ("to", "load"),
    [
        ("rds", "readRDS('out')"),
        (
            "coda",
            "mcmc.list(lapply(1:3, function(i) read.coda(sprintf('out/CODAchain%d.txt', i),"
            " 'out/CODAindex.txt', quiet = TRUE)))",
        ),
    ],
)
def test_coda_opens_an_export(trend, marmam, to, load):
    assert marmam("export", trend.path, "--to", to, "--out", "out").status == 0
    shown = rscript(f"library(coda); s <- {load}; cat(thin(s), niter(s), sprintf('%.12g', effectiveSize(s)['x[10]']))")
    assert [float(text) for text in shown.split()] == pytest.approx([5, 200, 558.037468633569], rel=1e-9)


def test_a_workbook_keeps_text_as_text_and_carries_the_label():
    Path("c.csv").write_text("# Simulated for a test\nsite,date,count\n=1+1,2020-01-01,7\n")
    run = core.fit("toy:total", data={"counts": "c.csv"}, figures=False)
    book = openpyxl.load_workbook(r.export(run, "xlsx"))
    assert [(cell.value, cell.data_type) for cell in book["totals"][2]] == [("=1+1", "s"), (7, "n")]
    assert book["About"]["A3"].value == "Simulated for a test"
    with pytest.raises(core.InputError, match=r"no posterior\.nc"):
        r.export(run, "rds")


def test_an_export_replaces_nothing_unasked_and_leaves_no_stale_chain(trend, toy_run):
    Path("mine.rds").write_text("my work")
    with pytest.raises(core.InputError, match="--force"):
        r.export(trend, "rds", out="mine.rds")
    assert Path("mine.rds").read_text() == "my work"
    r.export(shutil.copytree(toy_run.path, "four"), "coda", out="coda")
    r.export(trend, "coda", out="coda", force=True)
    assert len(list(Path("coda").glob("CODAchain*"))) == 3


@pytest.mark.r
def test_starting_r_leaves_the_locale_alone():
    code = "import locale; from marmam import r; now = lambda: locale.setlocale(locale.LC_ALL)\n"
    code += "before = now(); r.call('sum', 1); assert now() == before, now()"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | {"LANG": "C.UTF-8", "LC_ALL": ""})
    assert done.returncode == 0


def test_the_doctor_says_what_import_needs(marmam, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "Needed for 'import' of a script" in marmam("doctor").out


@pytest.mark.r
def test_a_missing_package_is_told_apart_from_other_failures():
    with pytest.raises(MissingPackageError, match=r"install\.packages"):
        call_own("package_version_of", "no.such.package")
    with pytest.raises(r.RError) as failure:
        r.call("stop", "see install.packages")
    assert not isinstance(failure.value, MissingPackageError)
