"""Age classes, and the stages made from them: juveniles, then adults as available, pregnant, with calf, and male."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, IntArray

ADULT_STATES = ("available", "pregnant", "with_calf", "male")
_CALF_AGE = 0.1


@dataclass(frozen=True)
class LifeHistory:
    """The age classes, and what is known of each stage.

    `first_ages` start from 0. The last class has no end, and takes its middle from the one before's width.
    """

    first_ages: Sequence[int] = (0, 1, 2, 3, 4, 8, 12, 16, 24, 32, 40, 48, 56)
    adult_age: int = 8
    class_ages: Literal["median", "midpoint"] = "median"

    @cached_property
    def juveniles(self) -> int:
        return list(self.first_ages).index(self.adult_age)

    @cached_property
    def age_class(self) -> IntArray:
        """Each stage's class."""
        adult = np.arange(self.juveniles, len(self.first_ages))
        return np.concatenate([np.arange(self.juveniles), np.tile(adult, len(ADULT_STATES))])

    @cached_property
    def state(self) -> NDArray[np.str_]:
        adults = np.repeat(ADULT_STATES, len(self.first_ages) - self.juveniles)
        return np.concatenate([["juvenile"] * self.juveniles, adults])

    @cached_property
    def first_age(self) -> Array:
        return np.asarray(np.array(self.first_ages, dtype=float)[self.age_class])

    @cached_property
    def duration(self) -> Array:
        widths = np.diff(self.first_ages).astype(float)
        return np.asarray(np.append(widths, widths[-1])[self.age_class])

    @cached_property
    def middle_age(self) -> Array:
        """The paper's v: the median of a class's whole ages. Calves cannot have 0, which Equation 2 divides by."""
        if self.class_ages == "midpoint":
            return self.first_age + self.duration / 2
        return np.maximum(self.first_age + (self.duration - 1) / 2, _CALF_AGE)

    @cached_property
    def harvest_weight(self) -> Array:
        """How readily hunters took each stage, against an adult."""
        return np.select(
            [self.first_age < 1, self.first_age < 4, self.first_age < self.adult_age], [0.5, 0.75, 0.9], 1.0
        )

    @cached_property
    def fertility(self) -> Array:
        """Each adult class's pregnancy rate, against a young adult's."""
        age = self.first_age[self.state == "available"]
        return np.select([age < 40, age < 48, age < 56], [1.0, 0.8, 0.4], 0.2)

    @cached_property
    def adult_female(self) -> Array:
        return np.isin(self.state, ADULT_STATES[:3]).astype(float)

    @cached_property
    def labels(self) -> list[str]:
        labels = []
        for first, following in itertools.pairwise(self.first_ages):
            last = following - 1
            labels.append(f"{first}-{last}" if last > first else str(first))
        return [*labels, f"{self.first_ages[-1]}+"]

    @cached_property
    def sex_and_class(self) -> Array:
        """The matrix from stages to females by class, then males. Juveniles are split evenly."""
        female = np.where(self.state == "juvenile", 0.5, self.adult_female)[:, None]
        member = np.eye(len(self.first_ages))[self.age_class]
        return np.hstack([female * member, (1 - female) * member])
