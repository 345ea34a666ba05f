"""Running the commands that a page of the manual gives."""

import re
import shlex
from pathlib import Path

from support import ROOT


def commands_of(page):
    """Write the page's titled files as they come, and yield each marmam command with the status that it should give."""
    for language, key, value, text in re.findall(
        r"```(\w+)(?: (\w+)=(\S+))?\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S
    ):
        if key == "title":
            Path(value).write_text(text, "utf-8")
        for line in text.replace("\\\n", "").splitlines() if language == "sh" else ():
            if line.startswith("marmam "):
                yield shlex.split(line, comments=True)[1:], int(value) if key == "status" else 0
