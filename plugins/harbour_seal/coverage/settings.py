"""The settings of `harbour-seal:coverage`."""

from pydantic import Field

from marmam.core import Settings


class CoverageSettings(Settings):
    """Settings of `harbour-seal:coverage`."""

    buffer_m: float = Field(500, ge=50, le=20_000, description="Shoreline within this distance of a track is surveyed.")
    crs: str | None = Field(None, description="The coordinate system of map files that state none, as EPSG:3005.")
    layer: str | None = Field(None, description="The shoreline's layer, in a file that has several.")
    subregion_field: str = Field("subregion", description="The attribute that names a feature's subregion.")
    region_field: str = Field("region", description="The attribute that names its region.")
    gap_seconds: float = Field(
        120,
        gt=0,
        description="A track is broken where fixes stop for this long, and for ten times their usual interval.",
    )
    shrink_m: float = Field(50, ge=0, description="A rebuilt track may come this far inland.")
    open_water_cost: float = Field(
        5, ge=1, description="A rebuilt track follows the shore unless that is this many times longer than crossing."
    )
