import json
import re
import shlex
import shutil
from pathlib import Path

import docx
import pytest

from marmam import core
from marmam.core import InputError
from marmam.core._reports import Language
from marmam.core._verbs.advising import Additions
from marmam.core._verbs.documenting import research_document_of
from support import FIXTURES, snapshot

HOSTILE = '=1+1 <w:p>&"{x}$\\\x01'
SURVEYS = "# Simulated.\nyear,estimate,cv\n" + "".join(
    f"{2000 + 4 * number},{seals},0.1\n" for number, seals in enumerate([18200, 19600, 20300, 22900, 22400, 24800])
)


@pytest.fixture(scope="module")
def _projected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("document")
    (folder / "my surveys.csv").write_text(SURVEYS)
    settings = {"title": HOSTILE, "taxon": "pinniped", "advice_year": 2021, "multiplier": [1.25, 0.1]}
    data = {"surveys": folder / "my surveys.csv"}
    run = core.fit("generic", data=data, settings=settings, out=folder / "run", figures=False, progress=False)
    return core.project(run, settings={"years": 12, "replicates": 300}, seed=7, progress=False)


@pytest.fixture(scope="module")
def english(_projected, tmp_path_factory):
    return docx.Document(core.document(_projected, out=tmp_path_factory.mktemp("draft") / "en.docx"))


@pytest.fixture
def run(_projected):
    return core.Run(shutil.copytree(_projected.path, "run"))


def texts(document, *styles):
    return [p.text.replace("\xa0", " ") for p in document.paragraphs if not styles or p.style.name in styles]


def table_under(document, caption):
    captions = [text for text in texts(document, "Caption") if text.startswith("Table")]
    (table,) = [table for text, table in zip(captions, document.tables, strict=True) if caption in text]
    return [[cell.text.replace("\xa0", " ") for cell in row.cells] for row in table.rows]


def test_the_draft_has_a_research_documents_sections_and_leaves_the_discussion_to_its_authors(english):
    headings = texts(english, "Heading 1")
    assert headings[:7] == [
        "Abstract",
        "Introduction",
        "Data",
        "Methods",
        "Results",
        "Sources of uncertainty",
        "Discussion",
    ]
    assert {"Priors and posteriors", "Fit to the data", "Projections"} <= set(texts(english, "Heading 2"))
    for heading, following in [("Introduction", "Data"), ("Discussion", "Acknowledgements")]:
        body = [p for p in english.paragraphs if not p.style.name.startswith("toc")]
        at = [p.text for p in body].index(heading)
        assert body[at + 1].style.name == "For the Authors"
        assert body[at + 2].text == following


def test_the_drafts_numbers_are_the_runs(english, _projected):
    abstract = " ".join(texts(english, "Normal")[:3])
    assert f"{core.round_count(_projected.table('abundance')['median'].iloc[-1])} animals in 2020" in abstract
    assert f"The largest R-hat was {_projected.verdict.rhat:.3f}." in " ".join(texts(english))
    assert table_under(english, "The input surveys")[-1][:2] == ["2020", "24,800"]
    assert table_under(english, "The inputs.")[1][2:] == ["2000 to 2020", "6", "my surveys.csv"]
    quotas = [row[0] for row in table_under(english, "The risks of other")]
    assert f"{_projected.table('tac').tac.item():,.0f}" in quotas


def test_the_methods_give_a_multiplier_and_the_years_of_the_take(english):
    said = " ".join(texts(english, "Normal"))
    assert "1.25 animals for each one that is counted, with a CV of 0.1" in said
    assert len(set(re.findall(r"taken in every year from \d+ to \d+", said))) == 1
    assert "projected from" not in said


def test_a_failed_check_is_among_the_sources_of_uncertainty(no_drawing):
    settings = {"iter": 40, "burnin": 20, "extend": False, "chains": 2, "advice_year": 2020}
    run = core.fit("generic", settings=settings, out="short", progress=False)
    bullets = [block.text for block in research_document_of(run, Language(), Additions()) if block.kind == "bullet"]
    assert bullets[0].startswith("The fit did not converge")


def test_a_run_made_without_figures_has_them_in_its_draft_each_with_alt_text(english):
    alt_texts = english.element.xpath("//wp:docPr/@descr")
    assert len(alt_texts) == len(english.inline_shapes) >= 5
    assert any("Abundance" in text and "Year" in text for text in alt_texts)


def test_users_text_stays_text_and_simulated_data_are_said_to_be(english):
    assert texts(english, "Title") == [HOSTILE.replace("\x01", "?")]
    assert texts(english, "Notice")[0].startswith("Simulated")


def test_the_drafts_commands_repeat_the_run(english, run, marmam, monkeypatch, no_drawing):
    monkeypatch.chdir(run.path)
    for command in texts(english, "Code"):
        assert marmam(*shlex.split(command)[1:]).status == 0
    assert core.Run("repeated").table("risk").equals(core.Run(".").table("risk"))


def test_the_french_draft_has_no_english_and_french_numbers(run, marmam):
    assert marmam("document", "run", "--lang", "fr").status == 0
    french = docx.Document("run/export/document-fr.docx")
    prose = texts(french, "Normal", "Caption", "List Bullet", "Heading 1", "Heading 2", "For the Authors", "Equation")
    said = " ".join(text for text in prose if not text.startswith("Source de la méthode"))
    assert not re.findall(r"\b(?:the|and|is|of|en anglais)\b|\d,\d{3} anim", said)
    assert table_under(french, "L\u2019entrée surveys")[-1][:3] == ["2020", "24 800", "0,1"]

    french.add_paragraph("Notre discussion.")
    french.save("run/export/document-fr.docx")
    assert "those edits would be lost" in marmam("document", "run", "--lang", "fr").err


def test_bad_requests_are_refused_and_lose_nothing(run):
    Path("mine.docx").write_text("my edits")
    docx.Document().save("agency.docx")
    before = snapshot(Path())
    for given, message in [
        ({"out": "mine.docx"}, "--force"),
        ({"out": "draft.html"}, "must end in .docx"),
        ({"template": "mine.docx"}, "is not a Word file"),
        ({"template": "agency.docx", "out": "agency.docx", "force": True}, "is the template"),
        ({"since": "nowhere"}, "is not a run"),
        ({"with_batch": "nowhere"}, "is not a run"),
    ]:
        with pytest.raises(InputError, match=message):
            core.document(run, **given)
    assert snapshot(Path()) == before


def test_an_edited_table_is_named_on_the_title_page_of_a_run_whose_plugin_is_missing(run):
    record = json.loads((run.path / "run.json").read_text())
    (run.path / "run.json").write_text(json.dumps(record | {"model": "gone:model"}))
    table = run.path / "tables/reference_points.csv"
    table.write_text(table.read_text() + "mine,1\n")
    document = docx.Document(core.document(run))
    assert "tables/reference_points.csv" in texts(document, "Notice")[-1]
    assert table_under(document, "The input surveys")[-1][:2] == ["2020", "24,800"]


def test_an_older_jags_run_gets_a_draft_that_prints_its_model_and_is_not_changed():
    old = Path(shutil.copytree(FIXTURES / "stocks-format-3/jags-stock", "old"))
    before = snapshot(old)
    document = docx.Document(core.document(old, out="draft.docx"))
    (model,) = (old / "inputs").glob("model*")
    assert model.read_text().strip() in "\n".join(texts(document, "Code"))
    assert "Priors and posteriors" in texts(document, "Heading 2")
    assert snapshot(old) == before
