"""The report in a browser, and the figures and workbook that users take from a run."""

import io
import shutil
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pypdf
import pytest
from matplotlib.image import imread

from marmam import core
from marmam.core import InputError
from marmam.core._reports import Labels
from support import FIXTURES

NAME = "=A1 <b>$x$"


@pytest.fixture(scope="module")
def harp(tmp_path_factory):
    settings = {"replicates": 100, "title": NAME}
    run = core.fit("harp-seal", example="simulated", settings=settings, out=tmp_path_factory.mktemp("harp") / "run")
    return core.project(run, settings={"years": 12})


@pytest.fixture
def small():
    return core.fit("pup-survey", example="simulated", out="small")


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)])
def test_the_first_screen_holds_the_advice_and_nothing_runs_off_the_side(browser, harp, width, height):
    page = browser.new_page(viewport={"width": width, "height": height})
    page.goto(harp.file("report.html").as_uri())
    assert page.locator("h1").inner_text() == NAME
    for part in ["#advice", "#headline dl div", *["#headline", "#figure-1"] * (width > 1000)]:
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] < height, part
    assert "Simulated data" in page.locator("#caveats summary").inner_text() and page.locator("#caveats ul").is_hidden()
    assert [link for link in page.locator("nav a").all() if not page.locator(link.get_attribute("href")).count()] == []
    assert "n_min" not in (text := page.locator("body").inner_text()) and "Equations" in text and "Figure 2." in text
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_printed_report_is_short_and_nothing_is_cut_off(browser, harp):
    page = browser.new_page(viewport={"width": 687, "height": 1000})  # A4, less its margins
    page.goto(harp.file("report.html").as_uri())
    pages = pypdf.PdfReader(io.BytesIO(page.pdf(format="Letter"))).pages
    assert len(pages) <= 12 and "The advised take is at most" in " ".join(pages[0].extract_text().split())
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 687


def test_figures_of_the_fit_and_of_the_projection_are_drawn_again(harp):
    assert {"abundance", "projection", "risk"} <= set(harp.figure_names)
    risk = harp.figure("risk")
    assert list(risk.axes[0].lines[0].get_xdata()) == list(harp.table("risk").query("adult_share == 0.05").quota)
    assert "Simulated data" in risk.get_suptitle()
    with pytest.raises(InputError, match="abundance"):
        harp.figure("abundnce")
    assert "<img" in (view := harp._repr_html_()) and "Abundance in 2019" in view and "<b>" not in view


def test_figures_are_exported_for_print_and_never_over_a_users_edit(small, marmam):
    for form in ("svg", "pdf", "png", "svg"):
        assert marmam("export", "small", "--to", form).status == 0
    assert "Pups counted (Simulated data)" in "".join(ElementTree.parse("small/export/map.svg").getroot().itertext())
    assert "Pups counted" in pypdf.PdfReader("small/export/map.pdf").pages[0].extract_text()
    assert imread("small/export/map.png").shape[1] == 8 * 300
    Path("small/export/map.svg").write_text("edited")
    assert marmam("export", "small", "--to", "svg").status == 2 and Path("small/export/map.svg").read_text() == "edited"


def test_a_figure_that_no_longer_matches_the_tables_is_not_drawn_again(small, marmam):
    table = small.file("tables/estimate.csv")
    table.write_text(table.read_text().replace("raw,", "raw,1"))
    assert "stored picture" in marmam("export", "small", "--to", "svg").out


def test_a_released_batchs_figures_are_drawn_again(marmam):
    said = marmam("export", shutil.copytree(FIXTURES / "batch-format-1", "old"), "--to", "pdf")
    assert said.status == 0
    assert "stored picture" not in said.out
    assert list(Path("old/export").glob("*.pdf"))


def test_the_workbook_opens_on_the_headline_figures_as_numbers(harp):
    book = openpyxl.load_workbook(core.export(harp, "xlsx", out="a.xlsx"))
    assert (book.active.title, book.active["A1"].value, book.active["A1"].data_type) == ("Headline", NAME, "s")
    cell = next(row[1] for row in book.active if row[0].value == "Abundance in 2019")
    assert (
        cell.value == pytest.approx(harp.table("abundance")["mean"].iloc[-1], rel=0.002)
        and cell.number_format == "#,##0"
    )
    assert [cell.number_format for cell in book["abundance"][2][:2]] == ["0", "#,##0"]


def test_code_names_become_words_but_a_users_own_nodes_do_not():
    words = Labels({"gamma_0": "base hazard"}, {"abundance": ["1990", "1991"]})
    assert [words.name(code) for code in ("abundance[2]", "gamma_0", "n_min")] == [
        "Abundance, 1991",
        "Base hazard",
        "Minimum estimate",
    ]
    assert words.within("n_min is low. k is not pbr.") == "Minimum estimate is low. k is not PBR."
    assert Labels({}, {}).name("k[2]") == "k[2]"
