"""The copies of a script's files, where they cannot be kept in the usual places."""

import re
import tempfile
from pathlib import Path

import pytest

from marmam.r._importing.replaced_files import hand_over_stranded, keeping_originals


@pytest.fixture
def result(tmp_path, monkeypatch):
    """A file that a script is about to replace."""
    monkeypatch.setattr("marmam.r._importing.replaced_files._stores", lambda: tmp_path / "state/originals")
    Path("old").mkdir()
    Path("old/result.csv").write_text("the original")
    return Path("old/result.csv")


def test_originals_that_cannot_be_handed_over_wait_for_the_next_import(result):
    Path("new").write_text("a file in the way of the folder")
    said = []
    with keeping_originals(Path("old"), Path("new"), said.append):
        result.write_text("changed")
    store = re.search(r"The originals are in (.+), as", said[0])[1]
    assert Path(store, "files/result.csv").read_text() == "the original"

    Path("new").unlink()
    hand_over_stranded(said.append)
    assert Path("new/replaced-files/result.csv").read_text() == "the original"


def test_originals_are_kept_where_there_is_no_home_folder(result, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("state").write_text("a file in the way of the folder")
    with keeping_originals(Path("old"), Path("new"), print):
        result.unlink()
    assert Path("new/replaced-files/result.csv").read_text() == "the original"
