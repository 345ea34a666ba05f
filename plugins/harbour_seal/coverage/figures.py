"""The coverage map, and the paper's Figure 9."""

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Canvas, shared_legend
from marmam.plugins.harbour_seal.coverage.geometry import Frame

type Outline = Array

_MOST_POINTS = 150_000


def outline(frame: Frame, starts: Array, ends: Array) -> Outline:
    """Chain segments into lines of degrees with NaN between them, thinned to what a map can show."""
    if not len(starts):
        return np.empty((0, 2))
    opens = np.r_[True, np.linalg.norm(starts[1:] - ends[:-1], axis=1) > 0.01]
    closes = np.r_[opens[1:], True]
    kept = closes | (np.arange(len(starts)) % (1 + len(starts) // _MOST_POINTS) == 0) | opens
    points = np.stack([starts[kept], ends[kept], ends[kept]], axis=1)
    degrees = frame.degrees(points.reshape(-1, 2)).reshape(points.shape)
    degrees[:, 2] = np.nan
    degrees[..., 0] = (degrees[..., 0] - frame.longitude + 180) % 360 - 180 + frame.longitude
    return np.asarray(degrees[np.column_stack([opens[kept], np.ones(kept.sum(), bool), closes[kept]])])


def draw_map(frame: Frame, missed: Outline, seen: Outline, track: Outline, canvas: Canvas) -> None:
    axes = canvas.subplots()
    weight = 1.0 if len(missed) + len(seen) < 50_000 else 0.4
    axes.plot(*missed.T, color=COLOURS[1], linewidth=1.2 * weight, label="Shoreline missed")
    axes.plot(*seen.T, color=COLOURS[0], linewidth=2 * weight, label="Shoreline surveyed")
    axes.plot(*track.T, color="black", linewidth=0.5 * weight, label="Track", scalex=False, scaley=False)
    shore = np.vstack([missed, seen])
    west, south = np.nanmin(shore, axis=0)
    east, north = np.nanmax(shore, axis=0)
    stretch = 1 / max(np.cos(np.radians(frame.latitude)), 0.05)  # degrees of longitude in one of latitude
    margin = 0.05 * max((east - west) / stretch, north - south) + 0.01
    axes.set_xlim(west - margin * stretch, east + margin * stretch)
    axes.set_ylim(south - margin, north + margin)
    axes.set(xlabel="Longitude (degrees east)", ylabel="Latitude (degrees north)", aspect=stretch)
    shared_legend(canvas)


def draw_agreement(km: pd.DataFrame, canvas: Canvas) -> None:
    axes = canvas.subplots()
    reach = (0, 1.08 * km.max().max())
    axes.plot(km.gps, km.reconstructed, "o", color=COLOURS[0], alpha=0.7, label="Survey")
    axes.axline((0, 0), slope=1, color="black", linewidth=1, label="1:1")
    axes.set(xlabel="Km surveyed, by the GPS track", ylabel="Km surveyed, by the rebuilt track", xlim=reach, ylim=reach)
    shared_legend(canvas)
