"""The priors on stage durations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, check_names
from marmam.plugins.grey_seal.inputs import DATA
from marmam.plugins.grey_seal.settings import BirthsSettings, SeasonContext


@dataclass(frozen=True)
class DurationPriors:
    """Means and variances of gamma priors: one shape or one a stage, and a rate for each stage."""

    shape_mean: Array
    shape_var: Array
    rate_mean: Array
    rate_var: Array
    lactation: bool

    @property
    def mean_days(self) -> Array:
        return self.shape_mean / self.rate_mean


def stage_columns(stages: pd.DataFrame) -> list[str]:
    return [name for name in stages.columns if name.startswith("stage")]


def duration_priors(context: Context[BirthsSettings]) -> DurationPriors:
    """Return priors for as many stages as the data have."""
    settings = context.settings
    stages = len(stage_columns(context.tables["stages"]))
    study = read_study(context)
    shape = study["shape"].to_numpy(dtype=float)
    rate = study["rate"].to_numpy(dtype=float)
    shape_var = np.full(len(study), study.get("shape_variance", settings.duration_variance))
    rate_var = np.full(len(study), study.get("rate_variance", settings.duration_variance))
    lactation = settings.lactation_prior
    if lactation is None:
        lactation = "rate_variance" not in study
    context.resolved(lactation_prior=lactation)
    if len(study) < stages:
        shape = np.append(shape, shape[-1])
        shape_var = np.append(shape_var, shape_var[-1])
        rate = np.append(rate, shape[-1] / settings.last_stage_days)
        rate_var = np.append(rate_var, settings.last_stage_variance)
    if settings.common_shape:
        if np.ptp(shape) > 0:
            problem = "the stages have different shapes. Make them equal, or set common_shape = false."
            raise context.fault("durations", problem, column="shape")
        shape = shape[:1]
        shape_var = shape_var[:1]
    if lactation and settings.lactation_stages > stages:
        raise InputError(f"lactation_stages is {settings.lactation_stages}, but the data have {stages} stages.")
    return DurationPriors(shape, shape_var, rate, rate_var, lactation)


def read_study(context: SeasonContext) -> pd.DataFrame:
    """Return the shape and rate of every stage, or of all but the last."""
    stages = len(stage_columns(context.tables["stages"]))
    if "durations" in context.tables:
        return _own_study(context, stages)
    return _bundled_study(context, stages)


def carried_forward(label: str, duration: Array, rate: Array) -> pd.DataFrame:
    """Return priors that give each stage's duration the mean and variance of these draws.

    Shape and rate are independent in a prior but not in a posterior, so the rate's own variance would be too wide.
    A duration can be no surer than the shape, so one that the draws pin down more closely is widened to that.
    """
    shape = np.round(duration * rate, 9)
    of_shape = 1 + shape.var(axis=0) / shape.mean(axis=0) ** 2
    of_duration = 1 + duration.var(axis=0) / duration.mean(axis=0) ** 2
    order = 2 + 1 / np.maximum(of_duration / of_shape - 1, 1e-3)
    mean_rate = shape.mean(axis=0) * order / ((order - 1) * duration.mean(axis=0))
    columns = {"shape": shape.mean(axis=0).round(6), "rate": mean_rate}
    variances = {"shape_variance": shape.var(axis=0), "rate_variance": mean_rate**2 / order}
    return pd.DataFrame({"study": label, "stage": np.arange(1, order.size + 1)} | columns | variances)


def _bundled_study(context: SeasonContext, stages: int) -> pd.DataFrame:
    studies = pd.read_csv(DATA / "stage_durations.csv", comment="#", dtype={"study": str})
    study = _choose(studies, context.settings.study)
    expected = len(study) + 1
    if stages != expected:
        fault = "is missing" if stages < expected else "has no prior"
        problem = (
            f"column 'stage{min(stages, expected) + 1}' {fault}. Grey seal priors are for {expected} stages. For "
            "another staging scheme, give its priors as the table 'durations'."
        )
        raise context.fault("stages", problem)
    return study


def _own_study(context: SeasonContext, stages: int) -> pd.DataFrame:
    settings = context.settings
    study = context.tables["durations"]
    if "study" in study and study.study.nunique() > 1:
        study = _choose(study, settings.study)
    study = study.sort_values("stage")
    if stages < 2:
        raise context.fault("stages", "column 'stage2' is missing. At least two stages are needed.")
    if list(study.stage) not in (list(range(1, stages)), list(range(1, stages + 1))):
        listed = ", ".join(map(str, study.stage))
        problem = f"it has stages {listed}, but the counts need 1 to {stages - 1}, or 1 to {stages}."
        raise context.fault("durations", problem, column="stage")
    used = {"weaning_days": settings.weaning_days}
    if isinstance(settings, BirthsSettings):
        if settings.lactation_prior is not False:
            used["lactation_days"] = settings.lactation_days
        if len(study) < stages:
            used["last_stage_days"] = settings.last_stage_days
    unchanged = [name for name, value in used.items() if value == BirthsSettings.model_fields[name].default]
    if unchanged and "rate_variance" not in study:
        values = ", ".join(f"{name} = {used[name]:g}" for name in unchanged)
        context.warn(f"Your own stage durations are used with the grey seal's {values}. Check that these suit.")
    return study


def _choose(studies: pd.DataFrame, name: str) -> pd.DataFrame:
    study = studies[studies.study.str.casefold() == name.casefold()]
    if study.empty:
        check_names("study", [name], studies.study, "study")
    return study
