"""The carcass table, whose headings give the age classes."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import Context, InputError
from marmam.plugins.beluga.life_history import LifeHistory
from marmam.plugins.beluga.settings import BelugaSettings

SEXES = ("F", "M")
_SEX = {"f": "F", "female": "F", "femelle": "F", "m": "M", "male": "M", "mâle": "M"}
_AGES = re.compile(
    r"(?:[aâ]ges?|x)?[\W_]*(\d{1,3})(?:(?:[\W_]+|[\W_]*(?:to|à|a)[\W_]*)(\d{1,3}))?[\W_]*(?:ans?|plus)?\+?", re.I
)


class _AgeSpan(NamedTuple):
    first: int
    last: int


def read_life_history(context: Context[BelugaSettings]) -> LifeHistory:
    settings = context.settings
    given = sorted(_first_ages(context).values())
    if settings.age_classes:
        classes = settings.age_classes
    elif given:
        classes = given
    else:
        classes = list(LifeHistory().first_ages)
    if classes[:3] != [0, 1, 2] or classes != sorted(set(classes)):
        raise InputError(
            f"The age classes must rise, and start 0, 1, 2, not {classes}: calves and yearlings are counted."
        )
    if settings.adult_age not in classes[:-1]:
        raise InputError(
            f"adult_age ({settings.adult_age}) must be the first age of one of the classes {classes[:-1]}."
        )
    if given and (split := sorted(set(classes) - set(given))):
        raise context.fault("carcasses", f"no column starts at age {split[0]}, where age_classes starts a class.")
    return LifeHistory(tuple(classes), settings.adult_age, settings.class_ages)


def read_carcasses(context: Context[BelugaSettings], life: LifeHistory) -> pd.DataFrame:
    """Return a row for each year: `year`, then the females by class, then the males."""
    table = context.tables["carcasses"]
    first_ages = _first_ages(context)
    sex = table.sex.str.casefold().map(_SEX)
    context.refuse(
        "carcasses", [(row, "sex", f"'{text}' is neither F nor M.") for row, text in table.sex[sex.isna()].items()]
    )
    alone = table.year[sex.groupby(table.year).transform("nunique") < len(SEXES)]
    problem = "needs a row for each sex. If no carcass of one was found, give zeros."
    context.refuse("carcasses", [(row, "sex", f"{year} {problem}") for row, year in alone.items()])
    member = np.searchsorted(life.first_ages, list(first_ages.values()), side="right") - 1
    by_class = table[list(first_ages)].T.groupby(member).sum().T
    wide = pd.concat([by_class[sex == one].groupby(table.year).sum() for one in SEXES], axis="columns")
    wide.columns = [f"{one} {label}" for one in SEXES for label in life.labels]
    return wide.reset_index().set_axis(table.index.to_series().groupby(table.year).min())


def _first_ages(context: Context[BelugaSettings]) -> dict[str, int]:
    if "carcasses" not in context.tables:
        return {}
    spans = {}
    for heading in context.tables["carcasses"].columns.drop(["year", "sex"]):
        if not (match := _AGES.fullmatch(heading)):
            raise context.fault(
                "carcasses", "this is not an age class, such as age_4-7. Rename or remove it.", column=heading
            )
        first, last = match.groups()
        if last is None:
            last = first
        spans[heading] = _AgeSpan(int(first), int(last))
    if not spans:
        raise context.fault("carcasses", "there are no age classes. Give a column for each, such as age_0 and age_4-7.")
    for younger, older in itertools.pairwise(sorted(spans, key=spans.__getitem__)):
        if spans[older].first != spans[younger].last + 1:
            raise context.fault("carcasses", f"this class does not start where '{younger}' ends.", column=older)
    oldest = max(spans, key=spans.__getitem__)
    if spans[oldest].last > spans[oldest].first:
        raise context.fault("carcasses", "the oldest class must have no end, as in age_56+.", column=oldest)
    return {heading: span.first for heading, span in spans.items()}
