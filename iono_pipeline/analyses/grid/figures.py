"""Maps of one day: pierce points, grid delay, GIVE, detector state and gradients."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.grid import GRID
from iono_pipeline.analyses.grid.analysis import monitoring_table
from iono_pipeline.analyses.grid.detail import State
from iono_pipeline.analyses.grid.maps import grid_maps
from iono_pipeline.analyses.grid.pierce_map import pierce_frame
from iono_pipeline.charts.chart import BLACK, GREY, RED, Cells, Chart, Frame, Mark, Scale, Series
from iono_pipeline.charts.maps import Extent, map_chart
from iono_pipeline.columns import Array
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.sbas.mask import SPACING_DEG
from iono_pipeline.vocabulary import ESTIMATOR_TITLES, in_sentence

_FRAMES = 24
_MONITORED = ["quiet", "too_few_residuals", "tripped", "do_not_use"]
_DELAY = "Vertical delay (m)"
_BARRED = "Do not use"
_MARKED: dict[str, tuple[list[State], Mark, str]] = {
    "Tripped": ([State.TRIPPED], "triangles", RED),
    _BARRED: ([State.DO_NOT_USE], "crosses", BLACK),
    "Not monitored": ([State.TOO_FEW_STATIONS, State.TOO_FEW_POINTS, State.TOO_FEW_RESIDUALS], "rings", GREY),
}


def opening_epoch(delay_m: Array, irregularity: Array) -> int:
    """The most irregular epoch among those whose grid has at least half as many usable delays as the fullest.

    Both arrays are by epoch, latitude and longitude. At the very worst epoch nearly every point may be barred.
    """
    usable = np.isfinite(delay_m).sum(axis=(1, 2))
    return int(np.lexsort([np.nansum(irregularity, axis=(1, 2)), 2 * usable >= usable.max()])[-1])


def _extent(maps: xr.Dataset) -> Extent:
    latitude_deg, longitude_deg = maps["latitude_deg"].values, maps["longitude_deg"].values
    sides_deg = longitude_deg[0], longitude_deg[-1], latitude_deg[0], latitude_deg[-1]
    return Extent(*(np.array(sides_deg) + SPACING_DEG / 2 * np.array([-1, 1, -1, 1])).tolist())


@dataclass(frozen=True, eq=False)
class _Day:
    """`maps` has only the epochs that are drawn, of which a map opens on `shown`."""

    maps: xr.Dataset
    extent: Extent
    shown: int

    @classmethod
    def of(cls, blocks: Sequence[xr.Dataset], estimator: str) -> "_Day":
        maps = grid_maps(blocks, [estimator]).isel(estimator=0)
        if maps["longitude_deg"].mean() > 180:
            maps = maps.assign_coords(longitude_deg=maps["longitude_deg"] - 360)
        opening = opening_epoch(maps["delay_m"].values, maps["irregularity"].values)
        step = math.ceil(maps.sizes["time_s"] / _FRAMES)
        return cls(maps.isel(time_s=slice(opening % step, None, step)), _extent(maps), opening // step)

    def monitored_part(self) -> "_Day":
        """Cut to the points that are ever monitored, and two more on each side. Lone stations far off would
        otherwise shrink the grid to a corner of the map."""
        rows, columns = np.nonzero(np.isfinite(self.maps["irregularity"].values).any(axis=0))
        kept = {
            name: slice(max(places.min() - 2, 0), places.max() + 3)
            for name, places in (("latitude_deg", rows), ("longitude_deg", columns))
        }
        maps = self.maps.isel(kept)
        return _Day(maps, _extent(maps), self.shown)

    def chart(self, name: str, title: str, scale: Scale, frame: Callable[[str, int], Frame], caption: str) -> Chart:
        frames = [frame(iso_time(time_s), epoch) for epoch, time_s in enumerate(self.maps["time_s"].values)]
        return map_chart(
            f"grid-{name}", title, self.extent, scale=scale, frames=frames, shown=self.shown, caption=caption
        )

    def tiles(self, values: Array, marked: Iterable[str] = ()) -> Callable[[str, int], Frame]:
        """Frames with a tile for each grid point, and the marks of the states that are named."""
        x, y, state = (self.maps[name].values for name in ("longitude_deg", "latitude_deg", "state"))
        x_edges, y_edges = (np.append(axis, axis[-1] + SPACING_DEG) - SPACING_DEG / 2 for axis in (x, y))
        # Where the rows have a point only every 10°, its tile reaches east to the next.
        values = np.where((np.abs(y) > 60)[:, None] & (x % 10 > 0) & (x > x[0]), np.roll(values, 1, axis=2), values)

        def frame(label: str, epoch: int) -> Frame:
            series = []
            for name in marked:
                states, mark, colour = _MARKED[name]
                row, column = np.nonzero(np.isin(state[epoch], states))
                series.append(Series(name, x[column], y[row], mark=mark, colour=colour))
            return Frame(label, series, Cells(x_edges, y_edges, values[epoch]))

        return frame


def _is_monitored(blocks: Sequence[xr.Dataset]) -> bool:
    return any(np.isfinite(block["irregularity"].values).any() for block in blocks)


def _blocks_of_a_day(subject: Subject) -> list[xr.Dataset]:
    """The first day offered on which anything is monitored, or else the first with pierce points."""
    first: list[xr.Dataset] = []
    ever_monitored = monitoring_table(subject.product)[_MONITORED].to_numpy().any()
    for blocks in subject.details_by_day():
        if _is_monitored(blocks) or (blocks and not ever_monitored):
            return blocks
        first = first or blocks
    return first


def _draw(subject: Subject) -> Iterator[Chart]:
    blocks, estimator = _blocks_of_a_day(subject), subject.product.attrs["settings"]["user_estimator"]
    if not blocks:
        return
    day = _Day.of(blocks, estimator)
    times_s = day.maps["time_s"].values
    yield day.chart(
        "pierce-points",
        "Vertical delay at the pierce points",
        Scale(_DELAY),
        lambda label, epoch: pierce_frame(label, blocks, times_s[epoch], day.extent),
        "Each line points to the station, and is longer for a lower satellite. Contours only join the points.",
    )
    if _is_monitored(blocks):
        yield from _grid_charts(day.monitored_part(), in_sentence(ESTIMATOR_TITLES[estimator]))


def _grid_charts(day: _Day, estimator: str) -> Iterator[Chart]:
    maps = {name: variable.values for name, variable in day.maps.variables.items()}
    blank, caption = "Not monitored", "A blank without a cross is not monitored."
    delay, give = Scale(_DELAY, blank=blank), Scale("GIVE (m)", log=True, limits=(0.9, 45), blank=blank)
    yield day.chart("delay", f"Grid delay, {estimator}", delay, day.tiles(maps["delay_m"], [_BARRED]), caption)
    title = f"Grid error bound (GIVE), {estimator}"
    yield day.chart("give", title, give, day.tiles(maps["give_m"], [_BARRED]), f"The largest GIVE is 45 m. {caption}")
    detector = Scale("Chi-square over its threshold", limits=(0, 1), palette="pale")
    tiles = day.tiles(maps["irregularity"], _MARKED)
    yield day.chart("detector", "Irregularity detector", detector, tiles, "It trips above 1.")
    if "rate_mm_s" in maps:
        smooth = "From the spherical harmonics, which smooth out anything smaller than about 1000 km."
        gradient, rate = Scale("Gradient (mm/km)", blank=blank), Scale("Rate (mm/s)", palette="diverging", blank=blank)
        tiles = day.tiles(np.hypot(maps["east_mm_km"], maps["north_mm_km"]))
        yield day.chart("gradient", "Smoothed gradient of vertical delay", gradient, tiles, smooth)
        yield day.chart("rate", "Smoothed rate of change of vertical delay", rate, day.tiles(maps["rate_mm_s"]), smooth)


CHAPTER = Chapter(
    GRID.name,
    "grid",
    "Correction grid",
    "The delays and bounds that a wide-area system could have broadcast from these stations. The estimators are for "
    "research, and are not certified.",
    _draw,
    by_day=True,
)
