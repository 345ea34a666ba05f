"""`harbour-seal:coverage`: the shoreline that a survey saw, from its flight tracks or its list of sites."""

import importlib.util

from marmam.core import Context, DataTree, Example, MarmamError, Model, Results, install_command
from marmam.plugins.harbour_seal.common import CITATION, DATA
from marmam.plugins.harbour_seal.coverage.inputs import INPUTS
from marmam.plugins.harbour_seal.coverage.settings import CoverageSettings


def _results(context: Context[CoverageSettings], _: DataTree) -> Results:
    if missing := [name for name in ("shapely", "pyproj", "pyogrio") if importlib.util.find_spec(name) is None]:
        raise MarmamError(f"Coverage needs marmam's gis extra. Run: {install_command(*missing)}")
    from marmam.plugins.harbour_seal.coverage.results import results

    return results(context)


MODEL = Model(
    name="coverage",
    title="Shoreline covered by harbour seal surveys",
    method="A year's tracks are merged, and shoreline within the buffer of any of them counts once as surveyed. "
    "Where only the sites visited are known, a track is rebuilt through them by least-cost paths that hug the shore.",
    citation=CITATION,
    settings=CoverageSettings,
    inputs=INPUTS,
    results=_results,
    tables=["coverage"],
    examples=[
        Example(
            name="simulated",
            description="flights round simulated islands, with a known truth",
            data={
                "shoreline": DATA / "simulated_shoreline.geojson",
                "tracks": DATA / "simulated_tracks.csv",
                "sites": DATA / "simulated_sites.csv",
            },
        )
    ],
)
