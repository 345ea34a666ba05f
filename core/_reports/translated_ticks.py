"""The labels of an axis' ticks in another language. matplotlib writes them afresh each time that it draws."""

from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import Formatter

from marmam.core._reports.language import Language


class _Translating(Formatter):
    def __init__(self, english: Formatter, language: Language) -> None:
        self._english = english
        self._translate = language.stored.tick

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._translate(self._english(x, pos))

    def format_ticks(self, values: list[float]) -> list[str]:
        return [self._translate(text) for text in self._english.format_ticks(values)]

    def get_offset(self) -> str:
        return self._translate(self._english.get_offset())


def translate_ticks(axis: Axis, language: Language) -> set[Text]:
    """Have an axis label its ticks in a language, and return the texts that hold those labels."""
    if not isinstance(axis.get_major_formatter(), _Translating):  # panels may share an axis
        axis.set_major_formatter(_Translating(axis.get_major_formatter(), language))
        axis.set_minor_formatter(_Translating(axis.get_minor_formatter(), language))
    axis.get_ticklabels()  # so that any without a translation are known before the figure is saved
    return {text for text in axis.findobj(Text) if isinstance(text, Text) and text is not axis.label}
