"""Coverage of a simulated 40,000 km shoreline by 60 four-hour flights of one-second fixes, and of a tenth of that."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from marmam import core
from support.timing import publish_speed, timed_command

DEGREES = pyproj.Transformer.from_crs(3005, 4326, always_xy=True).transform
RADIUS_M, FIXES, MOST_MB = 5300, 4 * 3600, 4000


def write_coast(folder, flights):
    """Twenty round islands a flight, with a vertex every 20 m. Each flight circles all its own at 200 m."""
    grid = np.array([(flight, island) for flight in range(flights) for island in range(20)])
    centres = [700_000, 500_000] + 12_000 * grid[:, ::-1]
    islands = shapely.buffer(shapely.points(centres), RADIUS_M, quad_segs=416)
    names = np.array([f"s{flight // 2}" for flight in grid[:, 0]], dtype=object)
    fields = {"fields": ["region", "subregion"], "field_data": [np.full(names.size, "Simulated", object), names]}
    pyogrio.raw.write(
        folder / "shore.gpkg", shapely.to_wkb(islands), **fields, geometry_type="Polygon", crs="EPSG:3005"
    )
    angle = np.tile(np.linspace(0, 2 * np.pi, FIXES // 20), len(centres))
    points = np.repeat(centres, FIXES // 20, axis=0) + (RADIUS_M + 200) * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )
    longitude, latitude = DEGREES(*points.T)
    seconds = np.arange(len(points))
    time = np.datetime64("2019-07-01T16:00:00") + seconds % FIXES + 86_400 * (seconds // FIXES)
    fixes = pd.DataFrame({"time": time, "latitude": latitude, "longitude": longitude})
    fixes.to_csv(folder / "tracks.csv", index=False, float_format="%.6f")


def measure(flights):
    with tempfile.TemporaryDirectory() as name:
        write_coast(folder := Path(name), flights)
        data = ["--data", f"shoreline={folder}/shore.gpkg", "--data", f"tracks={folder}/tracks.csv"]
        used = timed_command(
            f"Coverage, {flights} flights", "fit", "harbour-seal:coverage", *data, "--out", f"{folder}/run"
        )
        totals = core.Run(folder / "run").table("coverage")[["shoreline_km", "km_surveyed"]].sum()
    assert np.allclose(totals, flights * 20 * 2 * np.pi * RADIUS_M / 1000, rtol=0.01)
    return used


if __name__ == "__main__":
    small, large = measure(6), measure(60)
    rows = [
        (name, f"{s:.0f}", f"{mb:,.0f}")
        for name, (s, mb) in {"4,000 km, 6 flights": small, "40,000 km, 60 flights": large}.items()
    ]
    publish_speed("coverage", rows, ["`harbour-seal:coverage`", "Seconds", "MB"])
    sys.exit(int(large[1] > MOST_MB))
