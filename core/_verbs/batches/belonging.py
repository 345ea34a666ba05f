"""Whether a batch is of a run: of its stock, its data and its settings, and with its advice on the same terms."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from marmam.core._advice import WITHIN_OWN_LIMIT
from marmam.core._basics import InputError, MarmamError, file_hash, resolve, shell_quote
from marmam.core._contract import McmcSettings, Settings, find_model
from marmam.core._inference import NutsSettings
from marmam.core._runs import AdviceSettings, StoredRun, as_flags, given_settings, toml_pair
from marmam.core._verbs.batches.batch_file import Variant
from marmam.core._verbs.batches.stored_batch import StoredBatch, run_it_again
from marmam.core._verbs.batches.takes import advice_year_of, takes_of

# These say how many draws are made, and with which random numbers, so they move an answer only by Monte Carlo error.
_OF_CHAINS = ("chains", "iter", "burnin", "thin", "extend", "max_iter", "adapt", "monitor", "r_seed", "r2jags_version")
_OF_SAMPLING = {*_OF_CHAINS, *McmcSettings.model_fields, *NutsSettings.model_fields} - set(Settings.model_fields)
# A projection or a later waiver may have replaced these, so they are read from the advice itself.
_OF_THE_ADVICE = set(Settings.only_shape_advice)
_LEAVE_THE_TAKE = {"seed", "replicates", "quotas", "schedule", "quota_step", *Settings.model_fields}
_MAKE_THE_RULE = {"rule", "level", "probability"}


def require_same_assessment(run: StoredRun, batch: StoredBatch) -> None:
    """Refuse a batch whose base has another model, other data or other settings than the `run`."""
    base = batch.base
    if base.model != run.model:
        fault = f"its base is fitted with {base.model}, and the run with {run.model}"
    elif tables := changed_inputs(run, base):
        fault = f"its base has other inputs ({', '.join(tables)}), as another stock, year or model would"
    elif settings := _changed_settings_of_the_model(run, base):
        fault = f"its base has other settings ({', '.join(settings)})"
    else:
        return
    raise InputError(
        f"{batch.path} is not a batch of this run: {fault}. Make the run the base of your batch file, in place of "
        f"any model, example, data and settings, and run the batch again:\n{_as_a_base(run)}"
    )


def why_takes_are_unlike(run: StoredRun, batch: StoredBatch) -> str:
    """Say why the base's advice does not answer the same question as the run's, and what to do. If it does, ''."""
    base = batch.base
    if _lacks_todays_advice(base) and run.manifest.advice.stocks:
        return f"{batch.path} was made by an earlier marmam, without today's checks. {run_it_again(batch.run)}"
    is_projected = "projection" in run.manifest.parts
    if "projection" in base.manifest.parts and not is_projected:
        command = f"marmam project {shell_quote(run.path)} {as_flags(_chosen_for_projection(base))}".rstrip()
        return f"The fits of {batch.path} were projected, and this run was not. Project it too: {command}"
    if _own_tables(run) != _own_tables(base) or _follows_a_function(run):
        return (
            f"This run was projected with a table or a function of your own, which the fits of {batch.path} lack. "
            "A batch cannot be given those, so project the run without them."
        )
    if is_projected and "projection" not in base.manifest.parts:
        fault = "this run was projected, and its fits were not"
    elif names := [*_changed_terms(run, base), *_changed_settings_of_projection(run, base)]:
        fault = f"they differ in {', '.join(names)}"
    elif not _have_like_takes(run, base):
        fault = "they are for another rule, region or hunt"
    else:
        return ""
    return (
        f"The takes of {batch.path} cannot be set beside this run's: {fault}. Start the batch file with these lines, "
        f"in place of its own base and projection, and run the batch again:\n{_as_a_base(run)}"
    )


def is_of_another_stock(run: StoredRun, variant: Variant | None, base: StoredRun, base_example: str) -> bool:
    """Say whether a `variant` is an example with other data and another name than the `base`. `run` is its fit."""
    if variant is None or variant.example is None:
        return False
    if {one.sha256 for one in run.manifest.inputs.values()} <= {one.sha256 for one in base.manifest.inputs.values()}:
        return False
    title = run.manifest.settings.get("title")
    if title:
        return bool(title != base.manifest.settings.get("title"))
    return variant.example != base_example


def changed_inputs(one: StoredRun, other: StoredRun) -> list[str]:
    """Return the names of the inputs that two fits do not share."""
    own = {name: entry.sha256 for name, entry in one.manifest.inputs.items()}
    others = {name: entry.sha256 for name, entry in other.manifest.inputs.items()}
    return _differing(own, others)


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return [name for name in {**one, **other} if one.get(name) != other.get(name)]


def _changed_settings_of_the_model(run: StoredRun, base: StoredRun) -> list[str]:
    names = _differing(_every_setting(run), _every_setting(base))
    return [name for name in names if name not in _OF_SAMPLING | _OF_THE_ADVICE]


def _every_setting(run: StoredRun) -> dict[str, Any]:
    """Return the settings that a fit used, with the readings that it kept for any that came later."""
    record = run.manifest
    with suppress(MarmamError):  # without its plugin, only those that it stored are known
        _, model, _ = find_model(run.model)
        today = resolve(model.settings, given_settings(record, model), {})
        return {**today.model_dump(mode="json"), **record.settings}
    return dict(record.settings)


def _lacks_todays_advice(run: StoredRun) -> bool:
    return "advice" not in run.manifest.parts or run.manifest.advice.predates_the_ledger


def _terms(run: StoredRun) -> dict[str, Any]:
    """Return the settings that a run's advice was given under, as a batch file would give them."""
    terms = run.manifest.advice.terms or AdviceSettings()
    return {"advice_year": advice_year_of(run), "min_surveys": terms.min_surveys, "waive": dict(terms.waive)}


def _changed_terms(run: StoredRun, base: StoredRun) -> list[str]:
    compared = []
    for one in (run, base):
        terms = _terms(one)
        stored = one.manifest.advice.terms or AdviceSettings()
        terms["waive"] = set(terms["waive"])  # the wording of a reason changes no take
        terms["whether a recovery factor was chosen"] = stored.gave_recovery_factor
        compared.append(terms)
    return _differing(*compared)


def _chosen_for_projection(run: StoredRun) -> dict[str, Any]:
    part = run.manifest.part("projection")
    return {name: part.settings[name] for name in part.chosen or () if name not in _OF_THE_ADVICE}


def _changed_settings_of_projection(run: StoredRun, base: StoredRun) -> list[str]:
    own = _chosen_for_projection(run)
    of_base = _chosen_for_projection(base)
    differing = _differing(run.manifest.part("projection").settings, base.manifest.part("projection").settings)
    names = [name for name in differing if name in own | of_base and name not in _LEAVE_THE_TAKE]
    if _has_a_floor(run) != _has_a_floor(base):  # which only a rule that nobody chose can have
        names += list(_MAKE_THE_RULE & (own.keys() ^ of_base.keys()) - set(names))
    return sorted(names)


def _has_a_floor(run: StoredRun) -> bool:
    return any(take.quota and take.quota.floor for stock in run.manifest.advice.stocks for take in stock.takes)


def _own_tables(run: StoredRun) -> list[str | None]:
    return [file_hash(run.file(entry.file)) for entry in run.manifest.part("projection").inputs]


def _follows_a_function(run: StoredRun) -> bool:
    return any(stock.rule and stock.rule.kind == WITHIN_OWN_LIMIT.kind for stock in run.manifest.advice.stocks)


def _have_like_takes(run: StoredRun, base: StoredRun) -> bool:
    own = takes_of(run)
    of_base = takes_of(base)
    return len(own) == len(of_base) and all(any(take.is_like(other) for other in of_base) for take in own)


def _as_a_base(run: StoredRun) -> str:
    """Return the lines of a batch file whose base gives a run's own advice."""
    lines = [toml_pair("assessment", run.path.resolve().as_posix())]
    stored = run.manifest.settings
    terms = _terms(run) if takes_of(run) else {}
    for name, value in terms.items():
        if value != stored.get(name):
            lines.append(toml_pair(f"settings.{name}", value))
    if "projection" in run.manifest.parts:
        chosen = {name: value for name, value in _chosen_for_projection(run).items() if value is not None}
        lines.append(toml_pair("project", chosen))
    return "\n".join(f"  {line}" for line in lines)
