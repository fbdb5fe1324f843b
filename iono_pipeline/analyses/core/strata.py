"""Sorting samples into strata, which are named `DIVISION:CLASS`, as in `elevation:15-30`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import AfterValidator, Field

from iono_pipeline.columns import Array
from iono_pipeline.gnss.magnetic import geomagnetic_latitude_deg
from iono_pipeline.gnss.signals import SYSTEMS
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.section import Section
from iono_pipeline.truth.supertruth import Supertruth

Division = Literal["station", "system", "elevation", "zone", "local_time", "kp", "votes"]
# Whole days and events need no sorting of samples: they are unions of stored partials.
DIVISIONS = ("event", "activity", *get_args(Division))
STRATA_COLUMNS = ("time", "satellite", "elevation_deg", "ipp_lat_deg", "ipp_lon_deg", "votes")
STATION, UNKNOWN = "station:", "unknown"
ALL_STATIONS = "all"  # the pooled row of a table by station, whose ids are in upper case


def _edges(top: float) -> AfterValidator:
    def check(edges: list[float]) -> list[float]:
        if not all(low < high for low, high in pairwise([0, *edges, top])):
            raise ValueError(f"edges must rise, and lie between 0 and {top:g}")
        return edges

    return AfterValidator(check)


class StrataSettings(Section):
    by: list[Division] = Field(
        list(get_args(Division)),
        title="Ways to divide the samples",
        description="The divisions by which results can be broken down afterwards, from station, system, elevation, "
        "zone (geomagnetic latitude), local_time, kp and votes (receivers that agreed). Fewer make a run faster.",
    )
    elevation_edges_deg: Annotated[list[float], _edges(90)] = Field(
        [15, 30, 60],
        max_length=8,
        title="Elevation bands",
        description="The elevations, in degrees, at which one band ends and the next begins when results are broken "
        "down by elevation.",
    )
    zone_edges_deg: Annotated[list[float], _edges(90)] = Field(
        [20, 60],
        max_length=8,
        title="Geomagnetic latitude zones",
        description="The absolute geomagnetic latitudes of the pierce point, in degrees, at which one zone ends and "
        "the next begins when results are broken down by zone.",
    )
    local_time_edges_h: Annotated[list[float], _edges(24)] = Field(
        [6, 12, 18],
        max_length=11,
        title="Local time spans",
        description="The hours of mean solar time at the pierce point at which one span ends and the next begins "
        "when results are broken down by local time.",
    )
    kp_edges: Annotated[list[float], _edges(9)] = Field(
        [3, 5, 7],
        max_length=8,
        title="Kp classes",
        description="The values of the geomagnetic index Kp at which one class ends and the next begins when "
        "results are broken down by Kp.",
    )


@dataclass(frozen=True, eq=False)
class Cells:
    """Samples of one cell share all their strata. Each row of `members` marks the cells of one of `names`."""

    cell: Array
    names: Sequence[str]
    members: Array

    @classmethod
    def apart(cls, cell: Array, names: Sequence[str]) -> "Cells":
        """Each cell is a stratum of its own."""
        return cls(cell, names, np.eye(len(names), dtype=bool))

    def take(self, rows: Array) -> "Cells":
        return Cells(self.cell[rows], self.names, self.members)


@dataclass(frozen=True)
class Strata:
    """How to sort one day's samples. `kp` has a value for each three hours. Without settings nothing is divided."""

    settings: StrataSettings | None = None
    kp: Sequence[float | None] = (None,) * 8

    @property
    def by_station(self) -> bool:
        return self.settings is not None and "station" in self.settings.by

    def cells(self, samples: Supertruth, day_s: float) -> Cells:
        """The cell of each sample, and the cells of each stratum. `day_s` is any time of the day."""
        divided = self._divided(samples, day_s) if self.settings and len(samples) else {}
        code = np.zeros(len(samples), np.int64)
        for labels, index in divided.values():
            code = code * len(labels) + index
        present = np.bincount(code, minlength=1) > 0
        cell = (np.cumsum(present) - 1)[code]
        example = np.zeros(np.count_nonzero(present), np.int64)
        example[cell] = np.arange(len(cell))
        members = {
            f"{division}:{labels[number]}": index[example] == number
            for division, (labels, index) in divided.items()
            for number in np.unique(index[example])
        }
        return Cells(cell, list(members), np.array([*members.values()], bool).reshape(len(members), len(example)))

    def _divided(self, samples: Supertruth, day_s: float) -> dict[str, tuple[Sequence[str], Array]]:
        settings = self.settings or StrataSettings()
        hour = (samples.time_s - day_s // DAY_S * DAY_S) / 3600
        ways = {
            "system": lambda: (SYSTEMS, samples.satellite // 100),
            "elevation": lambda: _classes(samples.elevation_deg, settings.elevation_edges_deg, 90),
            "zone": lambda: _classes(
                np.abs(geomagnetic_latitude_deg(samples.ipp_lat_deg, samples.ipp_lon_deg, day_s)),
                settings.zone_edges_deg,
                90,
            ),
            "local_time": lambda: _classes(_of_day(hour + samples.ipp_lon_deg / 15), settings.local_time_edges_h, 24),
            "kp": lambda: _classes(np.array(self.kp, float)[(_of_day(hour) / 3).astype(int)], settings.kp_edges, 9),
            "votes": lambda: ([str(count) for count in range(samples.votes.max() + 1)], samples.votes),
        }
        return {division: way() for division, way in ways.items() if division in settings.by}


def _of_day(hours: Array) -> Array:
    """Several times faster than the remainder."""
    return hours - 24 * np.floor(hours / 24)


def _classes(values: Array, edges: Sequence[float], top: float) -> tuple[list[str], Array]:
    """A value on an edge goes to the class above it."""
    labels = [f"{low:g}-{high:g}" for low, high in pairwise([0, *edges, top])]
    index = np.zeros(len(values), np.int64)
    for edge in edges:
        index += values >= edge
    return [*labels, UNKNOWN], np.where(np.isnan(values), len(labels), index)


def stratum_order(name: str) -> tuple[int, float, str]:
    division, _, label = name.partition(":")
    first = label.partition("-")[0]
    numeric = division not in ("event", "station") and first.replace(".", "", 1).isdecimal()
    return DIVISIONS.index(division), float(first) if numeric else np.inf, label
