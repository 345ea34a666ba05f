"""Sizes past the stated limits, and names that could be taken for code."""

import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from marmam import core, r
from marmam.core._basics import limits
from support import rscript
from support.colony import simulate_colony

NAMES = ["=1+1", "<script>", "../x", "$x^$", '"); stop("x']


def test_a_huge_file_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(limits.FILE + 1)
    with pytest.raises(core.InputError, match="more than 2,000 MB"):
        core.fit("toy", data={"counts": "huge.csv"})


@pytest.mark.parametrize("kind", ["xlsx", "rds"])
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(kind, monkeypatch):
    monkeypatch.setattr("marmam.core._inputs.sheets.UNPACKED_WORKBOOK", 5 * limits.MB)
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
    assert len(list(drawn.path.glob("figures/*.png"))) == len(NAMES)
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["drawn", "run"]
    assert all("<script" not in (each.path / "report.html").read_text() for each in (run, drawn))
    cells = [cell for sheet in openpyxl.load_workbook(r.export(run, "xlsx")) for row in sheet for cell in row]
    assert "=1+1" in {cell.value for cell in cells} and "f" not in {cell.data_type for cell in cells}
    shown = rscript(f'cat(colnames(readRDS("{r.export(run, "rds")}")[[1]]), sep = "\\n")')
    assert all(f"shift ({name} 2021)" in shown for name in NAMES)
