"""The delay through time: of one station, and of the network by latitude. Both take their days one at a time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from iono_pipeline.analyses.disturbance.detail import BAND_DEG
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.windows import WINDOW_S, is_levelled
from iono_pipeline.charts.chart import GREY, RED, Axis, Cells, Chart, Scale, Series
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.signals import METRES_PER_TECU
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.store.manifest import DayRecord
from iono_pipeline.truth.supertruth import Supertruth

_ROWS_PER_COLUMN = 0.3  # the height of a picture over its width, counted in dots


@dataclass(frozen=True)
class TimeBins:
    """A time axis in at most `most` columns, each a whole number of `unit_s` wide."""

    start_s: float
    end_s: float
    most: int
    unit_s: float = WINDOW_S

    @property
    def first_s(self) -> float:
        return self.start_s // self.unit_s * self.unit_s

    @property
    def width_s(self) -> float:
        return self.unit_s * max(math.ceil((self.end_s - self.first_s) / self.unit_s / self.most), 1)

    @property
    def edges_s(self) -> Array:
        return self.first_s + self.width_s * np.arange(math.ceil((self.end_s - self.first_s) / self.width_s) + 1)

    @property
    def axis(self) -> Axis:
        """It stops a second early, or one that ends at midnight would be labelled with the next day's date."""
        last_s = max(self.end_s - 1, self.start_s + 1)
        return Axis("GPS time", limits=tuple(to_datetime64(np.array([self.start_s, last_s]))))

    @property
    def width_in_words(self) -> str:
        return f"{self.width_s / 60:g} minutes" if self.width_s < 7200 else f"{self.width_s / 3600:.3g} hours"

    def column(self, time_s: Array) -> Array:
        return ((time_s - self.first_s) // self.width_s).astype(int)


def _in_unit(delay_m: Array, tecu: bool) -> Array:
    return delay_m / METRES_PER_TECU if tecu else delay_m


def _quantity(direction: str, tecu: bool) -> tuple[str, str]:
    """Its name, and the label of its axis."""
    name = f"{direction} TEC" if tecu else f"{direction} delay"
    return name, f"{name} (TECU)" if tecu else f"{name} (m)"


def station_chart(
    station: str, days: Iterable[Supertruth], bins: TimeBins, settings: DisturbanceSettings, tecu: bool = False
) -> Chart:
    """Every satellite's vertical delay, or its slant delay if no sample has an elevation."""
    parts = [_extremes(samples, bins, settings) for samples in days]
    points = pd.concat(parts, ignore_index=True)
    is_vertical = bool(points["is_vertical"].any())
    left_out = is_vertical and not points["is_vertical"].all()
    points = points[points["is_vertical"] == is_vertical]
    sound, doubtful = (_one_to_a_dot(points[points["is_levelled"] == flag], bins) for flag in (True, False))
    has_elevation = bool(sound["elevation_deg"].notna().any())

    def dots(name: str, rows: pd.DataFrame, coloured: bool, colour: str) -> Series:
        x, y = to_datetime64(rows["time_s"].to_numpy()), _in_unit(rows["delay_m"].to_numpy(), tecu)
        values = rows["elevation_deg"].to_numpy().round() if coloured else None
        return Series(name, x, y.round(3), mark="dots", colour=colour, values=values)

    series = [
        dots("Level or bias poorly known", doubtful, False, GREY),
        dots("Each satellite", sound.sort_values("elevation_deg", kind="stable"), has_elevation, "#2a788e"),
    ]
    name, label = _quantity("Vertical" if is_vertical else "Slant", tecu)
    caption = "Dots that would overlap are left out, but never the highest or the lowest."
    if left_out:
        caption += " Samples without an elevation are not drawn."
    return Chart(
        "station-delay",
        f"{name} at {station}",
        bins.axis,
        Axis(label),
        [drawn for drawn in series if len(drawn.x)],
        scale=Scale("Elevation (°)", limits=(0, 90)) if has_elevation else None,
        caption=caption,
    )


def _extremes(samples: Supertruth, bins: TimeBins, settings: DisturbanceSettings) -> pd.DataFrame:
    """Each satellite's lowest and highest delay in each column."""
    is_vertical, levelled = np.isfinite(samples.vertical_delay_m), is_levelled(samples, settings)
    delay_m = np.where(is_vertical, samples.vertical_delay_m, samples.slant_delay_m)
    group = np.cumsum(starts(samples.satellite, bins.column(samples.time_s), is_vertical, levelled))
    by_group = pd.Series(delay_m).groupby(group)
    rows = np.union1d(by_group.idxmin(), by_group.idxmax()).astype(int)
    columns = {"time_s": samples.time_s, "delay_m": delay_m, "elevation_deg": samples.elevation_deg}
    columns |= {"is_vertical": is_vertical, "is_levelled": levelled}
    return pd.DataFrame({name: values[rows] for name, values in columns.items()})


def _one_to_a_dot(points: pd.DataFrame, bins: TimeBins) -> pd.DataFrame:
    """Of the points that fall on one dot of the picture, the highest. Each column keeps its lowest as well."""
    if points.empty:
        return points
    points = points.sort_values("delay_m", ascending=False, kind="stable")
    delay_m = points["delay_m"].to_numpy()
    row_m = max(np.ptp(delay_m), 1e-3) / (bins.most * _ROWS_PER_COLUMN)
    dots = pd.DataFrame({"column": bins.column(points["time_s"].to_numpy()), "row": delay_m // row_m})
    return points[(~dots.duplicated() | ~dots.duplicated("column", keep="last")).to_numpy()]


def station_latitudes(records: Iterable[DayRecord]) -> list[float]:
    """A station that comes from a table of delays has none."""
    found = {entry.station: entry.latitude_deg for record in records for entry in record.stations}
    return [latitude_deg for latitude_deg in found.values() if latitude_deg is not None]


def latitude_chart(
    bands: Iterable[pd.DataFrame], station_latitudes_deg: Sequence[float], bins: TimeBins, tecu: bool = False
) -> Chart:
    """From tables of `latitude_bands`. A column of several windows shows the highest of them."""
    edges_deg, edges_s = np.arange(-90, 90 + BAND_DEG, BAND_DEG), bins.edges_s
    delay_m = np.full((len(edges_deg) - 1, len(edges_s) - 1), np.nan)
    for table in bands:
        table = table[(table["time_s"] >= bins.first_s) & (table["time_s"] < bins.end_s)]
        row = ((table["south_deg"].to_numpy() + 90) // BAND_DEG).astype(int)
        np.fmax.at(delay_m, (row, bins.column(table["time_s"].to_numpy())), table["vertical_delay_m"].to_numpy())
    filled = np.flatnonzero(np.isfinite(delay_m).any(axis=1))
    name, label = _quantity("Vertical", tecu)
    cells, series = None, []
    if len(filled):
        first, stop = filled[0], filled[-1] + 1
        cells = Cells(to_datetime64(edges_s), edges_deg[first : stop + 1], _in_unit(delay_m[first:stop], tecu).round(2))
        latitudes_deg = np.unique(np.round(station_latitudes_deg, 1))
        beside_axis = to_datetime64(np.full(len(latitudes_deg), bins.start_s + (bins.end_s - bins.start_s) / 80))
        series.append(Series("Latitude of a station", beside_axis, latitudes_deg, mark="rings", colour=RED))
    caption = (
        f"A cell is the median of the pierce points in {BAND_DEG}° of latitude, at all longitudes, in five minutes."
    )
    if bins.width_s > WINDOW_S:
        caption += f" Each column shows the highest in {bins.width_in_words}."
    return Chart(
        "latitude-time",
        f"{name} by latitude and time",
        bins.axis,
        Axis("Latitude of the pierce point (° north)"),
        series,
        cells=cells,
        scale=Scale(label),
        caption=caption + " A blank has no data.",
    )
