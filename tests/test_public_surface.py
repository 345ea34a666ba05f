"""A program written against a release keeps working, and the public surface grows only on purpose."""

import inspect
import pydoc
import re
import shutil
import tomllib
from importlib.metadata import version

from marmam import core
from support import FIXTURES, ROOT, reference
from support.surface import STORED, surface


def test_the_surface_is_the_stored_one():
    stored, found = set(STORED.read_text("utf-8").splitlines()), surface()
    assert not stored - found, "These were public, and must stay."
    assert not found - stored, "If these are meant to be public for good, run tests/support/surface.py."


def test_the_signatures_and_the_fields_in_the_reference_are_those_of_the_code():
    page = reference.PAGE.read_text("utf-8")
    assert "\nfit(" in page
    assert page == reference.up_to_date(page), "Run `make reference`."


def test_every_public_function_documents_each_argument():
    unnamed = []
    for _, name, value in reference.public_callables():
        if inspect.isfunction(value):
            words = set(re.findall(r"\w+", value.__doc__ or ""))
            arguments = reference.public_arguments(value)
            unnamed += [f"{name}({argument.name})" for argument in arguments if argument.name not in words]
    assert not unnamed


def test_help_describes_every_field_of_every_public_class():
    undescribed = []
    for name, value, fields in reference.classes_with_fields():
        described = reference.descriptions(value)
        undescribed += [f"{name}.{field}" for field in fields if not described.get(field)]
    assert not undescribed
    assert "known_years: The first years of a future" in pydoc.render_doc(core.Population)
    assert "generation_time: In years" in pydoc.render_doc(core.RuleSettings)


def test_the_version_is_stated_alike_everywhere():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert version("marmam") == declared, "Run `make setup`."
    assert f"\nversion: {declared}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_a_plugin_that_the_first_release_scaffolded_still_fits():
    name = core.use_plugin(shutil.copytree(FIXTURES / "plugin-interface-1", "marmam-narwhal"))
    run = core.fit(name, figures=False)
    assert run.verdict.converged and run.findings[0].label == "Abundance in 2024"


def test_a_plugin_of_interface_2_gets_todays_advice(no_drawing):
    name = core.use_plugin(shutil.copytree(FIXTURES / "plugin-interface-2", "marmam-walrus"))
    run = core.project(core.fit(name), settings={"rule": "increase", "replicates": 200})
    assert [finding.label for finding in run.findings].count("Abundance in 2024") == 1
    assert {"abundance", "standing"} <= set(run.figure_names) and run.table("tac").tac.item() > 0
    # It is still growing, and has no PBR to fall back on.
    assert (run.table("standing").zone.item(), run.table("advised_take").basis.item()) == ("unknown", "no-advice")


def test_a_plugin_of_interface_3_fits_and_gives_a_quota(no_drawing):
    name = core.use_plugin(shutil.copytree(FIXTURES / "plugin-interface-3", "marmam-manatee"))
    run = core.project(core.fit(name), settings={"replicates": 200})
    assert run.verdict.converged
    assert run.table("advised_take")["take"].item() > 0
