"""A simulated coast of six round islands in open ocean, with its flights, tags, tides and counts.

Run this file to rewrite the harbour seal's bundled `simulated` examples.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.special import ndtr

DATA = Path(__file__).parents[2] / "plugins/harbour_seal/data"
LABEL = "Simulated: these data describe no real place. The true values are in simulated_truth.csv."
P, RHO, R_MAX, THETA = 0.75, 0.02, 0.13, 3.0
YEARS = np.arange(1991, 2024, 4)
ISLANDS = pd.DataFrame(
    {
        "region": ["North"] * 3 + ["South"] * 3,
        "subregion": ["Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir"],
        "longitude": [-140.2, -140.0, -139.8] * 2,
        "latitude": [45.1] * 3 + [44.97] * 3,
        "radius_km": [4, 5, 3, 5, 3.5, 4.5],
        "k": [1800, 2600, 1200, 2200, 1500, 2000],
    }
)
OFFSHORE_KM = 0.2


def beta_binomial(rng, n, p, rho):
    return rng.binomial(n, rng.beta(p * (1 / rho - 1), (1 - p) * (1 / rho - 1), np.shape(n)))


def round_island(island, bearings, radius_km):
    size = np.size(bearings)
    centre = (np.full(size, island.longitude), np.full(size, island.latitude))
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(*centre, bearings, np.full(size, 1000 * radius_km))
    return {"longitude": np.round(longitude, 5), "latitude": np.round(latitude, 5)}


def km_seen(radius, degrees_flown, offshore=OFFSHORE_KM):
    """The arc under the track, and by the law of cosines what a 500 m buffer adds at each end."""
    flown_at = radius + offshore
    extra = np.arccos((radius**2 + flown_at**2 - 0.5**2) / (2 * radius * flown_at))
    return radius * (np.radians(degrees_flown) + 2 * extra)


def surveys(rng):
    """Return the tracks, the sites of the first and last surveys, true coverage, site counts, and true abundance."""
    tracks, sites, coverage, counts, truth = [], [], [], [], {}
    for island in ISLANDS.itertuples():
        n, shore = 0.12 * island.k, 2 * np.pi * island.radius_km
        for year in range(YEARS[0], YEARS[-1] + 1):
            if year in YEARS:
                truth[f"{island.region} {year}"] = truth.get(f"{island.region} {year}", 0) + round(n)
                start, flown = rng.uniform(0, 360), rng.uniform(200, 330)
                seen = km_seen(island.radius_km, flown) * ((island.subregion, year) != ("Elm", 2015))
                coverage.append((island.region, island.subregion, year, round(shore, 3), round(seen, 3)))
                day = pd.Timestamp(year, 8, int(rng.integers(1, 28)))
                if seen and year in (YEARS[0], YEARS[-1]):  # the last survey has both, to compare them
                    stops = round_island(island, start + np.linspace(0, flown, 8), island.radius_km)
                    sites.append(pd.DataFrame({"subregion": island.subregion, "year": year, **stops}))
                if seen and year > YEARS[0]:
                    fixes = round_island(island, start + np.linspace(0, flown, 50), island.radius_km + OFFSHORE_KM)
                    times = pd.date_range(day + pd.Timedelta(hours=16), periods=50, freq="10s", tz="UTC")
                    tracks.append(pd.DataFrame({"flight": island.subregion, "time": times.strftime("%FT%TZ"), **fixes}))
                present = round(n * seen / shore / (1.25 - 0.25 * ndtr((day.day_of_year - 208) / 16.1)))
                ashore = rng.multinomial(beta_binomial(rng, present, P, RHO), np.full(4, 0.25))
                places = round_island(island, 45 + 90 * np.arange(4), island.radius_km)
                counts += [
                    (
                        island.subregion,
                        f"{island.subregion} {i + 1}",
                        day.date(),
                        c,
                        *(places[axis][i] for axis in places),
                    )
                    for i, c in enumerate(ashore)
                    if seen
                ]
            n *= np.exp(R_MAX * (1 - (n / island.k) ** THETA))
    return {
        "tracks": pd.concat(tracks),
        "sites": pd.concat(sites),
        "coverage": pd.DataFrame(coverage, columns=["region", "subregion", "year", "shoreline_km", "km_surveyed"]),
        "counts": pd.DataFrame(counts, columns=["subregion", "site", "date", "count", "longitude", "latitude"]),
    }, truth


def telemetry(rng, *, seals=14, days=110, p=P, rho=RHO):
    """Return long-form tag records and hourly tides. Tags go on and fall off at different times."""
    hours = pd.date_range("2021-05-01", periods=24 * days, freq="h", tz="UTC")
    elapsed = np.arange(hours.size)
    tide = (1.9 + np.cos(2 * np.pi * elapsed / 12.42) + 0.9 * np.cos(2 * np.pi * (elapsed - 5) / 23.93)).round(2)
    morning = hours.tz_convert("America/Vancouver").hour.isin([8, 9, 10, 11])
    chance = np.where(morning & (tide >= 0) & (tide <= 1.65), p, 0.3)
    shared = rng.beta(chance * (1 / rho - 1), (1 - chance) * (1 / rho - 1))
    records = []
    for seal in range(seals):
        first = 24 * rng.integers(0, days // 2)
        worn = elapsed[first : first + 24 * rng.integers(days // 4, days)]
        hauled = (rng.random(worn.size) < shared[worn]) & (worn >= first + 24)  # a newly tagged seal stays at sea
        dry = np.where(hauled, rng.integers(5, 11, worn.size), rng.integers(0, 5, worn.size)) * 10
        records.append(pd.DataFrame({"seal": f"Pv{seal + 1:02d}", "time": hours[worn], "percent_dry": dry}))
    return pd.concat(records), pd.DataFrame({"time": hours.strftime("%FT%HZ").str.replace("Z", ":00Z"), "height": tide})


def as_timelines(tags):
    """Fold long-form records as Wildlife Computers' Histos.csv has them."""
    days = tags.assign(day=tags.time.dt.floor("D"), bin=tags.time.dt.hour + 1)
    wide = days.pivot(index=["seal", "day"], columns="bin", values="percent_dry").add_prefix("Bin").reset_index()
    first = {"DeployID": wide.seal, "HistType": "Percent", "Date": wide.day.dt.strftime("%H:%M:%S %d-%b-%Y")}
    return pd.DataFrame(first).join(wide.filter(like="Bin"))


def shoreline():
    features = []
    for island in ISLANDS.itertuples():
        ring = np.column_stack(list(round_island(island, -np.arange(121) * 3.0, island.radius_km).values()))
        names = {"region": island.region, "subregion": island.subregion}
        features.append(
            {"type": "Feature", "properties": names, "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]}}
        )
    return json.dumps({"type": "FeatureCollection", "description": LABEL, "features": features}) + "\n"


def example_files():
    rng = np.random.default_rng(1)
    tables, abundance = surveys(rng)
    tags, tables["tides"] = telemetry(rng)
    tables["tags"] = as_timelines(tags)
    seals = rng.lognormal(3.5, 1, 60)
    tables["readers"] = pd.DataFrame({f"reader{i}": (seals * rng.lognormal(0, 0.06, 60)).round() for i in (1, 2)})
    capacity = {f"{region} k": k for region, k in ISLANDS.groupby("region").k.sum().items()}
    truth = {"p": P, "rho": RHO, "r_max": R_MAX, "theta": THETA} | capacity | abundance
    tables["truth"] = pd.DataFrame(truth.items(), columns=["name", "value"])
    files = {
        f"simulated_{name}.csv": f"# {LABEL}\n" + table.to_csv(index=False, float_format="%.10g")
        for name, table in tables.items()
    }
    return files | {"simulated_shoreline.geojson": shoreline()}


if __name__ == "__main__":
    for name, text in example_files().items():
        (DATA / name).write_text(text)
