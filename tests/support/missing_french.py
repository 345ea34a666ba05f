"""Print what the tables and figures of some runs still have in English, as entries to fill in for a catalogue.

    PYTHONPATH=tests .venv/bin/python -m support.missing_french RUN [RUN ...]

Each entry names the models that need it. Put a plugin's own in its `locale/fr.po`, and the host's in
`core/_reports/locale/results/fr.po`. `core/_reports/text_patterns.py` describes the slots that an entry may have.
"""

import json
import sys

from matplotlib.figure import Figure as Canvas

from marmam import core
from marmam.core._reports import Labels, as_workbook, table_in_language
from marmam.core._reports.text_patterns import with_numbered_slots
from marmam.core._reports.translating import translate_labels
from marmam.core._reports.workbook import tables_of
from marmam.core._verbs.languages import language_of
from marmam.core._verbs.redrawing import figures_of


def english_in_results(run, stamped_figures):
    """Return the texts that have no French in a run's tables, and in its figures, each given with its stamp."""
    language = language_of(run, "fr")
    for table in tables_of(run):
        table_in_language(table, Labels(run.manifest.labels, run.manifest.elements), language)
    _translate_figures(stamped_figures, language)
    return list(dict.fromkeys(language.untranslated))


def left_in_english(run):
    """Return all that a run's exports would leave in English, which includes its findings, caveats and warnings."""
    language = language_of(run, "fr")
    as_workbook(run, language)
    figures = list(figures_of(run))
    for one in figures:
        if one.figure is None:
            print(f"# {one.name} of {run.path} cannot be drawn again, so its texts are not listed.")
    _translate_figures([(one.figure, one.stamp) for one in figures if one.figure], language)
    return list(dict.fromkeys(language.untranslated))


def _translate_figures(stamped_figures, language):
    """Translate some figures without laying them out or saving them, which would take far longer."""
    for figure, stamp in stamped_figures:
        language.stored.text(figure.title)
        language.stored.sentences(figure.caption)
        language.stored.label(figure.group)
        language.stored.text(stamp)
        canvas = Canvas(layout="constrained")
        figure.draw(canvas)
        translate_labels(canvas, language)


def stubs(runs):
    """Return the catalogue's entries that some runs lack, with their French left blank."""
    models_by_entry = {}
    for run in runs:
        for text in left_in_english(run):
            models_by_entry.setdefault(with_numbered_slots(text), set()).add(run.model)
    entries = []
    for english, models in models_by_entry.items():
        quoted = json.dumps(english, ensure_ascii=False)
        entries.append(f'#. {", ".join(sorted(models))}\nmsgid {quoted}\nmsgstr ""\n')
    return "\n".join(entries)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    print(stubs([core.Run(folder) for folder in sys.argv[1:]]))
