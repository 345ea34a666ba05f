import re
from pathlib import Path

from marmam import core
from support import ROOT
from support.pages import commands_of


def test_the_tutorial_goes_from_a_spreadsheet_to_advice(marmam, no_drawing):
    said = []
    for arguments, status in commands_of("tutorial.md"):
        outcome = marmam(*arguments)
        assert outcome.status == status, outcome
        said.append(outcome.out + outcome.err)
    assert "--set columns.surveys.estimate=Seals" in said[0]
    assert all(words in said[1] for words in ("in percent", "were added up", "no catches for 2004 to 2020"))
    assert core.Run("bay").table("tac").tac.item() > 0 and core.Run("bay-next").title == "Example Bay seals"
    assert core.Run("bay").table("standing").zone.item() == "healthy" and "therefore held to PBR" in said[3]
    for shown in re.findall(r"```text\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S):
        assert " ".join(shown.split()) in " ".join(" ".join(said).split())
    assert Path("bay-next/export/document-en.docx").exists()
    written = {path.name for path in Path("bay/export").iterdir()}
    assert {"advice-en.docx", "advice-fr.docx", "results.xlsx", "abundance.pdf", "risk.pdf"} <= written


def test_every_link_within_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, place in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if place else []
            assert not place or place in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                page.name,
                place,
            )
