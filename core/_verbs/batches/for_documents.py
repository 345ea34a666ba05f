"""What a batch adds to a run's advice document or research document."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from marmam.core._basics import InputError, notify
from marmam.core._contract import Figure
from marmam.core._drawing import render
from marmam.core._reports import Block, Language, figure_in_language, stamp_in
from marmam.core._runs import RunLike, StoredRun
from marmam.core._verbs.batch_figures import abundance_by_fit
from marmam.core._verbs.batches import study_tables, variant_tables
from marmam.core._verbs.batches.belonging import require_same_assessment, why_takes_are_unlike
from marmam.core._verbs.batches.sensitivity import Sensitivity, compare_variants
from marmam.core._verbs.batches.stored_batch import StoredBatch, open_batch, run_it_again
from marmam.core._verbs.batches.takes import takes_of
from marmam.core._verbs.batches.variant_sentences import variant_sentences
from marmam.core._verbs.batches.wording import Wording
from marmam.core._verbs.hindcast_figure import stored_hindcast_figure


def sensitivity_of(run: StoredRun, batch: RunLike, language: Language, *, in_full: bool) -> list[Block]:
    """Return how far a run's take moves under the other assumptions of a batch. There is no heading.

    Args:
        run: The run that the document is about, with today's advice.
        batch: A batch whose base is that run's assessment. Any other raises InputError.
        language: The language to write in.
        in_full: Whether it is for the research document, which also has the figures, the retrospective, the hindcast
            and the simulation. Takes that answer another question than the run's are then left out, with a warning.
            For a manager they raise InputError.
    """
    stored = open_batch(batch)
    require_same_assessment(run, stored)
    wording = Wording(stored, language)
    unlike = ""
    if (stored.variants or stored.peels) and takes_of(run) + takes_of(stored.base):
        unlike = why_takes_are_unlike(run, stored)
    if not in_full:
        return _for_a_manager(run, stored, wording, unlike)

    blocks = []
    if unlike:
        notify(f"Warning: The document leaves out the batch's takes. {unlike}")
        sentence = language.say(
            "The takes of the other fits are left out, because they were not worked out on the same terms as this "
            "assessment's."
        )
        blocks.append(Block("notice", sentence))
    found = compare_variants(run, stored, with_takes=not unlike)
    if stored.variants:
        blocks += _variants_in_full(found, stored, wording)
    if stored.peels:
        blocks += _retrospective(found, stored, wording)
    blocks += _studies(stored, wording)
    if not blocks:
        raise InputError(f"{stored.path} has nothing but its base. Add variants to its file, and run it again.")
    return blocks


def _for_a_manager(run: StoredRun, batch: StoredBatch, wording: Wording, unlike: str) -> list[Block]:
    if not batch.variants:
        raise InputError(
            f"{batch.path} tries no other assumptions. Add variants to its file, and run it again. Its retrospective, "
            "hindcast or simulation can go in the research document, with `marmam document`."
        )
    if unlike:
        raise InputError(unlike)
    found = compare_variants(run, batch, with_takes=True)
    blocks = [Block("bullet", sentence) for sentence in variant_sentences(found, wording)]
    if found.moves:
        blocks.append(variant_tables.takes_table(found, wording, in_full=False))
    elif found.compared:
        blocks.insert(
            0, Block("bullet", wording.language.say("The assessment was fitted again under other assumptions."))
        )
        blocks += variant_tables.estimates_table(found, wording)
    return blocks


def _variants_in_full(found: Sensitivity, batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    say = wording.language.say
    yield Block("paragraph", say("The assessment was fitted again under other assumptions."))
    yield from (Block("bullet", sentence) for sentence in variant_sentences(found, wording))
    yield variant_tables.changes_table(batch, wording)
    if not found.compared:
        return
    if found.moves:
        yield variant_tables.takes_table(found, wording, in_full=True)
    if found.run.manifest.advice.stocks:
        yield from variant_tables.stocks_table(found, wording)
    elif not found.moves:
        yield from variant_tables.estimates_table(found, wording)
    others = [(wording.name(fit), fit.run) for fit in found.compared if fit.run]
    yield from _abundance(found.run, others, say("Abundance under other assumptions."), wording.language)


def _retrospective(found: Sensitivity, batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    language = wording.language
    if any(fit.end is None for fit in batch.peels):
        raise InputError(
            f"The retrospective of {batch.path} was made by an earlier marmam, whose peels did not advise for their "
            f"own years. {run_it_again(batch.run)}"
        )
    yield Block("paragraph", " ".join(study_tables.peel_sentences(batch, wording)))
    yield from study_tables.rho_table(batch, wording)
    peels = [(study_tables.peel_name(fit, wording), fit.run) for fit in batch.sound_peels if fit.run]
    yield from _abundance(found.run, peels, language.say("Abundance with the latest data peeled off."), language)
    yield from study_tables.peels_table(batch, found.takes, wording)


def _studies(batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    language = wording.language
    yield from study_tables.hindcast_table(batch, wording)
    for figure in stored_hindcast_figure(batch.run, only_converged=True):
        caption = language.stored.sentences(figure.caption)
        yield _picture(
            replace(figure_in_language(figure, language), title="", group=""), caption, [batch.base], language
        )
    yield from study_tables.simulation_table(batch, wording)
    yield from study_tables.failed_studies(batch, wording)


def _abundance(
    run: StoredRun, others: Sequence[tuple[str, StoredRun]], title: str, language: Language
) -> Iterator[Block]:
    figure = abundance_by_fit([(language.say("This assessment"), run), *others], language)
    if figure is not None:
        yield _picture(figure, f"{title} {figure.caption}", [run, *(other for _, other in others)], language)


def _picture(figure: Figure, caption: str, runs: Sequence[StoredRun], language: Language) -> Block:
    stamp = stamp_in(language, [caveat for run in runs for caveat in run.caveats])
    return Block("figure", caption, image=render(figure, stamp))
