"""A run's record: every released format is raised to today's, and damage is named."""

import json
import shutil
from pathlib import Path

import pytest

from marmam import core
from marmam.core._runs import FORMAT_VERSION, encode_record
from support import FIXTURES, ROOT, snapshot
from support.stocks import fit_stock, sound_stock

pytestmark = pytest.mark.usefixtures("no_drawing")
STORED_RUNS = sorted(path.parent for path in FIXTURES.glob("*-format-*/**/run.json"))


def edit_record(folder, change):
    path = Path(folder, "run.json")
    record = json.loads(path.read_text("utf-8"))
    change(record)
    path.write_text(json.dumps(record), "utf-8")


def holds_all_of(written, stored):
    """Say whether some JSON has every value of some other, though it may have more keys."""
    if isinstance(stored, dict):
        return all(key in written and holds_all_of(written[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(written) == len(stored) and all(map(holds_all_of, written, stored))
    return written == stored


def test_there_is_a_sample_of_every_format():
    assert {core.Run(folder).manifest.format for folder in STORED_RUNS} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("folder", STORED_RUNS, ids=lambda folder: folder.relative_to(FIXTURES).as_posix())
def test_a_stored_record_is_written_back_with_nothing_lost(folder):
    stored = json.loads((folder / "run.json").read_bytes())
    run = core.Run(folder)
    written = json.loads(encode_record(run.manifest)["run.json"])
    assert run.record == stored
    assert holds_all_of(written, stored)
    assert ("batch" in written) == ("batch" in stored)


def test_format_1_gains_what_it_lacked():
    record = core.Run(FIXTURES / "stocks-format-1/harp-seal").manifest
    assert record.statistic == "mean"
    assert record.intervals == "confidence"
    assert core.Run(FIXTURES / "run-format-1").manifest.intervals == "credible"
    assert "simulated" in record.caveat_kinds.values()


DAMAGE = {
    "no verdict": (lambda record: record.pop("convergence"), "it lacks convergence"),
    "no seed": (lambda record: record.pop("seed"), "it lacks seed"),
    "no fit": (lambda record: record["parts"].pop("fit"), "it has no part 'fit'"),
    "a seed in words": (lambda record: record.update(seed="seven"), "it has no valid seed"),
    "parts in a list": (lambda record: record.update(parts=[]), "is damaged"),
    "a table with no file": (
        lambda record: record["parts"]["fit"]["tables"][0].pop("file"),
        "it lacks parts.fit.tables.0.file",
    ),
    "a part with no checks": (lambda record: record["parts"]["fit"].pop("checks"), "it lacks checks"),
    "a part with no tables": (lambda record: record["parts"]["fit"].pop("tables"), "it lacks tables"),
    "no format": (lambda record: record.pop("format"), "it has no valid format"),
    "a finding with no label": (
        lambda record: record["parts"]["fit"]["findings"][0].pop("label"),
        "it has no valid parts.fit.findings.0",
    ),
}


@pytest.mark.parametrize(("change", "expected"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_named_by_its_place(change, expected):
    edit_record(shutil.copytree(FIXTURES / "run-format-3", "run"), change)
    with pytest.raises(core.InputError, match=expected):
        core.Run("run")


def test_a_damaged_run_can_still_be_replaced():
    edit_record(shutil.copytree(FIXTURES / "run-format-3", "run"), lambda record: record.pop("seed"))
    assert core.fit("generic:pbr", out="run", force=True, figures=False).model == "generic:pbr"


def test_damaged_advice_is_refused_and_leaves_the_tables_readable():
    run = fit_stock(sound_stock())
    edit_record(run, lambda record: record["parts"]["advice"]["facts"]["stocks"][0]["standing"].update(zone="fine"))
    with pytest.raises(core.InputError, match=r"no valid stocks\.0\.standing\.zone"):
        core.summary(run)
    assert run.table("standing").zone.item() == "healthy"


def test_a_record_cannot_point_at_a_file_outside_its_run():
    Path("secret.csv").write_text("a\n1\n")
    folder = shutil.copytree(FIXTURES / "run-format-3", "run")
    edit_record(folder, lambda record: record["parts"]["fit"]["tables"][0].update(file="../secret.csv"))
    run = core.Run("run")
    with pytest.raises(core.InputError, match="points outside the run"):
        run.table(run.table_names[0])


def test_text_that_a_plugin_left_as_none_or_as_a_number_does_not_stop_a_run_from_opening():
    figure = core.Figure("own", "Own", print, caption=None, group=2021)
    run = fit_stock(sound_stock(), core.Results([core.Finding("Pups", 7)], figures=[figure]), citation=None)

    def as_a_release_stored_it(record):
        record["title"] = None
        record["parts"]["fit"]["findings"][-1].update(value=7, interval=None, note=None, group=2021)
        record["parts"]["fit"]["checks"].append({"check": None, "status": "pass", "detail": None, "causes": None})

    edit_record(run, as_a_release_stored_it)
    assert "Pups" in core.summary(core.project(run, settings={"replicates": 100}))
    assert "Pups" in core.advice(run, out="advice.html").read_text("utf-8")


def test_keys_that_a_user_added_are_kept_when_the_run_changes():
    def annotate(record):
        record["reviewer"] = "panel"
        record["parts"]["fit"]["note"] = ["checked"]
        record["parts"]["fit"]["tables"][0]["source"] = None

    run = fit_stock(sound_stock())
    edit_record(run, annotate)
    record = core.project(run, settings={"replicates": 100}).record
    assert record["reviewer"] == "panel"
    assert record["parts"]["fit"]["note"] == ["checked"]
    assert record["parts"]["fit"]["tables"][0]["source"] is None
    assert "unknown_keys" not in json.dumps(record)


def test_a_reason_that_this_marmam_does_not_know_is_named():
    run = fit_stock(sound_stock())

    def with_a_new_reason(record):
        (take,) = record["parts"]["advice"]["facts"]["stocks"][0]["takes"]
        take["steps"][0]["causes"][0]["key"] = "new"

    edit_record(run, with_a_new_reason)
    with pytest.raises(core.InputError, match="holds 'new', which this marmam does not know"):
        core.summary(run)


def with_stored_status(*statuses):
    """Return a run as a release stored it for a plugin whose check `trend` had each of these statuses."""
    run = fit_stock(sound_stock())
    stored = [{"check": "trend", "status": status, "detail": "It is falling.", "causes": []} for status in statuses]

    def add_them(record):
        record["parts"]["fit"]["checks"] = stored
        (hosts,) = [row for row in record["parts"]["advice"]["checks"] if row["check"] == "trend"]
        hosts.update(stored[-1])

    edit_record(run, add_them)
    return core.Run(run.path)


@pytest.mark.parametrize("statuses", [["failed"], ["FAIL"], ["fail", "pass"]], ids=" then ".join)
def test_a_take_that_ignored_a_failure_is_withdrawn_until_the_run_is_projected(statuses):
    run = with_stored_status(*statuses)
    before = snapshot(run.path)
    said = core.summary(run)
    assert "FAILED on trend" in said
    assert "the take that it advised is withdrawn" in said
    assert "Do not rely on this" in core.summary(run, table="advised_take")
    document = core.advice(run, lang="fr", out="avis.html").read_text("utf-8")
    assert "Il est recommandé de n\u2019effectuer aucun prélèvement" in document
    assert snapshot(run.path) == before

    projected = core.project(run, settings={"replicates": 100})
    assert projected.table("advised_take").basis.item() == "no-take"
    assert "withdrawn" not in core.summary(projected)


def test_a_verdict_that_a_release_stored_in_words_is_not_taken_for_converged():
    run = fit_stock(sound_stock())
    edit_record(run, lambda record: record["convergence"].update(converged="no"))
    assert run.verdict.converged is False
    assert "withdrawn" in core.summary(run)


@pytest.mark.parametrize(("stored", "read"), [("ok", "pass"), ("absent", "untested"), ("Caution", "caution")])
def test_a_stored_status_that_was_no_failure_is_not_made_one(stored, read):
    assert {one.check: one.status for one in with_stored_status(stored).checks}["trend"] == read


def test_the_host_reads_the_typed_record_and_asks_its_format_in_one_module():
    sources = [ROOT / "cli.py", *(path for part in ("core", "jags", "r") for path in (ROOT / part).rglob("*.py"))]
    asking = {path.name for path in sources if "record.format" in path.read_text("utf-8")}
    indexing = {path.name for path in sources if "run.record" in path.read_text("utf-8")}
    assert asking == {"old_formats.py"}
    assert indexing == {"stored_run.py"}
