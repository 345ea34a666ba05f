"""Writing a hint so that it can be pasted into the user's shell.

A run stores its hints, and may be read on another machine. So the first choice is a form that sh, cmd and PowerShell
all read alike.
"""

import re
import shlex
import sys
from functools import cache
from pathlib import Path

_PLAIN = re.compile(r"[\w.=+/:-]+(,[\w.=+/:-]+)*")
_CURLY_DOUBLE = "\u201c\u201d\u201e"  # PowerShell takes these for quotes too
_CURLY_SINGLE = "\u2018\u2019\u201a\u201b"
_ACTIVE_IN_SH = re.compile(r'["$`!\\]')
_ACTIVE_IN_POWERSHELL = re.compile(f"[$`{_CURLY_DOUBLE}]")
_SHELLS = {"powershell": "powershell", "pwsh": "powershell", "bash": "sh", "sh": "sh"}  # Git for Windows has the last


def shell_quote(text: str | Path) -> str:
    """Return a `text`, such as a file's name or `KEY=VALUE`, as one argument of a command that a hint suggests."""
    text = str(text)
    if _PLAIN.fullmatch(text):
        return text
    return quote_for(_users_shell(), text)


def command_line(program: str | Path, *arguments: str | Path) -> str:
    words = [shell_quote(word) for word in (program, *arguments)]
    if words[0] != str(program) and _users_shell() == "powershell":
        words.insert(0, "&")  # without which a quoted name is only text
    return " ".join(words)


def quote_for(shell: str, text: str) -> str:
    """Quote a text for sh, cmd or powershell. They differ only over quotes, backslashes, `$`, `!` and backticks."""
    if shell == "sh":
        return shlex.quote(text) if _ACTIVE_IN_SH.search(text) else f'"{text}"'
    if shell == "powershell" and _ACTIVE_IN_POWERSHELL.search(text):
        doubled = re.sub(f"['{_CURLY_SINGLE}]", r"\g<0>\g<0>", text)
        return f"'{doubled}'"
    if shell == "cmd":  # where the program itself takes backslashes before a quote as escapes
        text = re.sub(r'\\+(?="|$)', r"\g<0>\g<0>", text)
    doubled = text.replace('"', '""')
    return f'"{doubled}"'


@cache
def _users_shell() -> str:
    if sys.platform != "win32":
        return "sh"
    import shellingham

    try:
        name, _ = shellingham.detect_shell()
    except (OSError, RuntimeError):  # as when RStudio starts marmam, with no shell between them
        return "cmd"
    return _SHELLS.get(name.lower(), "cmd")
