"""Pierce points over triangulated contours of their delay, each with a line towards its station."""

from collections.abc import Sequence

import numpy as np
import scipy  # it loads scipy.interpolate on first use, which spares a report without a grid
import xarray as xr
from scipy.spatial import QhullError

from iono_pipeline.charts.chart import BLACK, Cells, Frame, Series, centres
from iono_pipeline.charts.maps import Extent
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.sbas.mask import within_reach

_COLUMNS, _ROWS = 48, 32
# A line's length on the horizon, as a share of the map's height. It shrinks to nothing at the zenith.
_LONGEST = 0.05
_REACH_RAD = np.radians(7)  # a triangle between distant networks says nothing of its middle


def pierce_frame(label: str, blocks: Sequence[xr.Dataset], time_s: float, extent: Extent) -> Frame:
    """The map of one epoch, from the details of the grid analysis."""
    block = next(detail for detail in blocks if time_s in detail["time_s"].values)
    rows = block["pierce_time_s"].values == time_s
    pierce = {
        str(name).removeprefix("pierce_"): variable.values[rows]
        for name, variable in block.variables.items()
        if variable.dims == ("pierce",)
    }
    x = extent.unwrapped(pierce["longitude_deg"].astype(float)).round(2)
    y = pierce["latitude_deg"].astype(float).round(2)
    length_deg = _LONGEST * (extent.north_deg - extent.south_deg) * (1 - pierce["elevation_deg"] / 90)
    heading = np.radians(pierce["heading_deg"])
    tip_x, tip_y = x + length_deg * np.sin(heading) / np.cos(np.radians(y)), y + length_deg * np.cos(heading)
    lines = (np.column_stack([start, tip, start * np.nan]).ravel().round(2) for start, tip in ((x, tip_x), (y, tip_y)))
    stations, at = block.attrs["stations"], iso_time(time_s)
    tracks = [
        {"station": stations[station], "satellite": satellite, "at": at}
        for station, satellite in zip(pierce["station"], SATELLITE_NAMES[pierce["satellite"]], strict=True)
    ]
    notes = ["{station} {satellite}".format(**track) for track in tracks]
    points = Series("Pierce points", x, y, mark="points", values=pierce["delay_m"], notes=notes, tracks=tracks)
    return Frame(
        label, [Series("", *lines, mark="thin", colour=BLACK), points], _contours(x, y, pierce["delay_m"], extent)
    )


def _contours(x: Array, y: Array, delay_m: Array, extent: Extent) -> Cells:
    x_edges = np.linspace(extent.west_deg, extent.east_deg, _COLUMNS + 1)
    y_edges = np.linspace(extent.south_deg, extent.north_deg, _ROWS + 1)
    cell_x, cell_y = np.meshgrid(centres(x_edges), centres(y_edges))
    near = within_reach(unit_vectors(cell_y, cell_x), unit_vectors(y, x), _REACH_RAD)
    try:
        values = scipy.interpolate.LinearNDInterpolator(np.column_stack([x, y]), delay_m)(cell_x, cell_y)
    except QhullError:  # under three points, or all on a line
        values = np.full((_ROWS, _COLUMNS), np.nan)
    return Cells(x_edges, y_edges, np.where(near, np.round(values, 2), np.nan), contoured=True)
