"""What a batch's variants say of a run's advice, in sentences."""

from collections.abc import Iterator

from marmam.core._basics import CAVEAT_KINDS, gettext_noop, stamped_kinds
from marmam.core._verbs.batches.sensitivity import LeftOut, Move, Sensitivity
from marmam.core._verbs.batches.takes import FitTake, is_on_a_boundary
from marmam.core._verbs.batches.wording import Wording

_MOST_REGIONS = 4
_WHY_LEFT_OUT: dict[LeftOut, str] = {
    "failed": gettext_noop("Left out, because the fit failed: {names}."),
    "not converged": gettext_noop("Left out, because the fit did not converge: {names}."),
    "another stock": gettext_noop("Left out, because the data are not this stock's: {names}."),
    "another question": gettext_noop("Left out, because the take is for another rule, hunt, region or year: {names}."),
}


def variant_sentences(found: Sensitivity, wording: Wording) -> Iterator[str]:
    """Yield how far the take moves and whether the zone does, and then what a reader must know of the fits."""
    say = wording.language.say
    if not found.compared:
        yield say("None of the other assumptions that were tried can be set beside this assessment.")
    elif found.takes:
        yield from _takes(found, wording)
        yield from _zones(found, wording)
        yield from _waivers(found, wording)
        yield from _refit(found, wording)
    yield from _caveats(found, wording)
    for reason, fits in found.left_out.items():
        yield say(_WHY_LEFT_OUT[reason], names=wording.names(fits))


def _takes(found: Sensitivity, wording: Wording) -> Iterator[str]:
    say = wording.language.say
    moved = [own for own in found.takes if any(move.is_real for move in found.moves_of(own))]
    if not moved:
        yield _no_move(found.moves, wording)
        return
    # Each kind of hunt is given, since an assumption that raises one's take may lower another's.
    most_first = sorted(moved, key=lambda own: -max(move.size for move in found.moves_of(own)))
    regions = list(dict.fromkeys(own.region for own in most_first))
    for region in regions[:_MOST_REGIONS]:
        for own in [one for one in moved if one.region == region]:
            yield wording.labelled([own.region, own.hunt_name], " ".join(_range(own, found.moves_of(own), wording)))
    if len(regions) > _MOST_REGIONS:
        yield say("The take moves in {count} regions or stocks in all.", count=len(regions))


def _no_move(moves: list[Move], wording: Wording) -> str:
    say = wording.language.say
    if all(move.take.take is None for move in moves):
        return say("No advice could be given under any of the other assumptions either.")
    if all(move.take.take == move.own.take for move in moves):
        return say("The advised take is the same under each of the other assumptions.")
    return say("None of the other assumptions moves the advised take by more than the chance error of the simulation.")


def _range(own: FitTake, moves: list[Move], wording: Wording) -> Iterator[str]:
    say = wording.language.say
    real = [move for move in moves if move.is_real]
    advised = [move for move in real if move.take.take is not None]
    if advised and own.take is None:
        names = wording.names([move.fit for move in advised])
        yield say("This assessment gives no advice, but some could be given under {names}.", names=names)
    elif advised:
        takes = sorted([own, *(move.take for move in advised)], key=lambda one: one.take or 0)
        yield say(
            "The advised take is {take} a year in this assessment, and runs from {lowest} to {highest} when other "
            "assumptions are tried.",
            take=wording.take(own),
            lowest=wording.take(takes[0]),
            highest=wording.take(takes[-1]),
        )
        if lowest := [move.fit for move in advised if move.take.take == takes[0].take]:
            yield say("It is lowest under {names}.", names=wording.names(lowest))
        if highest := [move.fit for move in advised if move.take.take == takes[-1].take]:
            yield say("It is highest under {names}.", names=wording.names(highest))
    if without_advice := [move.fit for move in real if move.take.take is None]:
        yield say("No advice could be given under {names}.", names=wording.names(without_advice))


def _zones(found: Sensitivity, wording: Wording) -> Iterator[str]:
    say = wording.language.say
    said = []
    stocks = [own for own in found.usual_takes if own.stock is not None]
    for own in stocks:
        elsewhere = [move for move in found.moves_of(own) if wording.zone(move.take.stock) != wording.zone(own.stock)]
        by_chance = [move.fit for move in elsewhere if _may_be_chance(found, move)]
        if real := [move.fit for move in elsewhere if move.fit not in by_chance]:
            sentence = say("The stock's zone is not the same under {names}.", names=wording.names(real))
            said.append(wording.labelled([own.region], sentence))
        if by_chance:
            sentence = say(
                "The stock is on the boundary between two zones, so chance may explain its other zone under {names}.",
                names=wording.names(by_chance),
            )
            said.append(wording.labelled([own.region], sentence))
    yield from said
    if not said and any(own.stock and own.stock.standing.zone != "unknown" for own in stocks):
        yield say("The stock's zone is the same under each of them.")


def _may_be_chance(found: Sensitivity, move: Move) -> bool:
    if move.own.stock is None or move.take.stock is None or move.fit.run is None:
        return False
    return is_on_a_boundary(found.run, move.own.stock) and is_on_a_boundary(move.fit.run, move.take.stock)


def _waivers(found: Sensitivity, wording: Wording) -> Iterator[str]:
    say = wording.language.say
    own = {waiver.name for waiver in found.run.manifest.advice.waivers}
    inheriting = []
    with_others = []
    for fit in found.compared:
        assert fit.run is not None
        waived = {waiver.name for waiver in fit.run.manifest.advice.waivers}
        if waived & own:
            inheriting.append(fit)
        if waived - own:
            with_others.append(fit)
    if inheriting:
        yield say(
            "A waiver that was given for this assessment has been applied under {names} too.",
            names=wording.names(inheriting),
        )
    if with_others:
        yield say(
            "A waiver that this assessment lacks has been applied under {names}.", names=wording.names(with_others)
        )


def _refit(found: Sensitivity, wording: Wording) -> Iterator[str]:
    for move in [move for move in found.refitted if move.is_real][:1]:
        sentence = wording.language.say(
            "Fitted again with no change of assumption, this assessment gave {again} in place of {take}. Differences "
            "of that size say nothing about the assumptions.",
            again=wording.take(move.take),
            take=wording.take(move.own),
        )
        yield wording.labelled([move.own.region, move.own.hunt_name], sentence)


def _caveats(found: Sensitivity, wording: Wording) -> Iterator[str]:
    """Label the variants whose data are simulated or approximated, where the run's are not."""
    say = wording.language.say
    for kind, caveat in CAVEAT_KINDS.items():
        fits = [fit for fit in found.compared if fit.run and kind in stamped_kinds(fit.run.caveats)]
        if fits and kind not in stamped_kinds(found.run.caveats):
            yield say("{label}: {text}", label=wording.names(fits), text=say(caveat.meaning))
