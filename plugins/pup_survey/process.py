"""The estimator: strips of known width, readers' errors, and the variance of each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core import Array

EARTH_RADIUS = 6_360_000  # metres, at the latitudes of the pack ice


def positions(photos: pd.DataFrame) -> Array:
    """Return metres east and north of the photographs' middle. Parallels are straight, since transects follow them."""
    latitude, longitude = np.radians(photos[["latitude", "longitude"]].to_numpy().T)
    east = np.cos(latitude) * np.sin(longitude - np.angle(np.exp(1j * longitude).mean()))
    return np.asarray(EARTH_RADIUS * np.column_stack([east, latitude - latitude.mean()]))


def _directions(places: Array) -> tuple[Array, Array]:
    """Return the directions along and across some points, which are centred on 0."""
    across, along = np.linalg.eigh(places.T @ places).eigenvectors.T
    return along, across


def transects(photos: pd.DataFrame) -> pd.DataFrame:
    """Return one stratum's transects in their order on the ground. `across` is a transect's place, in metres."""
    places = pd.DataFrame(positions(photos))
    names = photos.transect.to_numpy()
    within_transects = places - places.groupby(names).transform("mean")
    _, sideways = _directions(within_transects.to_numpy())
    across = places @ sideways
    rows = []
    for name, own in photos.groupby("transect", sort=False):
        line = positions(own)
        along, _ = _directions(line - line.mean(axis=0))
        length = np.ptp(line @ along)
        rows.append((name, across[names == name].mean(), length, own.area.sum(), len(own), own["count"].sum()))
    columns = ["transect", "across", "length", "area", "photographs", "count"]
    return pd.DataFrame(rows, columns=columns).sort_values("across", ignore_index=True)


def strip_estimate(lines: pd.DataFrame, spacing: float) -> tuple[float, float]:
    """Return one stratum's pups, and their sampling variance from the differences between neighbouring transects."""
    scaled = (lines["count"] * lines.length / lines.area).to_numpy()
    count = len(lines)
    unseen = max(spacing - lines.area.sum() / lines.length.sum(), 0)
    squared_differences = (np.diff(scaled) ** 2).sum()
    variance = spacing * count * unseen / (2 * (count - 1)) * squared_differences
    return spacing * scaled.sum(), variance


def stratified(photos: pd.DataFrame, spacing: Mapping[str, float]) -> Array:
    """Return the pups of all strata, and their sampling variance."""
    by_stratum = [strip_estimate(transects(own), spacing[name]) for name, own in photos.groupby("stratum")]
    return np.asarray(np.sum(by_stratum, axis=0))


def readers(photos: pd.DataFrame) -> pd.DataFrame:
    """Regress the agreed counts on each reader's, through the origin. With too few, the slope is 1 and has no error."""
    rows = []
    for name, own in photos.groupby("reader"):
        read, agreed = own[["count", "agreed"]].dropna().to_numpy().T
        slope = 1.0
        se = np.nan
        sd = np.nan
        if read.size > 1 and read.any():
            slope = read @ agreed / (read @ read)
            residuals = agreed - slope * read
            se = np.sqrt(residuals @ residuals / (read.size - 1) / (read @ read))
            sd = residuals.std(ddof=1)
        rows.append((name, len(own), read.size, slope, se, sd))
    return pd.DataFrame(rows, columns=["reader", "photographs", "agreed", "slope", "slope_se", "residual_sd"])


def reading_variance(photos: pd.DataFrame, fits: pd.DataFrame, spacing: Mapping[str, float]) -> float:
    variance = 0.0
    for fit in fits.dropna().itertuples():
        own = photos[photos.reader == fit.reader]
        lines = pd.concat(transects(part).assign(spacing=spacing[name]) for name, part in own.groupby("stratum"))
        weight = lines.spacing * lines.length / lines.area
        of_slope = (fit.slope_se * (weight @ lines["count"])) ** 2
        of_photographs = fit.residual_sd**2 * (weight**2 @ lines.photographs)
        variance += of_slope + of_photographs
    return variance
