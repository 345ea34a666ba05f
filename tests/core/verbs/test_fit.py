import hashlib
import json
import shutil
from html.parser import HTMLParser
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core
from support import FIXTURES, snapshot


def counts(site="East"):
    return pd.DataFrame({"site": [site], "date": pd.to_datetime(["2020-02-01"]), "count": [7]})


def test_the_posterior_is_the_conjugate_gamma(toy_run):
    exact = stats.gamma(1 + 12 + 17 + 11, scale=1 / 3.01)
    assert toy_run.verdict.converged
    assert toy_run.table("expected").iloc[0].to_numpy() == pytest.approx(exact.ppf([0.5, 0.025, 0.975]), rel=0.02)


def test_the_folder_records_how_it_was_made(toy_run):
    record = json.loads((toy_run.path / "run.json").read_text("utf-8"))
    stored = (toy_run.path / record["inputs"]["counts"]["file"]).read_bytes()
    assert record["inputs"]["counts"]["sha256"] == hashlib.sha256(stored).hexdigest()
    assert (record["model"], record["seed"], record["settings"]["prior_rate"]) == ("toy:poisson", 1, 0.01)
    assert ("pyjags" in record["versions"]) == bool(find_spec("pyjags"))
    assert record["details"]["JAGS reached through"].split()[0] in ("pyjags", "rjags")
    assert (toy_run.path / "summary.csv").read_text("utf-8").startswith(",mean,sd,2.5%,25%,50%,75%,97.5%,Rhat,n.eff\n")


def test_a_moved_run_refits_to_the_same_draws():
    first = core.fit("toy", data={"counts": counts()}, settings={"prior_rate": 0.5}, seed=8, out="first")
    draws = first.posterior()["posterior"]["expected"].values
    shutil.move("first", "elsewhere")
    again = core.fit("elsewhere/assessment.toml", cores=1)
    np.testing.assert_array_equal(again.posterior()["posterior"]["expected"], draws)
    other = core.fit("elsewhere/assessment.toml", seed=9)
    assert not np.array_equal(other.posterior()["posterior"]["expected"], draws)


def test_example_data_join_a_fit_only_when_named():
    notes = {"notes": pd.DataFrame({"note": ["fog"]})}
    with pytest.raises(core.InputError, match="needs 'counts'"):
        core.fit("toy:total", data=notes)
    assert set(core.fit("toy:total", data=notes, example="simulated").record["inputs"]) == {"counts", "notes"}


def test_a_label_in_the_data_reaches_the_terminal_and_the_report(toy_run):
    assert "Simulated: these counts are made up" in core.summary(toy_run)
    assert "Simulated: these counts are made up" in (toy_run.path / "report.html").read_text("utf-8")


def test_a_model_without_chains_gets_no_verdict_and_no_draws():
    run = core.fit("toy:total")
    assert run.verdict.converged is None
    assert not (run.path / "posterior.nc").exists()
    with pytest.raises(core.InputError, match="no chains"):
        core.diagnose(run)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data.strip())


@pytest.mark.parametrize("name", ["=1+1", "<script>alert(1)</script>", "../../x", "$x^$", "Île Brion", "007"])
def test_a_users_text_stays_text(name, tmp_path):
    run = core.fit("toy:total", data={"counts": counts(name)}, out="run")
    assert list(run.table("totals").site) == [name]
    assert not (run.path / "tables/totals.csv").read_text("utf-8").splitlines()[1].startswith("=")
    page = Page(run.path / "report.html")
    assert name in page.text
    assert "script" not in page.tags
    assert [path.parent for path in tmp_path.rglob("*.png")] == [tmp_path / "run/figures"]


def test_the_report_needs_no_other_file(toy_run):
    links = Page(toy_run.path / "report.html").links
    assert any(link.startswith("data:image/png") for link in links)
    assert all(link.startswith(("data:", "#")) for link in links)


def test_a_failed_write_keeps_the_old_run_and_leaves_no_part(tmp_path, monkeypatch):
    core.fit("toy:total", out="run")
    before = snapshot(tmp_path)
    write = Path.write_bytes

    def fill_the_disk(path, content):
        if "report" in path.name:
            raise OSError(28, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(core.MarmamError, match="No space left"):
        core.fit("toy:total", data={"counts": counts()}, out="run", force=True)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("model = toy", "not valid TOML"),
        ("seed = 1", 'model = "plugin:model" is missing'),
        ('model = "toy"\nchains = 2', "Settings go under"),
        ('model = "toy"\nseed = "one"', "'seed' must be a whole number"),
        ('model = "toy"\nformat = 99', "Upgrade marmam"),
        ('model = "toy"\n[data]\ncounts = "c.csv"\n[settings]\nchain = 2', r"a\.toml: unknown setting.*'chains'"),
    ],
)
def test_a_faulty_assessment_file_is_explained(text, expected):
    Path("a.toml").write_text(text)
    with pytest.raises(core.InputError, match=expected):
        core.fit("a.toml")


@pytest.mark.parametrize(("manifest", "expected"), [("{", "damaged"), ('{"format": 99}', "Upgrade marmam")])
def test_an_unreadable_run_is_explained(manifest, expected):
    Path("run.json").write_text(manifest)
    with pytest.raises(core.InputError, match=expected):
        core.Run(".")


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("run-format-*")), ids=lambda path: path.name)
def test_every_stored_format_opens_whole_and_refits(stored):
    run = core.Run(shutil.copytree(stored, "run"))
    draws = run.posterior()["posterior"]["expected"].values
    assert run.table("expected")["median"][0] == pytest.approx(np.median(draws))
    assert run.summary().loc["expected", "mean"] == pytest.approx(draws.mean())
    assert list(core.diagnose(run).quantity) == ["expected"]
    assert "Expected count" in core.summary(run)
    assert "data:image/png" in core.report(run).read_text("utf-8")
    np.testing.assert_allclose(core.fit("run/assessment.toml").posterior()["posterior"]["expected"], draws)
