"""Sizes past the stated limits, and names that could be taken for code."""

import gzip
import io
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from marmam import core, r
from marmam.core._basics import limits
from support import rscript
from support.colony import simulate_colony

NAMES = ["=1+1", "<script>", "../x", "$x^$", '"); stop("x']


def capped(code):
    """Run code in a process that may take 1 GB more than it starts with, and a minute of processor time."""
    caps = """
import resource
from marmam import core, r
from marmam.core._runs import assemble
taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
"""
    done = subprocess.run([sys.executable, "-c", caps + code], capture_output=True, text=True)
    return done.stdout + done.stderr


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")


@on_linux
def test_a_huge_file_or_folder_is_refused_unread():
    Path("folder").mkdir()
    with Path("folder/huge.csv").open("wb") as file:
        file.truncate(1900 * limits.MB)
    Path("long.csv").write_bytes(b"year,estimate,cv\n" + b"1,1,1\n" * 3_000_000)
    shown = capped("""
for given in ("folder/huge.csv", "folder", "long.csv"):
    try:
        core.fit("generic", data={"surveys": given})
    except core.InputError as error:
        print(error)
""")
    assert all(said in shown for said in ("is more than 50 MB", "holds more than 500 MB", "more rows or cells")), shown


@on_linux
def test_a_large_table_and_a_large_dump_are_read_within_the_caps():
    rng, size = np.random.default_rng(1), 540_000
    places = {name: rng.uniform(60, 70, size).round(7) for name in ("latitude", "longitude", "altitude")}
    pd.DataFrame({"transect": np.arange(size) // 100, **places, "reading1": rng.poisson(2, size)}).to_csv(
        "t.csv", index=False
    )
    Path("d.R").write_text(f"x <- c({', '.join(map(str, rng.uniform(size=2_000_000).round(7)))}, NA, 3L)")
    assert min(Path(name).stat().st_size for name in ("t.csv", "d.R")) > 21 * limits.MB
    opened = 'assemble("pup-survey", data={"photographs": "t.csv"}).open(cores=1, progress=False)'
    assert capped(f'print(len({opened}.tables["photographs"]))') == "540000\n"
    assert capped('print(r.read_data(core.Source.read("d.R"), print)["x"][-2:])') == "[nan  3.]\n"


@pytest.mark.parametrize("kind", ["xlsx", "rds"])
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(kind, monkeypatch):
    monkeypatch.setattr("marmam.core._inputs.stage1_grids.sheets.UNPACKED_WORKBOOK", 5 * limits.MB)
    zeros = bytes(6 * limits.MB)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", zeros)
    Path("bomb").write_bytes(content.getvalue() if kind == "xlsx" else gzip.compress(zeros))
    with pytest.raises(core.InputError, match="unpacks to more than 5 MB"):
        core.fit("toy", data={"counts": "bomb"})


@pytest.mark.parametrize("depth", [60, 5000])
def test_deep_nesting_is_refused(depth):
    nested = "[" * depth + "]" * depth
    Path("a.toml").write_text(f'model = "toy"\nsettings.chains = {nested}')
    for attempt in (
        lambda: core.fit("a.toml"),
        lambda: core.batch("a.toml"),
        lambda: r.read_data(core.Source("d.json", f'{{"x": {nested}}}'.encode(), ".json"), print),
        lambda: r.read_data(core.Source("d.R", b"x <- " + b"list(" * depth + b"1" + b")" * depth, ".R"), print),
    ):
        with pytest.raises(core.InputError, match=r"nested more than 50 deep|recursion"):
            attempt()


def test_draws_that_would_not_fit_in_memory_are_refused_before_sampling(marmam):
    Path("m.jags").write_text("model { for (i in 1:5000) { x[i] ~ dnorm(0, 1) } }")
    for arguments in (["fit", "toy", "--iter", 10**9], ["jags", "m.jags", "--monitor", "x", "--iter", 10**5]):
        outcome = marmam(*arguments, "--thin", 1)
        assert outcome.status == 2 and "max_draws_gb is 2" in outcome.err


@pytest.mark.r
def test_a_colonys_name_stays_text_everywhere(tmp_path):
    stages = pd.concat(simulate_colony([15, 25, 40], 100, name=name)[0] for name in NAMES)
    drawn = core.fit("grey-seal:mbd", data={"stages": stages}, out="in/drawn")
    run = core.fit(
        "grey-seal",
        data={"stages": stages},
        settings={"chains": 1, "iter": 20, "extend": False},
        out="in/run",
        figures=False,
    )
    assert set(run.table("birth_dates").colony) == set(NAMES)
    assert "\n'=1+1," in (run.path / "tables/birth_dates.csv").read_text()
    assert "\n=" not in (run.path / "summary.csv").read_text()
    assert len(list(drawn.path.glob("figures/birth-curve*.png"))) == len(NAMES)
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["drawn", "run"]
    assert all("<script" not in (each.path / "report.html").read_text() for each in (run, drawn))
    cells = [cell for sheet in openpyxl.load_workbook(r.export(run, "xlsx")) for row in sheet for cell in row]
    assert "=1+1" in {cell.value for cell in cells} and "f" not in {cell.data_type for cell in cells}
    shown = rscript(f'cat(colnames(readRDS("{r.export(run, "rds")}")[[1]]), sep = "\\n")')
    assert all(f"shift ({name} 2021)" in shown for name in NAMES)
