"""The grids through time: as rows, as maps on a regular lattice, and as NetCDF and IONEX files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.grid import GRID
from iono_pipeline.analyses.grid.detail import State
from iono_pipeline.analyses.grid.maps import LATTICE, decoded, grid_maps
from iono_pipeline.columns import Array
from iono_pipeline.errors import UsageError
from iono_pipeline.formats.ionex_writing import ionex_text
from iono_pipeline.gnss.signals import METRES_PER_TECU
from iono_pipeline.gnss.time import to_datetime64, to_utc
from iono_pipeline.products.export import write_file
from iono_pipeline.products.netcdf import cf_netcdf
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.span import Span
from iono_pipeline.products.stratified import details
from iono_pipeline.products.summary import SIMULATED
from iono_pipeline.sbas.mask import SPACING_DEG
from iono_pipeline.sbas.message import GIVE_VARIANCE_M2

GRID_TABLE = "grid"
_COLUMNS = ["time", "estimator", *LATTICE[1:], "delay_m", "give_m", "give_indicator", "state", "irregularity"]
_COLUMNS += ["disturbed"]
_STATE_NAMES = np.array([state.name.lower() for state in State], object)
_CAUTION, _TIMES = "Research product, not certified: never use it for navigation.", "Times are GPS time."
_ATTRIBUTES = {
    "time": {"axis": "T"},
    "latitude_deg": {"long_name": "latitude of the grid point", "units": "degrees_north", "axis": "Y"},
    "longitude_deg": {"long_name": "longitude of the grid point", "units": "degrees_east", "axis": "X"},
    "delay_m": {"long_name": "vertical delay at GPS L1"},
    "give_m": {"long_name": "grid ionospheric vertical error"},
    "give_indicator": {"long_name": "the GIVE's indicator, as it is broadcast"},
    "state": {"long_name": "state of the grid point"},
    "irregularity": {"long_name": "chi-square over its threshold", "units": "1"},
    "disturbed": {"long_name": "1 in the storm state, and else 0"},
    "east_mm_km": {"long_name": "eastward gradient of the harmonic estimator"},
    "north_mm_km": {"long_name": "northward gradient of the harmonic estimator"},
    "rate_mm_s": {"long_name": "rate of change of the harmonic estimator"},
}


def _disturbed(detail: xr.Dataset) -> Array:
    """The storm state at each epoch: 1 or 0, and NaN for an earlier release, which had none."""
    return detail["disturbed"].values.astype(float) if "disturbed" in detail else np.full(detail.sizes["epoch"], np.nan)


@dataclass(frozen=True, eq=False)
class GridExport:
    """Of one estimator or all, and of some times or all."""

    selection: Selection
    estimator: str | None = None
    span: Span = field(default_factory=Span)

    def table_parts(self) -> Iterator[pd.DataFrame]:
        """A row for each epoch, estimator and grid point within reach of a pierce point."""
        return map(self._rows, self._blocks())

    def _rows(self, block: xr.Dataset) -> pd.DataFrame:
        estimators = self._estimators(block)
        place = {"time": ("epoch", to_datetime64(block["time_s"].values)), "estimator": estimators}
        grids = decoded(block, estimators).assign(place | {name: block[name] for name in LATTICE[1:]})
        grids["disturbed"] = ("epoch", _disturbed(block))
        table = grids.to_dataframe(["epoch", "estimator", "point"]).reset_index("estimator")
        table = table[table["state"] != State.OUT_OF_REACH].reset_index(drop=True)
        table = (
            table[_COLUMNS]
            .astype({"delay_m": float, "give_m": float, "irregularity": float})
            .round({"give_m": 4, "irregularity": 4})
        )
        return table.assign(state=_STATE_NAMES[table["state"]], simulated=self._simulated)

    @property
    def _simulated(self) -> bool:
        return self.selection.about(GRID.name)["simulated"]

    def write_maps(self, out: str, *, tecu: bool = False, utc: bool = False) -> bool:
        """Whether `out` names a NetCDF or IONEX file, which has then been written. IONEX is always in TECU."""
        suffix = Path(out).suffix.lower()
        if suffix == ".nc":
            write_file(out, lambda draft: draft.write(self._netcdf(list(self._blocks()), tecu, utc)))
        elif suffix in (".ionex", ".inx"):
            if utc:
                raise UsageError("IONEX has room for one time scale, and is written in GPS time; use .nc for UTC too")
            write_file(out, lambda draft: draft.write(self._ionex(list(self._blocks()))))
        else:
            return False
        return True

    def _blocks(self) -> Iterator[xr.Dataset]:
        """What is wrong with the choice shows at once, and not when the rest is read."""
        blocks = self._blocks_in_span()
        if (first := next(blocks, None)) is None:
            raise UsageError(f"there is no grid {self.span}: it needs {GRID.needs}")
        self._estimators(first)
        return chain([first], blocks)

    def _blocks_in_span(self) -> Iterator[xr.Dataset]:
        for day in filter(self.span.touches, self.selection.about(GRID.name).get("days", {})):
            for block in details(self.selection, GRID.name, day):
                wanted = self.span.holds(to_datetime64(block["time_s"].values))
                if wanted.any():
                    yield block if wanted.all() else block.isel(epoch=wanted)

    def _estimators(self, block: xr.Dataset) -> list[str]:
        made = block.attrs["estimators"]
        if self.estimator not in (None, *made):
            raise UsageError(f"there is no '{self.estimator}' grid; choose from {', '.join(made)}")
        return [self.estimator] if self.estimator else made

    def _netcdf(self, blocks: Sequence[xr.Dataset], tecu: bool, utc: bool) -> bytes:
        maps = grid_maps(blocks, self._estimators(blocks[0]))
        maps["disturbed"] = ("time_s", np.concatenate([_disturbed(block) for block in blocks]))
        maps = maps.assign_coords(time_s=to_datetime64(maps["time_s"].values)).rename(time_s="time")
        if tecu:
            maps["vertical_tec_tecu"] = (maps["delay_m"].dims, maps["delay_m"].values / METRES_PER_TECU)
        if utc:
            maps["time_utc"] = ("time", to_utc(maps["time"].values))
        for name, attributes in _ATTRIBUTES.items():
            if name in maps.variables:
                maps[name].attrs |= attributes
        maps["state"].attrs |= {"flag_values": np.array(list(State), np.uint8), "flag_meanings": " ".join(_STATE_NAMES)}
        maps.attrs |= {"comment": f"{_CAUTION} {_TIMES}", "simulated": int(self._simulated)}
        return cf_netcdf(maps, "Grids of vertical ionospheric delay", compress=True)

    def _ionex(self, blocks: Sequence[xr.Dataset]) -> bytes:
        usual = self.selection.about(GRID.name)["settings"]["user_estimator"]
        estimator = self._estimators(blocks[0])[0] if self.estimator else usual
        maps = grid_maps(blocks, [estimator]).isel(estimator=0)
        delay_m = maps["delay_m"]
        sigma_m = delay_m.copy(data=np.sqrt(GIVE_VARIANCE_M2[maps["give_indicator"].values])).where(delay_m.notnull())
        comments = [
            f"The {estimator} grid. RMS is the sigma of the GIVE. 9999 is not monitored, or not to be used.",
            _CAUTION,
            _TIMES,
            SIMULATED * self._simulated,
        ]
        return ionex_text(delay_m, sigma_m, SPACING_DEG, maps.attrs["shell_height_km"], comments)
