"""`advice`: a short document for a manager."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from marmam.core._basics import InputError, MarmamError, resolve, shell_quote
from marmam.core._contract import Figure, Results, Settings, find_model
from marmam.core._reports import Block, Language, advice_blocks, as_html, as_word
from marmam.core._runs import (
    FITS,
    RunLike,
    StoredRun,
    as_run,
    held,
    is_an_edited_export,
    is_replaceable,
    refuse_a_comparison,
    write_exports,
)
from marmam.core._verbs.futures import add_projection
from marmam.core._verbs.languages import language_of
from marmam.core._verbs.old_runs import reopen, with_todays_advice
from marmam.core._verbs.redrawing import recomputed_results

_FORMATS = {".docx": as_word, ".html": as_html}
_OF_WAIVERS = ("waive", "waived_for")


@dataclass(frozen=True)
class Additions:
    """The other runs that a document draws on: the stock's last assessment, and a batch of other assumptions."""

    since: RunLike | None = None
    batch: RunLike | None = None

    def __post_init__(self) -> None:
        """Refuse a folder that is no run, before anything is written."""
        for other in (self.since, self.batch):
            if other is not None:
                as_run(other)

    def check_before_waiving(self, run: StoredRun, given: Settings) -> None:
        """Refuse, while the run is still unchanged, a last assessment that could not be used after some waivers."""
        if self.since is None:
            return
        from marmam.core._verbs.comparing.for_documents import command_to_repeat, comparison_since

        earlier = as_run(self.since)
        comparison_since(run, earlier)
        stored = {one.name for one in run.manifest.advice.waivers}
        if earlier.manifest.compared is not None and set(given.waive) - stored:
            raise InputError(
                f"{earlier.path} was made without this waiver, so the waiver was not stored. First give it without "
                f"--since, and then repeat the comparison: {command_to_repeat(earlier)}"
            )

    def changes(self, run: StoredRun, language: Language, *, in_full: bool) -> list[Block]:
        if self.since is None:
            return []
        from marmam.core._verbs.comparing.for_documents import changes_since

        return changes_since(run, self.since, language, in_full=in_full)

    def sensitivity(self, run: StoredRun, language: Language, *, in_full: bool) -> list[Block]:
        if self.batch is None:
            return []
        from marmam.core._verbs.batches.for_documents import sensitivity_of

        return sensitivity_of(run, self.batch, language, in_full=in_full)


def advice(
    run: RunLike,
    *,
    lang: str = "en",
    out: str | Path | None = None,
    force: bool = False,
    settings: Mapping[str, Any] | None = None,
    since: RunLike | None = None,
    with_batch: RunLike | None = None,
) -> Path:
    """Write a run's advice document. To include a harvest rule's quota, `project` the run first.

    A run stored by an earlier marmam is put through today's checks and rules for the document, and is not changed.

    Args:
        run: A run, or its folder.
        lang: `en` for English, `fr` for French, or the code of a language that the run's plugin has.
        out: A file that ends in .docx or .html. Default: a Word file in the run's `export` folder.
        force: Whether to replace an existing file. One that is out of date and unedited is replaced anyway.
        settings: A review panel's waivers, under `waive`. They are stored in the run, whose advice is rewritten.
        since: The stock's last assessment, or a comparison that ends on this run, to add what changed.
        with_batch: A batch whose base is this run, to add how far the take moves under other assumptions.

    Returns:
        The document's path.
    """
    additions = Additions(since, with_batch)
    if not settings:
        return _write(run, lang, out, additions, force=force)
    waivers = _as_waivers(settings)
    with held(run) as opened:
        _destination(opened, language_of(opened, lang), out, force=force)
        additions.check_before_waiving(opened, waivers)
    _store_waivers(run, waivers)
    try:
        return _write(run, lang, out, additions, force=force)
    except InputError as error:
        raise InputError(
            f"The waiver was stored in {as_run(run).path}, and its advice was worked out again. No document was "
            f"written: {error}"
        ) from None


def _write(run: RunLike, lang: str, out: str | Path | None, additions: Additions, *, force: bool) -> Path:
    with held(run) as opened:
        language = language_of(opened, lang)
        path = _destination(opened, language, out, force=force)
        content = _FORMATS[path.suffix.lower()](document_of(opened, language, additions), language)
        write_exports(opened, path.parent, {path.name: content}, force=force)
    return path


def _destination(run: StoredRun, language: Language, out: str | Path | None, *, force: bool) -> Path:
    """Return the document's path, or refuse a run that can have none or a path that cannot be used."""
    refuse_a_set_of_runs(run)
    _refuse_without_a_stock(run)
    path = run.path / "export" / f"advice-{language.code}.docx" if out is None else Path(out).expanduser()
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} must end in .docx, for Word, or in .html.")
    check_destination(run, path, force=force)
    return path


def refuse_a_set_of_runs(run: StoredRun) -> None:
    refuse_a_comparison(run)
    if run.manifest.batch is not None:
        raise InputError(f"{run.path} is a batch. Give one of its fits, which are under {run.path / FITS}.")


def check_destination(run: StoredRun, path: Path, *, force: bool) -> None:
    if not path.exists() or force or is_replaceable(run, path):
        return
    if is_an_edited_export(run, path):
        raise InputError(
            f"{path} has been edited since marmam wrote it. Move it, or choose another --out. With --force, those "
            "edits would be lost."
        )
    raise InputError(f"{path} already exists. Choose another --out, or add --force to replace it.")


def _as_waivers(settings: Mapping[str, Any]) -> Settings:
    if others := [name for name in settings if name not in _OF_WAIVERS]:
        raise InputError(f"advice takes only waivers, as --set waive.trend=REASON. Give {others[0]} to fit or project.")
    return resolve(Settings, settings, {})


def _store_waivers(run: RunLike, given: Settings) -> None:
    """Add waivers to those of a run's advice, and work that out again from the same draws and the same futures."""
    opened = reopen(run)
    manifest = opened.run.manifest
    if not opened.populations and any(table.name == "take_steps" for table in manifest.tables):
        raise InputError(
            "This model works out its advised take as it is fitted. Give the waiver to: "
            f"marmam fit {shell_quote(str(opened.run.path))} --force"
        )
    changed = opened.with_waivers(opened.stored_advice_settings(), given)
    if "projection" in manifest.parts:
        add_projection(opened, opened.projection_to_repeat(), {}, terms=changed)
    else:
        opened.add({"advice": opened.advice(opened.review(changed), Results())})


def _refuse_without_a_stock(run: StoredRun) -> None:
    """Refuse a run whose model can be told its stock, but has not been yet."""
    try:
        _, model, _ = find_model(run.model)
    except MarmamError:
        return
    if model.what_is_lacking is not None and not run.manifest.advice.stocks:
        opened = reopen(run, writing=False)
        if not opened.populations:
            raise InputError(f"{run.path} gives no advice yet. {opened.lacking()}")


def document_of(run: StoredRun, language: Language, additions: Additions | None = None) -> list[Block]:
    additions = additions or Additions()
    key_settings: Sequence[str] = ()
    with suppress(MarmamError):  # without its plugin, only the settings that the user chose are listed
        _, model, _ = find_model(run.model)
        key_settings = model.settings.shown_in_advice
    with with_todays_advice(run) as current:
        return advice_blocks(
            current,
            language,
            lambda: _own_figure(current),
            key_settings,
            changes=additions.changes(current, language, in_full=False),
            sensitivity=additions.sensitivity(current, language, in_full=False),
        )


def _own_figure(run: StoredRun) -> Figure | None:
    results = recomputed_results(run, "fit")
    if results is None:
        return None
    return next((one for one in results.figures if one.section == "answers"), None)
