"""The report's first screen: the advice, the headline figures, and one line for all the caveats."""

from dataclasses import asdict
from typing import Any

from marmam.core._contract import Finding
from marmam.core._reports.language import Language
from marmam.core._reports.sentences import advice_sentences, facts_of, findings_of, leading, zone_of
from marmam.core._reports.store import stamp
from marmam.core._runs import Run, notices_of_run

_MOST_CARDS = 6
_TONES = {"healthy": "good", "cautious": "caution", "critical": "bad"}


def opening(run: Run) -> dict[str, Any]:
    caveats, warnings = run.record["caveats"], [*notices_of_run(run), *run.record["parts"]["fit"]["warnings"]]
    counts = [
        f"{len(items)} {word}{'s' * (len(items) > 1)}"
        for word, items in (("caveat", caveats), ("warning", warnings))
        if items
    ]
    line = ". ".join(filter(None, [stamp(caveats, ""), " and ".join(counts)]))
    advises = "batch" not in run.record and bool(run.checks and leading(run))
    return {
        "caveats": line,
        "warnings": warnings,
        "sentences": advice_sentences(run, Language()) if advises else [],
        "cards": _cards(run),
    }


def _cards(run: Run) -> list[dict[str, Any]]:
    """Return the first estimate, the stock's zone, the quota and PBR, and then other estimates while there is room."""
    found, groups = leading(run), {one.group for one in leading(run)}
    if "abundance" in facts_of(run, "fit"):  # the first group is then the whole stock
        found = [one for one in found if one.group == found[0].group]
    cards = [_card(one, f"{one.label}, {one.group}" if len(groups) > 1 and one.group else one.label) for one in found]
    first = [card for card in cards if card["label"].startswith("PBR")][:1]
    if quotas := facts_of(run, "projection").get("quotas"):
        named = f", {quotas[0]['name']}" if quotas[0].get("name") else ""
        first.insert(0, _card(findings_of(run, "projection")[0], f"Largest yearly quota{named}"))
    if zone := zone_of(run):
        first.insert(0, _card(Finding("", zone[0].capitalize()), "Zone") | {"tone": _TONES[zone[0]]})
    return [*cards[:1], *(c for c in first if c not in cards[:1]), *(c for c in cards[1:] if c not in first)][
        :_MOST_CARDS
    ]


def _card(finding: Finding, label: str) -> dict[str, Any]:
    return asdict(finding) | {"label": label}
