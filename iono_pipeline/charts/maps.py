"""Charts of longitude and latitude, with coastlines."""

import json
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from iono_pipeline.charts.chart import Axis, Chart, Series
from iono_pipeline.columns import Array


@dataclass(frozen=True)
class Extent:
    """Longitudes run on past ±180 where the date line is crossed."""

    west_deg: float
    east_deg: float
    south_deg: float
    north_deg: float

    @classmethod
    def around(cls, latitude_deg: Array, longitude_deg: Array, margin_deg: float = 3) -> "Extent":
        """The narrowest box that holds the points, with a margin."""
        around = np.unique((np.asarray(longitude_deg) + 180) % 360 - 180)
        gaps = np.diff(around, append=around[0] + 360)
        west = float(around[(gaps.argmax() + 1) % len(around)])
        width = 360 - float(gaps.max())
        west -= 360 * (west + width / 2 > 180)
        side = min(margin_deg, (360 - width) / 2)
        south, north = float(np.min(latitude_deg)) - margin_deg, float(np.max(latitude_deg)) + margin_deg
        return cls(west - side, west + width + side, max(south, -90), min(north, 90))

    def unwrapped(self, longitude_deg: Array) -> Array:
        """Each longitude as it lies nearest to the middle of the box."""
        middle = (self.west_deg + self.east_deg) / 2
        return (np.asarray(longitude_deg) - middle + 180) % 360 - 180 + middle


@cache
def _outlines() -> Array:
    lines = json.loads(files("iono_pipeline.charts").joinpath("outlines.json").read_text("utf-8"))["lines"]
    return np.array([point for line in lines for point in (*line, (np.nan, np.nan))])


def map_chart(name: str, title: str, extent: Extent, **parts: Any) -> Chart:
    """`parts` are those of a Chart, with longitudes that `extent` has unwrapped."""
    longitude, latitude = extent.unwrapped(_outlines()[:, 0]), _outlines()[:, 1]
    near = (longitude > extent.west_deg - 8) & (longitude < extent.east_deg + 8)
    near &= (latitude > extent.south_deg - 8) & (latitude < extent.north_deg + 8)
    near &= ~(np.abs(np.diff(longitude, prepend=0)) > 180)
    kept = near | np.roll(near, 1)
    coast = Series(
        "", *(np.where(near, degrees, np.nan)[kept] for degrees in (longitude, latitude)), mark="thin", colour="#6b7783"
    )
    chart = Chart(
        name,
        title,
        Axis("Longitude (° east)", limits=(extent.west_deg, extent.east_deg)),
        Axis("Latitude (° north)", limits=(extent.south_deg, extent.north_deg)),
        aspect=1 / max(float(np.cos(np.radians((extent.south_deg + extent.north_deg) / 2))), 0.3),
        **parts,
    )
    return replace(chart, series=[coast, *chart.series])
