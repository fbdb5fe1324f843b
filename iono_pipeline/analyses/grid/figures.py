"""Maps of one day: pierce points, grid delay, GIVE, detector state and gradients."""

import math
from collections.abc import Callable, Iterator, Sequence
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

_FRAMES = 24
_MONITORED = ["quiet", "too_few_residuals", "tripped", "do_not_use"]
_DELAY = "Vertical delay (m)"
_MARKED: tuple[tuple[str, list[State], Mark, str], ...] = (
    ("Tripped", [State.TRIPPED], "triangles", RED),
    ("Do not use", [State.DO_NOT_USE], "crosses", BLACK),
    ("Not monitored", [State.TOO_FEW_STATIONS, State.TOO_FEW_POINTS, State.TOO_FEW_RESIDUALS], "rings", GREY),
)


@dataclass(frozen=True, eq=False)
class _Day:
    """`maps` has only the epochs that are drawn, of which `shown` is the most irregular that has a delay to show."""

    maps: xr.Dataset
    extent: Extent
    shown: int

    @classmethod
    def of(cls, blocks: Sequence[xr.Dataset], estimator: str) -> "_Day":
        maps = grid_maps(blocks, [estimator]).isel(estimator=0)
        if maps["longitude_deg"].mean() > 180:
            maps = maps.assign_coords(longitude_deg=maps["longitude_deg"] - 360)
        usable = np.isfinite(maps["delay_m"].values).any(axis=(1, 2))
        worst = int(np.lexsort([np.nansum(maps["irregularity"].values, axis=(1, 2)), usable])[-1])
        step = math.ceil(maps.sizes["time_s"] / _FRAMES)
        latitude_deg, longitude_deg = maps["latitude_deg"].values, maps["longitude_deg"].values
        sides_deg = longitude_deg[0], longitude_deg[-1], latitude_deg[0], latitude_deg[-1]
        extent = Extent(*(np.array(sides_deg) + SPACING_DEG / 2 * np.array([-1, 1, -1, 1])).tolist())
        return cls(maps.isel(time_s=slice(worst % step, None, step)), extent, worst // step)

    def chart(self, name: str, title: str, scale: Scale, frame: Callable[[str, int], Frame], caption: str) -> Chart:
        frames = [frame(iso_time(time_s), epoch) for epoch, time_s in enumerate(self.maps["time_s"].values)]
        return map_chart(
            f"grid-{name}", title, self.extent, scale=scale, frames=frames, shown=self.shown, caption=caption
        )

    def tiles(self, values: Array, marked: bool = False) -> Callable[[str, int], Frame]:
        """Frames with a tile for each grid point, and perhaps the marks of their states."""
        x, y, state = (self.maps[name].values for name in ("longitude_deg", "latitude_deg", "state"))
        x_edges, y_edges = (np.append(axis, axis[-1] + SPACING_DEG) - SPACING_DEG / 2 for axis in (x, y))
        # Where the rows have a point only every 10°, its tile reaches east to the next.
        values = np.where((np.abs(y) > 60)[:, None] & (x % 10 > 0) & (x > x[0]), np.roll(values, 1, axis=2), values)

        def frame(label: str, epoch: int) -> Frame:
            series = []
            for name, states, mark, colour in _MARKED if marked else ():
                row, column = np.nonzero(np.isin(state[epoch], states))
                series.append(Series(name, x[column], y[row], mark=mark, colour=colour))
            return Frame(label, series, Cells(x_edges, y_edges, values[epoch]))

        return frame


def _is_monitored(blocks: Sequence[xr.Dataset]) -> bool:
    return any(np.isfinite(block["irregularity"].values).any() for block in blocks)


def _blocks_of_a_day(subject: Subject) -> list[xr.Dataset]:
    """The day chosen, or the first on which anything is monitored, or else the first with pierce points."""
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
    maps = {name: variable.values for name, variable in day.maps.variables.items()}
    yield day.chart(
        "pierce-points",
        "Pierce points over triangulated contours",
        Scale(_DELAY),
        lambda label, epoch: pierce_frame(label, blocks, maps["time_s"][epoch], day.extent),
        "Each line points to the station, and is longer for a lower satellite. Contours only join the points.",
    )
    if not _is_monitored(blocks):
        return
    blank = "A blank is not monitored, or not to be used."
    yield day.chart("delay", f"Grid delay, {estimator}", Scale(_DELAY), day.tiles(maps["delay_m"]), blank)
    give = Scale("GIVE (m)", log=True, limits=(0.9, 45))
    yield day.chart("give", f"GIVE, {estimator}", give, day.tiles(maps["give_m"]), blank)
    detector = Scale("Chi-square over its threshold", limits=(0, 1), palette="pale")
    tiles = day.tiles(maps["irregularity"], marked=True)
    yield day.chart("detector", "Irregularity detector", detector, tiles, "It trips above 1.")
    if "rate_mm_s" in maps:
        smooth = "From the harmonics, which smooth out anything smaller than about 1000 km."
        tiles = day.tiles(np.hypot(maps["east_mm_km"], maps["north_mm_km"]))
        yield day.chart("gradient", "Spatial gradient of vertical delay", Scale("Gradient (mm/km)"), tiles, smooth)
        rate = Scale("Rate (mm/s)", palette="diverging")
        yield day.chart("rate", "Temporal gradient of vertical delay", rate, day.tiles(maps["rate_mm_s"]), smooth)


CHAPTER = Chapter(
    GRID.name,
    "grid",
    "Correction grid",
    "The delays and bounds that a wide-area system could have broadcast from these stations. The estimators are for "
    "research, and are not certified.",
    _draw,
    by_day=True,
)
