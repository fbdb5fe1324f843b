"""Where simulated stations stand."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from iono_pipeline.errors import InputError
from iono_pipeline.formats.spreadsheet import Sheet, find_heading
from iono_pipeline.formats.text import normalised
from iono_pipeline.gnss.geometry import Geodetic


@dataclass(frozen=True)
class Site:
    """`id` has three characters, and each receiver adds its number."""

    id: str
    place: Geodetic


def parse_sites(data: bytes) -> list[Site]:
    """A table with the columns site, latitude_deg, longitude_deg and, optionally, height_m."""
    data = normalised(data)
    heading = find_heading(data, lambda names: {"site", "latitude_deg", "longitude_deg"} <= set(names))
    if heading is None:
        raise InputError("it needs the columns site, latitude_deg and longitude_deg")
    sheet = Sheet(data, heading)
    latitude, longitude = sheet.numbers("latitude_deg"), sheet.numbers("longitude_deg")
    height = sheet.numbers("height_m") if "height_m" in heading.names else 0 * latitude
    sheet.refuse("latitude_deg", ~(abs(latitude) <= 90), "is not a latitude")
    sheet.refuse("longitude_deg", ~(abs(longitude) <= 360), "is not a longitude")
    sheet.refuse("height_m", ~((height > -500) & (height < 8000)), "is not the height of a station")
    if not len(sheet):
        raise InputError("it lists no site")
    return _named_sites(
        list(sheet.text("site")), [Geodetic(*row) for row in zip(latitude, longitude, height, strict=True)]
    )


def network_sites(stations: Mapping[str, Any]) -> list[Site]:
    """From stations by id, each with a `latitude_deg` and a `longitude_deg`."""
    return _named_sites(list(stations), [Geodetic(one.latitude_deg, one.longitude_deg, 0) for one in stations.values()])


def _named_sites(names: list[str], places: list[Geodetic]) -> list[Site]:
    """Each site takes the first three characters of its name, or a number where those are taken."""
    sites: dict[str, Site] = {}
    for name, place in zip(names, places, strict=True):
        wanted = re.sub(r"[^A-Z0-9]", "", name.upper())[:3].ljust(3, "X")
        spare = (np.base_repr(number, 36).zfill(3) for number in itertools.count(len(sites)))
        free = next(candidate for candidate in itertools.chain([wanted], spare) if candidate not in sites)
        sites[free] = Site(free, place)
    return list(sites.values())
