"""From the stages that R ran to the fits that its user had, which are held to the objects that the script left."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from marmam.r._importing.fit import Draws, RFit
from marmam.r._importing.records import Stage

_RESTARTED = "R started its samplers afresh between the parts that it joined, and a refit runs straight through."


def whole_fits(stages: Sequence[Stage], objects: Mapping[str, Draws]) -> list[RFit]:
    """Put together a fit and its updates, in the way that the front end did."""
    left = list(stages)
    for draws in sorted(objects.values(), key=lambda draws: -draws.kept):
        left = _join_as_in(draws, left)
    whole: list[Stage] = []
    for stage in left:
        place = next((i for i, earlier in enumerate(whole) if stage.continues == earlier.models), None)
        if place is None:
            whole.append(stage)
            continue
        earlier = whole[place]
        is_left_alone = any(stage.fit.draws.equals(draws) for draws in objects.values())
        if stage.adds and not is_left_alone and _can_follow(earlier.fit.draws, stage.fit.draws):
            whole[place] = _added(earlier, stage)
        else:
            whole[place] = _superseded(earlier, stage)
    return [stage.fit for stage in whole]


def _join_as_in(draws: Draws, stages: list[Stage]) -> list[Stage]:
    """Join the stages whose draws, end to end, are those of one of R's objects."""
    places: list[int] = []
    covered = 0
    for place, stage in enumerate(stages):
        follows = not places or _can_follow(stages[places[0]].fit.draws, stage.fit.draws)
        if follows and stage.fit.draws.is_within(draws, covered):
            places.append(place)
            covered += stage.fit.draws.kept
    if covered != draws.kept or len(places) < 2:
        return stages
    joined = stages[places[0]]
    for place in places[1:]:
        joined = _added(joined, stages[place])
    return [joined if place == places[0] else stage for place, stage in enumerate(stages) if place not in places[1:]]


def _can_follow(earlier: Draws, later: Draws) -> bool:
    return (earlier.values.keys(), earlier.chains, earlier.thin) == (later.values.keys(), later.chains, later.thin)


def _added(earlier: Stage, later: Stage) -> Stage:
    fit = replace(
        earlier.fit,
        draws=earlier.fit.draws.followed_by(later.fit.draws),
        obstacles=list(dict.fromkeys([*earlier.fit.obstacles, _RESTARTED])),
        other_draws=[*earlier.fit.other_draws, *later.fit.other_draws],
    )
    return replace(earlier, fit=fit, models=later.models)


def _superseded(earlier: Stage, later: Stage) -> Stage:
    note = (
        "The script updated this fit. The run holds the last update, and R's earlier draws are in r-draws-2.rds and on."
    )
    fit = replace(
        later.fit,
        notes=list(dict.fromkeys([*later.fit.notes, note])),
        other_draws=[*later.fit.other_draws, earlier.fit.draws, *earlier.fit.other_draws],
    )
    return replace(later, fit=fit, continues=earlier.continues)


def unaccounted_for(fits: Sequence[RFit], objects: Mapping[str, Draws]) -> dict[int, str]:
    """Say, by the fit's number, how an object of R's differs from it, unless it is that fit or an earlier stage."""
    differences = {}
    for name, draws in objects.items():
        if any(draws.equals(fit.draws) for fit in fits):
            continue
        related = [(number, fit) for number, fit in enumerate(fits, start=1) if _overlap(draws, fit)]
        if not related:
            continue  # it was read from a file, and not fitted by this script
        number, fit = related[0]
        is_an_earlier_stage = any(draws.equals(other) for other in fit.other_draws) or draws.is_within(fit.draws)
        if not is_an_earlier_stage:
            differences[number] = (
                f"R's object {name} has {draws.chains} chains of {draws.kept:,} draws, but fit-{number} has "
                f"{fit.draws.chains} of {fit.draws.kept:,}, and they are not the same draws. To have that object's, "
                "save it with saveRDS and import the file."
            )
    return differences


def _overlap(draws: Draws, fit: RFit) -> bool:
    """Say whether some draws are of a fit's chains.

    They are if a node that is not discrete takes the very same value in both.
    """
    for recorded in (fit.draws, *fit.other_draws):
        for name in draws.values.keys() & recorded.values.keys():
            values = {value for value in draws.values[name][0].tolist() if value % 1}
            if len(values) > 1 and not values.isdisjoint(recorded.values[name][0].tolist()):
                return True
    return False
