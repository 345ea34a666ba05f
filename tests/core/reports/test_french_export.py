"""`export --lang fr`. test_pinned.py holds every built-in model to having all its French."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from matplotlib.text import Text

from marmam import core, r
from marmam.core import InputError
from marmam.core._drawing import drawn
from marmam.core._reports import Labels, Language, figure_in_language, table_in_language
from support import LEGACY
from support.missing_french import left_in_english, stubs

NO_LABELS = Labels({}, {})


def plain(text):
    return text.replace("\xa0", " ").replace("\u2019", "'").replace("\n", " ")


def rows_of(sheet):
    return [[plain(cell) if isinstance(cell, str) else cell for cell in row] for row in sheet.values]


def drawn_in_french(draw, size=(6, 3)):
    language = Language("fr")
    canvas = drawn(figure_in_language(core.Figure("own", "Residuals", draw, size=size), language), "")
    canvas.draw_without_rendering()
    return canvas, language


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A simulated stock whose user has named it, and its one series, with words that the catalogue also has."""
    folder = tmp_path_factory.mktemp("french")
    rows = [f"{2000 + 3 * step},{1000 + 90 * step},0.1,Photographs" for step in range(8)]
    surveys = folder / "surveys.csv"
    surveys.write_text("\n".join(["# Simulated: no real stock.", "year,estimate,cv,series", *rows]))
    settings = {"chains": 2, "iter": 100, "extend": False, "advice_year": 2022, "taxon": "pinniped"}
    settings |= {"title": "Seals", "waive": {"trend": "No take. The stock has about 1,500.5 animals"}}
    run = core.fit("generic", data={"surveys": surveys}, settings=settings, figures=False, cores=1, out=folder / "run")
    return core.evaluate(run, settings={"replicates": 100, "years": 10, "recovery_factors": [0.5], "trials": [0, 1]})


@pytest.fixture
def run(fitted):
    return core.Run(shutil.copytree(fitted.path, "run"))


def test_a_french_workbook_stands_beside_the_english_and_has_the_same_numbers(run, capsys):
    english = core.export(run, "xlsx")
    before = english.read_bytes()
    with pytest.warns(UserWarning, match='"Simulated: no real stock."'):
        french = core.export(run, "xlsx", lang="fr")
    assert french.name == "results-fr.xlsx"
    assert english.read_bytes() == before
    assert capsys.readouterr().err.count("A language model made this translation") == 1

    title, *_, headings, first_year = rows_of(openpyxl.load_workbook(french)["Abondance"])[:-21]
    assert title[0].startswith("Abondance (Données simulées")
    assert headings == [
        "Année",
        "Moyenne",
        "Écart-type",
        "Borne inférieure à 95 %",
        "Médiane",
        "Borne supérieure à 95 %",
    ]
    assert first_year == pytest.approx(run.table("abundance").iloc[0].tolist())


@pytest.mark.filterwarnings("ignore:Some texts have no translation")
def test_a_users_words_stay_as_they_are_even_where_the_catalogue_has_them(run):
    book = openpyxl.load_workbook(core.export(run, "xlsx", lang="fr"))
    assert book["Faits saillants"]["A1"].value == "Seals"
    assert rows_of(book["Dérogations"])[-1][:2] == ["Tendance", "No take. The stock has about 1,500.5 animals"]
    assert rows_of(book["Observations et valeurs…"])[-1][0] == "Photographs"


def test_a_fit_and_its_evaluation_leave_only_the_users_own_caveat_untranslated(fitted):
    assert left_in_english(fitted) == ["Simulated: no real stock."]


def test_a_users_jags_nodes_keep_their_names_in_french_figures():
    data = {"model": LEGACY / "trend.jags", "data": LEGACY / "trend_data.R"}
    run = core.fit("r2jags", data=data, settings={"monitor": "r,sigma", "iter": 100}, figures=False)
    folder = core.export(run, "svg", lang="fr", out="figures")
    texts = re.findall(r">([^<>]+)</text>", (folder / "traces-fr.svg").read_text(encoding="utf-8"))
    assert {"r", "sigma", "Tirage", "Chaîne 1"} <= set(texts)
    captions = (folder / "captions-fr.txt").read_text(encoding="utf-8")
    assert captions.count("modèle de langage") == 1
    assert "traduction et sont laissés" not in captions


def test_a_plugin_with_no_french_is_told_of_and_its_entries_can_be_listed(toy_run):
    run = core.Run(shutil.copytree(toy_run.path, "run"))
    with pytest.warns(UserWarning, match='no translation.*"Expected count"'):
        book = openpyxl.load_workbook(core.export(run, "xlsx", lang="fr"))
    assert ["Expected count"] in rows_of(book["À propos"])
    assert '#. toy:poisson\nmsgid "Expected count"\nmsgstr ""' in stubs([run])


def test_stored_pictures_are_not_passed_off_as_french(toy_run):
    run = shutil.copytree(toy_run.path, Path("run"))
    record = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(record | {"model": "gone:model"}))
    with pytest.raises(InputError, match="cannot be drawn again, so they cannot be translated"):
        core.export(run, "png", lang="fr")
    assert not (run / "export").exists()


@pytest.mark.parametrize(
    ("to", "lang", "message"), [("xlsx", "de", "There are: en, fr"), ("rds", "fr", "Leave out --lang")]
)
def test_a_language_that_cannot_be_given_is_refused(fitted, to, lang, message):
    with pytest.raises(InputError, match=message):
        r.export(fitted, to, lang=lang)


@pytest.mark.parametrize(
    ("code", "headings", "cells"),
    [
        ("en", ["Step", "Years to goal", "Carried"], ["Old surveys", 12.5, "yes"]),
        ("fr", ["Étape", "Années avant l'objectif", "Reconduite"], ["Relevés anciens", 12.5, "oui"]),
    ],
)
def test_a_tables_code_names_are_put_into_words(code, headings, cells):
    frame = pd.DataFrame({"step": ["old_surveys"], "years_to_goal": [12.5], "carried": [True]})
    caption = "years_to_goal is blank where most futures never reach it."
    shown = table_in_language(core.Table("steps", "Checks", frame, caption), NO_LABELS, Language(code))
    assert list(map(plain, shown.frame.columns)) == headings
    assert shown.frame.iloc[0].tolist() == cells
    assert "_" not in shown.caption


@pytest.mark.parametrize(
    "english",
    [
        "The quota is unwise. N is never above 3 animals.",
        "2 of 9 quantities fall short (k: oddly shaped; r: low ESS).",
        "Abundance, doubled",
    ],
)
def test_a_text_that_is_only_partly_known_is_not_taken_for_translated(english):
    language = Language("fr")
    language.stored.label(english)
    assert language.untranslated


def test_a_name_keeps_its_numbers_and_its_subscripts_within_a_sentence():
    stored = Language("fr", users_names=["Reef 2.5", "N"]).stored
    assert plain(stored.label("Series Reef 2.5")) == "Série : Reef 2.5"
    assert plain(stored.label("N[3,1]: low ESS")) == "N[3,1] : taille effective faible"


def test_panels_that_share_an_axis_have_their_ticks_translated_once():
    def draw(canvas):
        for axes in canvas.subplots(2, sharex=True):
            axes.set_xticks([0, 1], ["1 Feb", "1,500"])

    canvas, language = drawn_in_french(draw)
    assert [plain(label.get_text()) for label in canvas.axes[1].get_xticklabels()] == ["1er févr.", "1 500"]
    assert not language.untranslated


def test_long_french_labels_and_legends_stay_within_the_figure():
    def draw(canvas):
        for axes in canvas.subplots(1, 2):
            for label in ("Precautionary level", "Limit", "Chance unfilled"):
                axes.plot([0, 1], label=label)
            axes.set(title="Chance above today's abundance", ylabel="Chance above precautionary level")
        core.shared_legend(canvas)

    canvas, _ = drawn_in_french(draw, size=(6, 2.6))
    worded = [text for text in canvas.findobj(Text) if len(text.get_text()) > 20]
    assert len(worded) == 7
    for text in worded:
        corners = text.get_window_extent().corners()
        assert all(canvas.bbox.contains(x, y) for x, y in corners), text.get_text()
