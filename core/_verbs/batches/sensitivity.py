"""A batch's variants set beside a run: which can be compared with it, and how far each moves its takes."""

from dataclasses import dataclass
from typing import Literal

from marmam.core._runs import StoredRun
from marmam.core._verbs.batches.belonging import is_of_another_stock
from marmam.core._verbs.batches.stored_batch import Fit, StoredBatch
from marmam.core._verbs.batches.takes import FitTake, takes_of

type LeftOut = Literal["failed", "not converged", "another stock", "another question"]


@dataclass(frozen=True)
class Move:
    """A variant's `take` beside the run's `own` of that region and hunt. It `is_real` if chance cannot explain it."""

    fit: Fit
    take: FitTake
    own: FitTake
    is_real: bool

    @property
    def size(self) -> float:
        """The move as a share of the larger take. One between advice and none counts as the largest."""
        if not self.is_real:
            return 0.0
        if self.take.take is None or self.own.take is None:
            return 1.0
        return abs(self.take.take - self.own.take) / max(self.take.take, self.own.take)


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """What a batch's variants say of a run.

    Attributes:
        run: The run.
        takes: Its takes, or none if it has none that the batch's can be set beside.
        refitted: The same takes from the batch's base, if that converged.
        compared: The variants that can be set beside it.
        left_out: The others, by the reason.
        moves: Each take of each variant that is compared.
    """

    run: StoredRun
    takes: list[FitTake]
    refitted: list[Move]
    compared: list[Fit]
    left_out: dict[LeftOut, list[Fit]]
    moves: list[Move]

    @property
    def usual_takes(self) -> list[FitTake]:
        """Each region's take for its first kind of hunt, which is the usual one."""
        first: dict[str, FitTake] = {}
        for take in self.takes:
            first.setdefault(take.region, take)
        return list(first.values())

    def moves_of(self, own: FitTake) -> list[Move]:
        return [move for move in self.moves if move.own is own]


def compare_variants(run: StoredRun, batch: StoredBatch, *, with_takes: bool) -> Sensitivity:
    takes = takes_of(run) if with_takes else []
    base = Fit("", "base", batch.base)
    refitted = _moves(base, takes, []) if base.has_converged else []
    compared = []
    left_out: dict[LeftOut, list[Fit]] = {}
    moves = []
    for fit in batch.variants:
        own_moves = _moves(fit, takes, refitted)
        if fit.run is None:
            left_out.setdefault("failed", []).append(fit)
        elif is_of_another_stock(fit.run, batch.file.variants.get(fit.name), batch.base, batch.run.manifest.example):
            left_out.setdefault("another stock", []).append(fit)
        elif not fit.has_converged:
            left_out.setdefault("not converged", []).append(fit)
        elif takes and not own_moves:
            left_out.setdefault("another question", []).append(fit)
        else:
            compared.append(fit)
            moves += own_moves
    return Sensitivity(run=run, takes=takes, refitted=refitted, compared=compared, left_out=left_out, moves=moves)


def _moves(fit: Fit, takes: list[FitTake], refitted: list[Move]) -> list[Move]:
    """Pair a fit's takes with the run's. One that agrees with the run, or with its refit, has not really moved."""
    if fit.run is None or not takes:
        return []
    moves = []
    for take in takes_of(fit.run):
        for own in filter(take.is_like, takes):
            unvaried = [own, *(move.take for move in refitted if move.own is own)]
            moves.append(Move(fit, take, own, is_real=all(map(take.differs_from, unvaried))))
    return moves
