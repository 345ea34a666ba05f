import re
import shutil
from pathlib import Path

import docx
import pandas as pd
import pytest
from babel.messages.extract import extract_from_dir

from marmam import core
from marmam.core import InputError, MarmamError
from marmam.core._reports import Language
from marmam.core._reports.sentences import advice_sentences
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
    assert f"{core.round_count(run.table('abundance')['mean'].iloc[-1])} animals in 2021" in advice[0]
    assert ("grown" in advice[1], "healthy" in advice[2], f"at most {quota}" in advice[3]) == (True,) * 3
    assert quota in [cell.text for cell in document.tables[0].columns[1].cells]
    assert (
        len(document.inline_shapes) == 1 and "not the official advice" in document.sections[0].footer.paragraphs[0].text
    )


def test_french_has_its_own_words_numbers_and_dates(run):
    text = " ".join(paragraphs(core.advice(run, lang="fr")))
    assert f"{run.table('tac').tac.item():,.0f}".replace(",", " ") in text
    assert "probabilité de 50 %" in text and "modèle de langage" in text and "données sont simulées" in text
    assert not re.search(r"\b(the|and|year)\b|\d,\d{3}", text.split("Source de la méthode")[0])
    french = Language("fr", [ROOT / "plugins/grey_seal"])
    shown = [french.count(7_604_000), french.number(0.8), french.percent(0.8), french.stored("1,204 on 3 Jan")]
    assert [text.replace("\xa0", " ") for text in shown] == ["7 600 000", "0,8", "80 %", "1 204 le 3 janvier"]
    assert (Language().percent(0.9991), Language().percent(1)) == (">99%", "100%")


def test_every_message_of_the_host_and_every_models_title_and_method_has_its_french():
    french = Language("fr", [plugin.file.parent for plugin in core.plugins()])
    found = [one[2] for one in extract_from_dir(ROOT / "core/_reports", keywords={"say": None, "later": None})]
    assert len(found) > 100
    for message in found:
        french._looked_up(message)
    for model in (model for plugin in core.plugins() if plugin.name != "toy" for model in plugin.models):
        french.stored(model.title), french.stored(model.method)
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


def test_an_old_run_is_told_to_refit_and_a_batch_to_name_a_fit():
    with pytest.raises(InputError, match="Refit it"):
        core.advice(FIXTURES / "stocks-format-1/harp-seal", out="a.docx")
    with pytest.raises(InputError, match="one of its fits"):
        core.advice(FIXTURES / "batch-format-1", out="a.docx")


@pytest.mark.parametrize(
    ("part", "change", "place", "expected"),
    [
        ("fit", {"trend": {"years": 10, "rate": [-0.021, -0.03, -0.01]}}, 1, "declined by about 2.1% a year"),
        ("fit", {"trend": {"years": 10, "rate": [0.02, -0.01, 0.04]}}, 1, "no clear trend"),
        (
            "projection",
            {"zone": "cautious", "levels": [700, 300]},
            2,
            "limit of 300 and its precautionary level of 700",
        ),
        ("projection", {"zone": "critical", "levels": [700, 300]}, 2, "below its limit of 300"),
        ("projection", {"quotas": [{"quota": None}]}, 3, "No take is advised"),
        ("projection", {"quotas": [{"quota": 5, "unfillable": True}]}, 3, "at most 5, though"),
    ],
)
def test_the_sentences_follow_the_facts(run, part, change, place, expected):
    run.record["parts"][part]["facts"] |= change
    assert expected in advice_sentences(run, Language())[place]


def test_a_failed_check_comes_before_any_figure(no_drawing):
    surveys = pd.DataFrame({"year": [2000, 2005], "estimate": [900, 1100], "cv": 0.2})
    run = core.fit("generic", data={"surveys": surveys}, settings={"iter": 20, "chains": 2, "extend": False})
    assert advice_sentences(run, Language())[0].startswith(
        "Do not rely on these results: the checks failed on convergence"
    )
