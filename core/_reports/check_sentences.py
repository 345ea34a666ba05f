"""The checks as a manager is told them: one sentence for each thing that happened."""

from marmam.core._advice import cause_sentences
from marmam.core._contract import Judgement
from marmam.core._reports.language import Language


def what_happened(check: Judgement, language: Language) -> list[str]:
    """Return a sentence for each cause. A plugin's own check has none that the host knows, so the report must tell."""
    if sentences := cause_sentences(check):
        return [language.say(sentence) for sentence in sentences]
    if check.status == "fail":
        return [language.say("One of the model's own checks failed. The report says which, and why.")]
    return [language.say("One of the model's own checks calls for caution. The report says which, and why.")]
