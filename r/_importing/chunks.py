"""The R code of an R Markdown or Quarto document, as a script."""

import re

SUFFIXES = (".rmd", ".qmd")
_OPENING = re.compile(r"(?P<indent>[ \t>]*)(?P<fence>`{3,})(?P<header>.*)")
_R_CHUNK = re.compile(r"\s*\{[rR](?:[\s,](?P<options>.*))?\}\s*")
_FALSE = ("FALSE", "F", "false", "no")
_TRUE = ("TRUE", "T", "true", "yes")
_PARAMS = "params <- lapply(knitr::knit_params(readLines(Sys.getenv('MARMAM_DOCUMENT'))), `[[`, 'value')"


def as_script(document: str) -> str:
    """Return the chunks that would be run when the document is knitted, each on the lines where it stands."""
    lines = document.split("\n")
    script = [""] * len(lines)
    front_matter = re.match(r"---\n(.*?)\n---", document, re.DOTALL)
    header = front_matter[1] if front_matter else ""
    if re.search(r"^params:", header, re.MULTILINE):
        script[0] = _PARAMS
    for_all = re.search(r"^\s+eval:\s*(\w+)", header, re.MULTILINE)
    usual = for_all[1] if for_all else "TRUE"

    position = 0
    while position < len(lines):
        opening = _OPENING.fullmatch(lines[position])
        position += 1
        if not opening or "`" in opening["header"].partition("{")[0]:
            continue
        first = position
        while position < len(lines) and not re.fullmatch(rf"[ \t>]*{opening['fence']}`*\s*", lines[position]):
            position += 1
        code = [line.removeprefix(opening["indent"]) for line in lines[first:position]]
        position += 1
        if not (chunk := _R_CHUNK.fullmatch(opening["header"])):
            continue
        condition = _option("eval", chunk["options"] or "", code) or usual
        if condition not in _FALSE:
            goes_on = _option("error", chunk["options"] or "", code) in _TRUE
            script[first - 1 : first + len(code) + 1] = _guarded(code, condition, goes_on=goes_on)
            for_all = re.search(r"opts_chunk\$set\([^)]*\beval\s*=\s*(\w+)", "\n".join(code))
            usual = for_all[1] if for_all else usual
    return "\n".join(script) + "\n"


def _option(name: str, options: str, code: list[str]) -> str:
    """Return a chunk's option, from its opening line or from a line that starts with #|."""
    for line in code:
        if given := re.fullmatch(rf"#\|\s*{name}:\s*(?:!expr\s+)?(.+?)\s*", line):
            return given[1].strip("'\"")
    given = re.search(rf"(?<![\w.]){name}\s*=\s*((?:[^,()]|\((?:[^()]|\([^()]*\))*\))+)", options)
    return given[1].strip() if given else ""


def _guarded(code: list[str], condition: str, *, goes_on: bool) -> list[str]:
    """Return the code between two lines that run it only on its condition, and let it fail if the chunk may."""
    before = ""
    after = ""
    if goes_on:
        before = "try({"
        after = "})"
    if condition not in _TRUE:
        before = f"if (!isFALSE({condition})) {{ {before}"
        after = f"{after} }}"
    return [before, *code, after]
