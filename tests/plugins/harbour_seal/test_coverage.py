import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from shapely import LineString, Point, box

from marmam import core
from marmam.core import InputError
from support import calculate

# Shapes are drawn in metres on a map that is true to scale at its centre, which is on the date line.
CRS = pyproj.CRS("+proj=aeqd +lon_0=180 +lat_0=55 +datum=WGS84")
DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform
STRAIGHT = LineString([(-10_000, 0), (10_000, 0)])


def save(shapes, path="shore.gpkg", crs=CRS, **options):
    names = np.array(list(shapes), dtype=object)
    geometries = list(shapes.values())
    if path.endswith("geojson") and crs:
        geometries, crs = shapely.transform(geometries, DEGREES, interleaved=False), pyproj.CRS(4326)
    fields = {"fields": ["Region", "Subregion"], "field_data": [np.full(names.size, "Coast", object), names]}
    pyogrio.raw.write(
        path,
        shapely.to_wkb(geometries),
        **fields,
        geometry_type=geometries[0].geom_type,
        crs=crs and crs.to_wkt(),
        **options,
    )
    return path


def positions(points, **columns):
    longitude, latitude = DEGREES(*np.transpose(points))
    return pd.DataFrame({"lon": longitude, "lat": latitude, **columns})


def flights(*lines):
    return pd.concat(positions(line, year=2020, flight=number) for number, line in enumerate(lines))


def surveyed(shoreline, settings=None, **data):
    table = calculate("harbour-seal:coverage", {"shoreline": shoreline, **data}, **settings or {})[0]["coverage"]
    return table.set_index("subregion")


def km(shape, *lines):
    return surveyed(save({"A": shape}), tracks=flights(*lines)).km_surveyed["A"]


@pytest.mark.parametrize(
    ("shape", "lines", "expected"),
    [
        (STRAIGHT, [[(-3000, 300), (3000, 300)]], 6.8),
        (STRAIGHT, [[(13, -4000), (13, 4000)]], 1.0),
        (STRAIGHT, [[(-4000, -4000), (4000, 4000)]], np.sqrt(2)),
        (STRAIGHT, [[(-3000, 300), (3000, 300), (0, 300)], [(1000, -300), (5000, -300)]], 8.8),
        (STRAIGHT, [[(-11_000, 499), (11_000, 499)]], 20),
        (STRAIGHT, [[(-11_000, 501), (0, 501)], [(5000, 400)]], 0.6),
        (Point(0, 0).buffer(2000, 256), [[(-5000, 0), (5000, 0)]], 8 * np.arcsin(0.25)),
        (box(0, 0, 4000, 4000), [[(-2000, -300), (6000, -300)]], 4.4),
    ],
    ids=[
        "alongside",
        "across",
        "aslant",
        "overlapping",
        "just inside",
        "just outside",
        "round island",
        "square island",
    ],
)
def test_shapes_with_an_exact_answer(shape, lines, expected):
    assert km(shape, *lines) == pytest.approx(expected, rel=0.01)


def test_a_ragged_shore_agrees_with_buffering_and_clipping():
    rng = np.random.default_rng(1)
    shore, track = (rng.normal([60, 0], 150, (400, 2)).cumsum(axis=0) for _ in range(2))
    track = (shore + track / 8)[::5]
    expected = LineString(shore).intersection(LineString(track).buffer(500, 64)).length / 1000
    assert 0.3 < expected / (LineString(shore).length / 1000) < 0.98
    assert km(LineString(shore), track) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("path", ["shore.gpkg", "shore.shp", "shore.geojson"])
def test_each_format_is_read_and_its_run_refits(path):
    data = {"shoreline": save({"A": STRAIGHT}, path), "tracks": flights([(-3000, 300), (3000, 300)])}
    run = core.fit("harbour-seal:coverage", data=data, figures=False)
    assert run.table("coverage").iloc[0].tolist() == [
        "Coast",
        "A",
        2020,
        pytest.approx(20, rel=1e-3),
        pytest.approx(6.8, rel=1e-3),
        "gps",
    ]
    assert core.fit(run.path, figures=False).table("coverage").equals(run.table("coverage"))


def test_lengths_are_true_in_a_projection_that_distorts_them():
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    shoreline = save({"A": LineString([mercator(-125, 54), mercator(-125, 54.2)])}, crs=pyproj.CRS(3857))
    found = surveyed(shoreline, tracks=pd.DataFrame({"lon": -125, "lat": [53.9, 54.3], "year": 2020}))
    assert found.km_surveyed["A"] == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(-125, 54, -125, 54.2)[2] / 1000, rel=1e-3
    )


def test_a_border_between_land_polygons_is_not_shore():
    shoreline = save({"A": box(0, 0, 2000, 2000), "B": box(2000, 0, 4000, 2000)})
    assert surveyed(shoreline, tracks=flights([(0, 0), (9, 9)])).shoreline_km.tolist() == pytest.approx(
        [6, 6], rel=1e-3
    )


def test_polygons_can_divide_the_shore_and_a_track_can_keep_to_one():
    areas = save({"West": box(-11_000, -900, 0, 900), "East": box(0, -900, 11_000, 900)}, "areas.gpkg")
    track = flights([(-3000, 300), (5000, 300)])
    both = surveyed(save({"A": STRAIGHT}), subregions=areas, tracks=track).km_surveyed
    assert both.to_dict() == pytest.approx({"West": 3.4, "East": 5.4}, rel=0.01)
    west = surveyed("shore.gpkg", subregions=areas, tracks=track.assign(subregion="West")).km_surveyed
    assert west.to_dict() == pytest.approx({"West": 3.4, "East": 0}, rel=0.01)


def test_a_folder_of_gpx_is_split_by_year_and_broken_at_gaps():
    Path("flights").mkdir()
    x = np.r_[np.arange(-9000, -4999, 100), np.arange(5000, 9001, 100)]
    for year, pause in {2019: 0, 2020: 900}.items():
        time = pd.Timestamp(year, 8, 1, 17) + pd.to_timedelta(np.arange(x.size) + pause * (x > 0), unit="s")
        fixes = positions([(east, 300) for east in x], time=time).itertuples()
        points = "".join(f'<trkpt lat="{f.lat}" lon="{f.lon}"><time>{f.time:%FT%TZ}</time></trkpt>' for f in fixes)
        Path(f"flights/{year}.gpx").write_text(
            f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
        )
    tables, warnings = calculate("harbour-seal:coverage", {"shoreline": save({"A": STRAIGHT}), "tracks": "flights"})
    assert tables["coverage"].km_surveyed.tolist() == pytest.approx([18.8, 9.6], rel=0.01)
    assert "2020.gpx: fixes stop" in warnings


def test_a_rebuilt_track_rounds_the_island_in_the_order_given():
    island = save({"A": Point(0, 0).buffer(3000, 64)})
    sites = positions([(3000, 0), (0, -3000), (-2121, 2121)], subregion="A", year=1990, order=[1, 3, 2])
    found = surveyed(island, sites=sites).iloc[0]
    assert (found.source, found.km_surveyed) == ("reconstructed", pytest.approx(3 * 1.5 * np.pi + 1, rel=0.01))


def test_a_rebuilt_track_follows_a_bay_but_crosses_to_an_island():
    mainland = box(-6000, -8000, 6000, 0).difference(box(-1500, -2500, 1500, 1))
    shoreline = save({"A": shapely.MultiPolygon([mainland, Point(4000, 5000).buffer(200, 32)])})
    sites = positions([(-4000, 0), (4000, 0), (4000, 4800)], subregion="A", year=1990)
    assert surveyed(shoreline, sites=sites).km_surveyed["A"] == pytest.approx(8 + 5 + 1 + 0.4 * np.pi, rel=0.01)


@pytest.mark.filterwarnings("ignore:.*crs.* was not provided")
@pytest.mark.parametrize("path", ["shore.gpkg", "shore.shp", "shore.geojson"])
def test_a_shoreline_with_no_coordinate_system_is_refused_until_it_is_named(path):
    track = flights([(-3000, 300), (3000, 300)])
    with pytest.raises(InputError, match=f"{path} has no coordinate system"):
        surveyed(save({"A": STRAIGHT}, path, crs=None), tracks=track)
    assert surveyed(path, {"crs": CRS.to_wkt()}, tracks=track).km_surveyed["A"] == pytest.approx(6.8, rel=0.01)


def test_faulty_files_are_explained():
    shoreline, track = save({"Bay": STRAIGHT}), flights([(0, 0), (9, 9)])
    Path("bad.gpx").write_text('<gpx><trk><trkseg><trkpt lat="55" lon="180"/>')
    Path("other.geojson").write_text("<OGRVRTDataSource/>")
    Path("empty.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": []}))
    for data, expected in [
        ({"tracks": track.assign(subregion="Bai")}, "row 2, column 'subregion'.*Did you mean 'Bay'"),
        ({"sites": track.assign(subregion="Bai")}, "Did you mean 'Bay'"),
        ({"sites": track.assign(subregion="Bay", lat=54)}, "111 km from any shore"),
        ({"tracks": track.assign(lat=-55)}, "No track comes within 500 m"),
        ({"tracks": "bad.gpx"}, "cannot be read as GPX"),
        ({"tracks": track, "shoreline": "other.geojson"}, "is not GeoJSON"),
        ({"tracks": track, "shoreline": "empty.geojson"}, "holds no shapes"),
        ({}, "Give flight tracks"),
    ]:
        with pytest.raises(InputError, match=expected):
            surveyed(**{"shoreline": shoreline} | data)


def test_without_the_extra_it_says_what_to_install(marmam, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    refused = marmam("fit", "harbour-seal:coverage")
    assert (refused.status, "pip install pyogrio" in refused.err) == (1, True)
