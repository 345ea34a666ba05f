import copy
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest
from babel.messages.extract import extract_from_dir
from matplotlib.text import Text

from marmam import core
from marmam.core import InputError, MarmamError
from marmam.core._drawing import drawn, saved
from marmam.core._reports import Language
from marmam.core._reports.advice_figure import stock_figure
from marmam.core._reports.advice_sentences import advice_sentences
from marmam.core._reports.catalogue import Catalogue
from marmam.core._reports.translating import figure_in_language
from marmam.plugins import kit
from support import FIXTURES, ROOT, untranslated

HOSTILE = '=1+1 <script>&"{x}$\\\x01'


@pytest.fixture(scope="module")
def _projected(tmp_path_factory):
    settings = {"draws": 200, "title": HOSTILE}
    run = core.fit(
        "northeast-seals",
        example="simulated",
        settings=settings,
        out=tmp_path_factory.mktemp("a") / "run",
        figures=False,
    )
    return core.project(run, settings={"rule": "equilibrium", "replicates": 200})


@pytest.fixture
def run(_projected):
    return core.Run(shutil.copytree(_projected.path, "run"))


def paragraphs(path, *styles):
    return [p.text.replace("\xa0", " ") for p in docx.Document(path).paragraphs if not styles or p.style.name in styles]


def test_the_word_document_has_real_styles_and_the_runs_own_figures(run, marmam):
    assert marmam("advice", "run").status == 0
    document = docx.Document(path := "run/export/advice-en.docx")
    assert paragraphs(path, "Title") == [HOSTILE.replace("\x01", "?")]
    assert paragraphs(path, "Heading 1") == ["Advice", "Risks and estimates", "Sources of uncertainty", "Method"]
    assert paragraphs(path, "Notice")[0].startswith("Simulated")
    advice, quota = paragraphs(path, "List Bullet"), f"{run.table('tac').tac.item():,.0f}"
    assert advice[0].startswith(
        f"The advised take is at most {core.round_count(run.table('advised_take')['take'][0])} "
    )
    assert f"{core.round_count(run.table('abundance')['mean'].iloc[-1])} animals in 2021" in advice[1]
    assert "grew by" in advice[1] and "healthy zone" in advice[2] and "with a probability of" in advice[2]
    assert f"That would be {quota} (0% pups)" in advice[4]
    assert "It counts the animals landed" in advice[5] and "no change in the climate" in advice[5]
    assert quota in [cell.text for cell in document.tables[0].columns[1].cells]
    assert (
        len(document.inline_shapes) == 1 and "not the official advice" in document.sections[0].footer.paragraphs[0].text
    )


def test_french_has_its_own_words_numbers_and_dates(run):
    text = " ".join(paragraphs(core.advice(run, lang="fr")))
    assert f"{run.table('tac').tac.item():,.0f}".replace(",", " ") in text
    assert "probabilité de 50 %" in text and "modèle de langage" in text and "données sont simulées" in text
    assert not re.search(r"\b(the|and|year)\b|\d,\d{3}", text.split("Source de la méthode")[0])
    assert all(term in text for term in ("total admissible des captures (TAC)", "mortalité d\u2019origine anthropique"))
    assert not re.search("quota|exclu|avenirs|exécution", text, re.IGNORECASE)
    french = Language("fr", [ROOT / "plugins/grey_seal"])
    assert french.stored.text("18 Dec to 24 Dec") == "du 18 au 24 décembre"
    assert french.stored.text("28 Dec to 1 Jan") == "du 28 décembre au 1er janvier"
    shown = [french.count(7_604_000), french.number(0.8), french.percent(0.8), french.stored.text("1,204 on 3 Jan")]
    assert [text.replace("\xa0", " ") for text in shown] == ["7 600 000", "0,8", "80 %", "1 204 le 3 janvier"]
    assert (Language().percent(0.9991), Language().percent(1)) == (">99%", "100%")


def test_every_message_of_the_host_and_every_models_title_and_method_has_its_french():
    french = Language("fr", [plugin.file.parent for plugin in core.plugins()])
    marks = {"say": None, "gettext_noop": None}
    found = [
        one[2]
        for one in extract_from_dir(ROOT / "core", [("_*/**.py", "python")], keywords=marks, directory_filter=bool)
    ]
    assert len(found) > 100
    assert not set(found) - set(Catalogue("fr", []).messages)
    for model in (model for plugin in core.plugins() if plugin.name != "toy" for model in plugin.models):
        french.stored.text(model.title)
        french.stored.text(model.method)
    assert not french.untranslated


def test_a_new_plugin_has_advice_in_french_and_can_add_a_language(no_drawing):
    package = kit.new_plugin("narwhal") / "marmam_narwhal"
    run = core.project(core.fit(core.use_plugin(package), settings={"chains": 2}), settings={"replicates": 100})
    assert not untranslated(run) and not untranslated(core.fit("generic:pbr-trials", settings={"replicates": 100}))
    (package / "locale/de.po").write_text('msgid "Advice"\nmsgstr "Empfehlung"\n')
    page = core.advice(run, lang="de", out="de.html").read_text()
    assert "<h2>Empfehlung</h2>" in page and "left in English" in page
    (package / "locale/de.po").write_text('msgid "Fitted on {date}."\nmsgstr "Am {date.x}"\n')
    with pytest.raises(MarmamError, match="same parts in braces"):
        core.advice(run, lang="de")


def test_users_text_stays_text_and_files_are_replaced_only_by_force(run):
    assert "<script" not in core.advice(run, out="a.html").read_text() + run.file("report.html").read_text()
    Path("mine.docx").write_text("my edits")
    for given, message in [
        ({"out": "mine.docx"}, "--force"),
        ({"out": "a.pdf"}, ".docx"),
        ({"lang": "../x"}, "en, fr"),
    ]:
        with pytest.raises(InputError, match=message):
            core.advice(run, **given)
    assert Path("mine.docx").read_text() == "my edits"
    assert paragraphs(core.advice(run, out="mine.docx", force=True))


def test_a_batch_is_told_to_name_a_fit():
    with pytest.raises(InputError, match="one of its fits"):
        core.advice(FIXTURES / "batch-format-1", out="a.docx")


def change(*rate):
    return {
        "first_year": 2010,
        "last_year": 2020,
        "rate": dict(zip(("estimate", "lower", "upper"), rate, strict=False)),
    }


LEVELS = {"precautionary": 700, "limit": 300, "probability": 0.62}


@pytest.mark.parametrize(
    ("part", "values", "expected"),
    [
        ("change", change(-0.021, -0.03, -0.01), "From 2010 to 2020 it declined by about 2.1% a year"),
        ("change", change(0.02, -0.01, 0.04), "no clear trend"),
        ("change", change(0.02), "its estimate rose by 2.0% a year. That rate has no interval"),
        (
            "standing",
            {"zone": "cautious"} | LEVELS,
            "limit of 300 and its precautionary level of 700, with a probability of 62%",
        ),
        ("standing", {"zone": "critical"} | LEVELS, "below its limit of 300, with a probability of 62%"),
        ("standing", {"probability": 1}, "with a probability of more than 99%"),
        (
            "standing",
            {"zone": "unknown", "probability": None, "doubts": ["data poor"]},
            "unknown. The stock has too few",
        ),
        ("rule", {"kind": "closed"}, "allows no take in the critical zone"),
    ],
)
def test_the_sentences_follow_the_record(run, part, values, expected):
    stored = copy.deepcopy(run.record)
    stored["parts"]["advice"]["facts"]["stocks"][0][part] |= values
    run.record = stored
    assert any(expected in sentence.text for sentence in advice_sentences(run, Language()))


def test_a_stock_that_is_said_to_be_still_growing_is_not_also_said_to_have_no_trend(run):
    stored = copy.deepcopy(run.record)
    stock = stored["parts"]["advice"]["facts"]["stocks"][0]
    stock["change"] |= change(0.03, -0.002, 0.06)
    stock["standing"] |= {"zone": "unknown", "probability": None, "doubts": ["growing"]}
    run.record = stored
    assert any("it probably grew, by about 3.0% a year" in one.text for one in advice_sentences(run, Language()))


def test_the_figure_has_the_surveys_and_the_projection_in_french_too(run):
    figure = stock_figure(run, run.manifest.advice.stocks[0], Language("fr"))
    legend = [text.get_text() for text in drawn(figure, "").legends[0].get_texts()]
    assert {"Relevés", "Projection avec le prélèvement recommandé", "Niveau de référence limite"} <= set(legend)


def test_a_models_own_figure_is_drawn_in_french():
    def draw(canvas):
        axes = canvas.subplots()
        axes.plot([0, 0.5], [0, 20_000], label="Surveys")
        axes.set(xlabel="Year", title="Hay Island")
        core.label_counts(axes, "Seals")
        axes.legend()

    canvas = drawn(figure_in_language(core.Figure("own", "Title", draw), Language("fr")), "")
    canvas.draw_without_rendering()
    texts = {text.get_text().replace("\xa0", " ") for text in canvas.findobj(Text)}
    assert {"Année", "Relevés", "Phoques", "Hay Island", "0,5", "20 000"} <= texts


def test_a_failed_check_comes_before_any_figure(no_drawing):
    surveys = pd.DataFrame({"year": [2000, 2005], "estimate": [900, 1100], "cv": 0.2})
    run = core.fit("generic", data={"surveys": surveys}, settings={"iter": 20, "chains": 2, "extend": False})
    document = docx.Document(core.advice(run))
    first, *rest = (one for one in document.paragraphs if one.style.name == "List Bullet")
    assert first.text.startswith("A check failed. The fit did not converge") and first.runs[0].bold
    estimates = [one.text for one in rest if "is estimated at" in one.text or " zone," in one.text]
    assert estimates
    assert all(text.startswith("Unreliable: ") for text in estimates)
    assert rest[1].text.startswith("Unreliable: The stock is estimated")


def test_a_regions_catalogue_is_found_by_either_spelling_and_a_fuzzy_entry_is_not_used():
    Path("locale").mkdir()
    Path("locale/pt-BR.po").write_text('msgid "Advice"\nmsgstr "Parecer"\n\n#, fuzzy\nmsgid "Year"\nmsgstr "Errado"\n')
    Path("locale/qqq.po").write_text('msgid "Advice"\nmsgstr "Q"\n')
    for code in ("pt-BR", "pt_br"):
        language = Language(code, [Path()])
        assert [language.say("Advice"), language.say("Year"), language.number(0.5)] == ["Parecer", "Year", "0,5"]
    assert Language("qqq", [Path()]).percent(0.5) == "50%" and Language("fr-CA").say("Advice") == "Avis"
    with pytest.raises(InputError, match="no catalogue"):
        Language("pt-BR")


def test_characters_that_xml_cannot_hold_spoil_no_export():
    run = core.fit("pup-survey", example="simulated", settings={"title": "a\x01\ufffe"}, figures=False)
    assert openpyxl.load_workbook(core.export(run, "xlsx")).active["A1"].value == "a??"

    def draw(canvas):
        canvas.subplots().bar(["boat\x01A"], [1], label="\uffff")

    canvas = drawn(core.Figure("own", "Title", draw), "")
    assert "boat?A" in "".join(ElementTree.fromstring(saved(canvas, "svg")).itertext())
    assert drawn(core.Figure("own", "Title", lambda canvas: None), "")._repr_png_().startswith(b"\x89PNG")
