"""A bridge from one run to another: its steps are fitted, and those that could not be or did nothing are set right."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from marmam.core._reports import Language, step_title
from marmam.core._runs import Bridge, BridgeStep, Change, ComparedRun, StoredRun, all_estimates
from marmam.core._verbs.comparing.data_steps import PlannedStep
from marmam.core._verbs.comparing.side import Side, lone_region, shared_years
from marmam.core._verbs.comparing.step_fits import StepFitter

_SAME_NUMBER = 1e-9  # as a share
_OF_THE_SOFTWARE = ("software", "own run")


def fitted_bridge(
    old: Side, new: Side, planned: Sequence[PlannedStep], fitter: StepFitter
) -> tuple[Bridge, dict[str, StoredRun]]:
    """Return the bridge, and the run at its start and after each of its steps, by the step's name."""
    english = Language()
    names = [step_title(step.changes, english) for step in planned]
    recipes = {name: step.recipe for name, step in zip(names, planned, strict=True)}
    outcomes = fitter.fit(recipes, [(planned[0].recipe, old.run), (planned[-1].recipe, new.run)])
    years = shared_years([old, new])
    region = lone_region([old, new])

    # Whatever today's software makes of the new run's recipe, the bridge ends on what that run itself said.
    to_take = [(step.changes, outcomes[name]) for name, step in zip(names, planned, strict=True)]
    to_take.append(([Change("own run")], new.run))
    steps = []
    runs = {step_title([], english): old.run}
    without_effect: list[Change] = []
    waiting: list[Change] = []
    why_joined = ""
    last = old
    for changes, outcome in to_take:
        waiting += changes
        if isinstance(outcome, str):
            why_joined = why_joined or outcome
            continue
        title = step_title(waiting, english)
        side = new if outcome is new.run else Side(outcome, title)
        if _say_the_same(last, side):
            without_effect += [change for change in waiting if change.kind not in _OF_THE_SOFTWARE]
        else:
            folder = "" if side is new else outcome.path.relative_to(fitter.folder).as_posix()
            answers = side.answers_in(years, region if len(side.answers.stocks) == 1 else None)
            steps.append(BridgeStep(changes=waiting, run=answers, folder=folder, why_joined=why_joined))
            runs[title] = outcome
        last = side
        waiting = []
        why_joined = ""
    return Bridge(steps=steps, without_effect=without_effect), runs


def _say_the_same(one: Side, other: Side) -> bool:
    if one.answers.converged != other.answers.converged:
        return False
    if one.answers.stocks or other.answers.stocks:
        histories = [side.history.estimate.tolist() for side in (one, other)]
        return _are_alike(_answers(one.answers), _answers(other.answers)) and _are_alike(*histories)
    estimates = [all_estimates(side.run).estimate.dropna().tolist() for side in (one, other)]
    return _are_alike(*estimates)


def _answers(run: ComparedRun) -> list[object]:
    """Return a run's answers, without what it was asked."""
    return [asdict(replace(stock, advice_year=None, rule=None)) for stock in run.stocks]


def _are_alike(one: object, other: object) -> bool:
    """Compare nested values. Numbers may differ in their last digits, as they do from one machine to another."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_are_alike(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_are_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return bool(np.isclose(one, other, rtol=_SAME_NUMBER, atol=0))
    return one == other
