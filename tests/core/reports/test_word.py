import datetime as dt
import io
import zipfile
from pathlib import Path

import docx
import openpyxl
import pytest
from docx.enum.section import WD_SECTION
from docx.oxml.ns import qn
from docx.shared import Inches, Pt
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from marmam.core import InputError
from marmam.core._reports import Block, Language, as_word, check_template
from marmam.core._reports.blocks import numbered


def picture():
    content = io.BytesIO()
    Figure(figsize=(2, 1)).savefig(content, format="png")
    return content.getvalue()


def written(*blocks, lang="en", template=None):
    content = as_word(numbered([Block("title", "Seals"), *blocks]), Language(lang), template)
    return docx.Document(io.BytesIO(content))


def fields(document):
    return [element.text.split() for element in document.element.xpath("//w:instrText")]


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_a_word_file_is_dated_today_and_is_not_in_compatibility_mode():
    document = written()
    assert abs(dt.datetime.now(dt.UTC) - document.core_properties.created) < dt.timedelta(minutes=5)
    (mode,) = document.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']/@w:val")
    assert mode == "15"


def test_captions_references_and_contents_are_fields_whose_bookmarks_exist():
    table = Block("table", "Counts of 2019.", [["Year"], ["2019"]])
    figure = Block("figure", "Seals.", image=picture(), alt_text="A line that rises.")
    document = written(
        Block("contents", "Table des matières"),
        Block("heading", "Résultats"),
        table,
        Block("subheading", "Relevés"),
        Block("paragraph", "Voici.", cites=True),
        *[table] * 3,
        *[figure] * 2,
        lang="fr",
    )
    texts = [paragraph.text for paragraph in document.paragraphs]
    assert "Voici (tableaux 2 à 4, figures 1 et 2)." in texts
    assert "Tableau 4. Counts of 2019." in texts
    assert [p.text for p in document.paragraphs if p.style.name.startswith("toc")] == ["Résultats", "Relevés"]
    assert [words[1] for words in fields(document) if words[0] == "SEQ"] == ["Tableau"] * 4 + ["Figure"] * 2
    targets = [words[1] for words in fields(document) if words[0] == "REF"]
    targets += document.element.xpath("//w:hyperlink/@w:anchor")
    assert len(targets) == 6
    assert set(targets) <= set(document.element.xpath("//w:bookmarkStart/@w:name"))
    assert document.element.xpath("//wp:docPr/@descr") == ["A line that rises."] * 2


@pytest.mark.parametrize("columns", [6, 9, 25])
def test_no_word_of_a_table_is_wider_than_its_column_and_no_column_is_lost(columns):
    headings = ["Région", *(f"Abondance en {2000 + number}" for number in range(columns))]
    row = ["Terre-Neuve", *(f"{number + 1}\xa0600\xa0000" for number in range(columns))]
    document = written(Block("table", "Abondance.", [headings, row]), lang="fr")
    shown = {}
    for table in document.tables:
        assert sum(column.width for column in table.columns) <= Inches(6.51)
        assert cells(table)[1][0] == "Terre-Neuve"
        shown |= dict(zip(*cells(table), strict=True))
        for column in table.columns:
            for cell in column.cells:
                size = (cell.paragraphs[0].runs[0].font.size or Pt(9)).pt
                # matplotlib's own font is about a tenth wider than Arial
                font = FontProperties(family="DejaVu Sans", size=size / 1.1)
                widest = max(TextPath((0, 0), word, prop=font).get_extents().width for word in cell.text.split(" "))
                assert widest <= column.width.pt - 9
    assert shown == dict(zip(headings, row, strict=True))


def test_a_long_and_narrow_table_stands_in_lengths_side_by_side_with_every_row():
    rows = [[str(year), str(year % 7)] for year in range(1900, 2001)]
    (table,) = written(Block("table", "Catch.", [["Year", "Catch"], *rows])).tables
    _, *shown = cells(table)
    read_down = [row[start : start + 2] for start in range(0, len(shown[0]), 3) for row in shown]
    assert len(shown) < 60
    assert [pair for pair in read_down if any(pair)] == rows


def test_a_minus_sign_stays_with_its_number():
    (table,) = written(Block("table", "Priors.", [["Prior"], ["-1\n(-2 to -0.5), ages 4-7"]])).tables
    assert cells(table)[1] == ["-1\n(-2 to -0.5), ages 4-7"]
    assert len(table._tbl.xpath(".//w:noBreakHyphen")) == 2


def agencys_template(path):
    template = docx.Document()
    template.styles["Heading 1"].font.name = "Agency Serif"
    for name in ("Caption", "List Bullet", "Heading 2"):
        template.styles[name].delete()
    template.sections[0].header.paragraphs[0].text = "Science Branch"
    template.add_paragraph("Last year's secret cover")
    template.add_picture(io.BytesIO(picture()))
    template.add_section(WD_SECTION.NEW_PAGE).left_margin = Inches(2)
    template.save(path)
    return Path(path)


def test_a_template_gives_its_styles_page_and_header_and_none_of_its_text():
    blocks = [Block("heading", "Data"), Block("subheading", "Pups"), Block("bullet", "Few.")]
    document = written(*blocks, Block("table", "Pups.", [["n"], ["1"]]), template=agencys_template("agency.docx"))
    assert [(p.style.name, p.text) for p in document.paragraphs] == [
        ("Title", "Seals"),
        ("Heading 1", "Data"),
        ("Heading 2", "Pups"),
        ("List Bullet", "•\tFew."),
        ("Caption", "Table 1. Pups."),
    ]
    assert document.styles["Heading 1"].font.name == "Agency Serif"
    assert document.styles["Heading 2"].element.xpath("w:pPr/w:outlineLvl/@w:val") == ["1"]
    (section,) = document.sections
    assert section.left_margin == Inches(2)
    assert section.header.paragraphs[0].text == "Science Branch"
    assert not [part for part in document.part.package.iter_parts() if "media" in part.partname]


def test_a_table_keeps_to_one_column_of_a_template_that_has_two():
    template = docx.Document()  # its text is 6 inches wide, and its columns are half an inch apart
    template.element.xpath("//w:cols")[0].set(qn("w:num"), "2")
    template.save("agency.docx")
    rows = [["Year", "Why"], ["2019", "A long sentence. " * 9]]
    (table,) = written(Block("table", "Notes.", rows), template=Path("agency.docx")).tables
    assert sum(column.width for column in table.columns) == pytest.approx(Inches(2.75), rel=0.01)


def test_words_own_kind_of_template_is_taken_too():
    with zipfile.ZipFile(agencys_template("agency.docx")) as given, zipfile.ZipFile("agency.dotx", "w") as dotx:
        for name in given.namelist():
            dotx.writestr(name, given.read(name).replace(b"document.main+xml", b"template.main+xml"))
    assert written(template=Path("agency.dotx")).styles["Heading 1"].font.name == "Agency Serif"


@pytest.mark.parametrize("kind", ["text", "empty", "workbook", "cut short", "damaged inside", "folder", "missing"])
def test_a_template_that_is_no_word_file_is_refused(kind):
    whole = agencys_template("whole.docx")
    path = Path("agency.docx")
    if kind == "workbook":
        openpyxl.Workbook().save(path)
    elif kind == "damaged inside":
        with zipfile.ZipFile(whole) as given, zipfile.ZipFile(path, "w") as damaged:
            for name in given.namelist():
                damaged.writestr(name, b"<w:styles" if name == "word/styles.xml" else given.read(name))
    elif kind == "folder":
        path.mkdir()
    elif kind != "missing":
        path.write_bytes({"text": b"Dear panel", "empty": b"", "cut short": whole.read_bytes()[:5000]}[kind])
    with pytest.raises(InputError, match=r"The template agency\.docx is not a"):
        check_template(path)
