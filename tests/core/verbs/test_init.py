"""An example's settings go with its stock, and not with the folder that `init` wrote."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest

from marmam import core
from marmam.core._runs import assemble

MINE = "year,estimate,cv\n2001,400,0.2\n2005,450,0.2\n2011,520,0.15\n"


@pytest.fixture
def path():
    return core.init("generic", "folder", example="simulated")


def test_an_unchanged_folder_is_the_example(path):
    found = assemble(path)
    assert (found.settings, found.notes) == (assemble("generic", example="simulated").settings, [])


def test_the_settings_stay_when_a_survey_is_added_and_the_file_saved_another_way(path):
    surveys = pd.read_csv("folder/data/surveys.csv", comment="#")
    pd.concat([surveys, surveys.tail(1).assign(year=2030)]).to_csv("folder/data/surveys.csv", sep=";", index=False)
    found = assemble(path)
    assert found.settings.struck_and_lost == 0.2
    assert "its settings apply: taxon = cetacean, struck_and_lost = 0.2" in found.notes[0]


def test_another_stock_gets_what_the_data_flag_gives(path):
    Path("folder/data/surveys.csv").write_text(MINE)
    found = assemble(path)
    assert found.settings == assemble("generic", data={"surveys": "folder/data/surveys.csv"}).settings
    assert "set aside: taxon = cetacean" in found.notes[0] and "move its line" in found.notes[0]
    assert "still the example's own: catches" in found.notes[1]


def test_a_setting_that_is_moved_edited_or_set_is_kept_for_another_stock(path):
    Path("folder/data/surveys.csv").write_text(MINE)
    text = path.read_text().replace("\nstruck_and_lost = 0.2\n", "\nstruck_and_lost = 0.3\n")
    path.write_text(
        text.replace('\ntaxon = "cetacean"', "").replace("\n[settings]\n", '\n[settings]\ntaxon = "cetacean"\n')
    )
    settings = assemble(path, settings={"recovery_factor": 1}).settings
    assert (settings.taxon, settings.struck_and_lost, settings.struck_and_lost_sd) == ("cetacean", 0.3, 0)


def test_sable_islands_first_birth_is_not_lent_to_another_colony():
    path = core.init("grey-seal", "folder")
    assert assemble(path).settings.first_birth == dt.date(2020, 12, 3)
    Path("folder/data/stages.csv").write_text("colony,date,stage1,stage2\nFarne,2021-11-02,40,3\n")
    assert assemble(path).settings.first_birth is None


@pytest.mark.parametrize("model", ["harbour-seal", "harbour-seal:theta-logistic", "harbour-seal:coverage"])
def test_an_examples_folder_keeps_its_settings(model):
    assert assemble(core.init(model, "folder")).settings == assemble(model).settings
