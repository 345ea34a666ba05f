"""The host knows no species. `make lint` holds the direction of imports."""

import re

from support import ROOT


def test_the_host_names_no_species():
    species = re.compile(r"(grey|harp|harbour)[ _-]seal|beluga", re.I)
    found = [ROOT / "cli.py", *(path for part in ("core", "jags", "r") for path in (ROOT / part).rglob("*"))]
    host = [path for path in found if path.suffix in (".py", ".R", ".j2")]
    assert len(host) > 20
    assert not [path for path in host if species.search(path.read_text("utf-8"))]
