"""The words that a document has for a batch's fits, their zones and their takes."""

from collections.abc import Iterable, Sequence

from marmam.core._basics import gettext_noop
from marmam.core._contract import RECOVERY_FACTOR
from marmam.core._reports import Block, Language, show_take
from marmam.core._runs import StockAdvice, Zone
from marmam.core._verbs.batches.stored_batch import Fit, StoredBatch
from marmam.core._verbs.batches.takes import FitTake

_MOST_NAMED = 6
_ZONES: dict[Zone, str] = {
    "healthy": gettext_noop("Healthy"),
    "cautious": gettext_noop("Cautious"),
    "critical": gettext_noop("Critical"),
    "unknown": gettext_noop("Unknown"),
}


class Wording:
    """Puts a `batch` into the words of a `language`."""

    def __init__(self, batch: StoredBatch, language: Language) -> None:
        self.language = language
        self._file = batch.file
        self._of_the_grid = [fit.name for fit in batch.variants if fit.name not in batch.file.variants]

    def name(self, fit: Fit) -> str:
        """Return the name that the user gave a variant. Those of a grid are code, so they are numbered instead."""
        if fit.name not in self._of_the_grid:
            return self.language.stored.name(fit.name)
        place = self._of_the_grid.index(fit.name)
        if list(self._file.grid) == [RECOVERY_FACTOR]:
            factor = self.language.number(self._file.grid[RECOVERY_FACTOR][place])
            return self.language.say("A recovery factor of {factor}", factor=factor)
        return self.language.say("Alternative {number}", number=place + 1)

    def names(self, fits: Sequence[Fit]) -> str:
        """Return some fits' names in quotes, as a list in a sentence."""
        say = self.language.say
        quoted = [say('"{name}"', name=self.name(fit)) for fit in fits]
        if len(quoted) > _MOST_NAMED + 1:
            quoted = [*quoted[:_MOST_NAMED], say("{count} others", count=len(quoted) - _MOST_NAMED)]
        return self.language.listed(quoted)

    def take(self, take: FitTake) -> str:
        return show_take(take.advised, take.take, self.language)

    def quota(self, take: FitTake) -> str:
        quota = take.advised.quota
        return "" if quota is None else show_take(take.advised, quota.allowed, self.language)

    def zone(self, stock: StockAdvice | None) -> str:
        return "" if stock is None else self.language.say(_ZONES[stock.standing.zone])

    def estimate(self, stock: StockAdvice | None) -> str:
        """Return the last year's abundance, with its interval."""
        if stock is None:
            return ""
        count = self.language.count
        found = stock.abundance
        if found.lower is None or found.upper is None:
            return count(found.estimate)
        return self.language.say(
            "{estimate} ({lower} to {upper})",
            estimate=count(found.estimate),
            lower=count(found.lower),
            upper=count(found.upper),
        )

    def signed_percent(self, share: float, digits: int = 0) -> str:
        return ("+" if share > 0 else "") + self.language.stored.text(f"{share:.{digits}%}")

    def heading_of_take(self, take: FitTake) -> str:
        if not take.hunt_name:
            return self.language.say("Advised take")
        return self.language.say("Advised take, {hunt}", hunt=self.language.stored.text(take.hunt_name))

    def what_takes_count(self, takes: Iterable[FitTake]) -> str:
        counts = {take.terms.counts for take in takes}
        if counts == {"landed"}:
            return self.language.say("Takes are animals landed a year.")
        if counts == {"all removals"}:
            return self.language.say("Takes are animals killed a year, landed or not.")
        return self.language.say("Takes are animals a year, counted as in each region's advice.")

    def labelled(self, labels: Iterable[str], text: str) -> str:
        """Put a region's or a hunt's name before a sentence about it."""
        label = ", ".join(map(self.language.stored.name, filter(None, labels)))
        return self.language.say("{label}: {text}", label=label, text=text) if label else text


def table_block(caption: Iterable[str], rows: Sequence[Sequence[str]]) -> Block:
    """Return a table without its empty columns. Its `rows` start with the headings."""
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return Block("table", " ".join(filter(None, caption)), [list(row) for row in zip(*used, strict=True)])
