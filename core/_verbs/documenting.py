"""`document`: the draft of a research document."""

from dataclasses import replace
from pathlib import Path

from marmam.core._basics import InputError
from marmam.core._reports import Block, Language, as_word, check_template, research_blocks
from marmam.core._runs import RunLike, StoredRun, held, write_exports
from marmam.core._verbs.advising import Additions, check_destination, refuse_a_set_of_runs
from marmam.core._verbs.languages import language_of
from marmam.core._verbs.old_runs import with_todays_advice
from marmam.core._verbs.research_material import material_of


def document(
    run: RunLike,
    *,
    lang: str = "en",
    since: RunLike | None = None,
    with_batch: RunLike | None = None,
    template: str | Path | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> Path:
    """Write the draft of a research document in Word, with marked places for what only its authors can write.

    A run stored by an earlier marmam is put through today's checks and rules for the document, and is not changed.

    Args:
        run: A run, or its folder.
        lang: `en` for English, `fr` for French, or the code of a language that the run's plugin has.
        since: The stock's last assessment, or a comparison that ends on this run, to add what changed.
        with_batch: A batch whose base is this run, to add how far the results move under other assumptions.
        template: A .docx or .dotx file whose styles, page, header and footer are used. Its text is not.
        out: A file that ends in .docx. Default: one in the run's `export` folder.
        force: Whether to replace an existing file. One that is out of date and unedited is replaced anyway.

    Returns:
        The document's path.
    """
    template_file = None
    if template is not None:
        template_file = Path(template).expanduser()
        check_template(template_file)
    with held(run) as opened:
        refuse_a_set_of_runs(opened)
        language = language_of(opened, lang)
        path = opened.path / "export" / f"document-{language.code}.docx" if out is None else Path(out).expanduser()
        _refuse_to_write(path, template_file)
        check_destination(opened, path, force=force)
        blocks = research_document_of(opened, language, Additions(since, with_batch))
        write_exports(opened, path.parent, {path.name: as_word(blocks, language, template_file)}, force=force)
    return path


def _refuse_to_write(path: Path, template: Path | None) -> None:
    if path.suffix.lower() != ".docx":
        raise InputError(f"{path} must end in .docx, since the draft is a Word file.")
    if template is not None and path.exists() and path.samefile(template):
        raise InputError(f"{path} is the template, which would be lost. Choose another --out.")


def research_document_of(run: StoredRun, language: Language, additions: Additions) -> list[Block]:
    with with_todays_advice(run) as current:
        changes = additions.changes(current, language, in_full=True)
        sensitivity = additions.sensitivity(current, language, in_full=True)
        material = replace(material_of(run, current), changes=changes, sensitivity=sensitivity)
        return research_blocks(material, language)
