"""The checks as a manager is told them: one sentence for each thing that happened."""

from marmam.core._advice import cause_sentences
from marmam.core._contract import Judgement
from marmam.core._reports.language import Language


def what_happened(check: Judgement, language: Language) -> list[str]:
    """Return a sentence for each cause. A plugin's own check has none that the host knows, so it is only named."""
    if sentences := cause_sentences(check):
        return [language.say(sentence) for sentence in sentences]
    name = language.stored.name(check.check)
    if check.status == "fail":
        return [language.say("The check named {check} failed. The report has the details.", check=name)]
    return [language.say("The check named {check} gave a caution. The report has the details.", check=name)]
