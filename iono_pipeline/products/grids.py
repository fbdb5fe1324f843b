"""The grids through time: as rows, as maps on a regular lattice, and as NetCDF and IONEX files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.grid import GRID
from iono_pipeline.analyses.grid.detail import GRADIENTS, State
from iono_pipeline.columns import Array, units_of
from iono_pipeline.errors import UsageError
from iono_pipeline.formats.ionex_writing import ionex_text
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.products.export import write_file
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.stratified import details
from iono_pipeline.products.summary import SIMULATED
from iono_pipeline.sbas.mask import SPACING_DEG
from iono_pipeline.sbas.message import GIVE_M, GIVE_VARIANCE_M2, NOT_MONITORED

GRID_TABLE = "grid"
_LATTICE = ("time_s", "latitude_deg", "longitude_deg")
_COLUMNS = ["time", "estimator", *_LATTICE[1:], "delay_m", "give_m", "give_indicator", "state", "irregularity"]
_COLUMNS += ["disturbed"]
_BLANK = {"give_indicator": NOT_MONITORED, "state": State.OUT_OF_REACH}
_STATE_NAMES = np.array([state.name.lower() for state in State], object)
_CAUTION = "Research product, not certified: never use it for navigation. Times are GPS time."


def _decoded(detail: xr.Dataset, estimators: Sequence[str]) -> xr.Dataset:
    """The variables by epoch and point. A delay and GIVE that are not to be used are NaN, as the state says."""
    own = detail.isel(estimator=[detail.attrs["estimators"].index(name) for name in estimators])
    indicator, usable = own["give_indicator"], own["state"] != State.DO_NOT_USE
    names = [name for name in ("delay_m", "give_indicator", "state", "irregularity", *GRADIENTS) if name in own]
    return own[names].assign(
        delay_m=own["delay_m"].where(usable),
        give_m=indicator.copy(data=GIVE_M.astype(np.float32)[indicator.values]).where(usable),
    )


def _disturbed(detail: xr.Dataset) -> Array:
    """The storm state at each epoch: 1 or 0, and NaN for an earlier release, which had none."""
    return detail["disturbed"].values.astype(float) if "disturbed" in detail else np.full(detail.sizes["epoch"], np.nan)


def grid_maps(blocks: Sequence[xr.Dataset], estimators: Sequence[str]) -> xr.Dataset:
    """Blocks' details on one 5° lattice. Longitudes run from 0 to 360 if that makes it narrower."""
    latitude_deg, longitude_deg = (np.concatenate([one[name].values for one in blocks]) for name in _LATTICE[1:])
    west_deg = 0 if np.ptp(longitude_deg % 360) < np.ptp(longitude_deg) else -180
    latitudes, longitudes = (
        np.arange(own.min(), own.max() + 1, SPACING_DEG)
        for own in (latitude_deg, (longitude_deg - west_deg) % 360 + west_deg)
    )
    maps: dict[str, list[Array]] = {}
    for block in blocks:
        row = latitudes.searchsorted(block["latitude_deg"].values)
        column = longitudes.searchsorted((block["longitude_deg"].values - west_deg) % 360 + west_deg)
        for name, own in _decoded(block, estimators).items():
            shape = (*own.shape[:-1], len(latitudes), len(longitudes))
            spread = np.full(shape, _BLANK.get(str(name), np.nan), own.dtype)
            spread[..., row, column] = own.values
            maps.setdefault(str(name), []).append(spread)
    variables = {
        name: (("estimator", *_LATTICE)[-parts[0].ndim :], np.concatenate(parts, axis=-3), units_of(name))
        for name, parts in maps.items()
    }
    axes = np.concatenate([one["time_s"].values for one in blocks]), latitudes, longitudes
    coordinates = {name: (name, values, units_of(name)) for name, values in zip(_LATTICE, axes, strict=True)}
    about = {"shell_height_km": blocks[0].attrs["shell_height_km"]}
    return xr.Dataset(variables, coordinates | {"estimator": np.array(estimators, object)}, about)


@dataclass(frozen=True, eq=False)
class GridExport:
    """Of one estimator or all, and of one day or all."""

    selection: Selection
    estimator: str | None = None
    day: str | None = None

    def table_parts(self) -> Iterator[pd.DataFrame]:
        """A row for each epoch, estimator and grid point within reach of a pierce point."""
        return map(self._rows, self._blocks())

    def _rows(self, block: xr.Dataset) -> pd.DataFrame:
        estimators = self._estimators(block)
        place = {"time": ("epoch", to_datetime64(block["time_s"].values)), "estimator": estimators}
        own = _decoded(block, estimators).assign(place | {name: block[name] for name in _LATTICE[1:]})
        own["disturbed"] = ("epoch", _disturbed(block))
        table = own.to_dataframe(["epoch", "estimator", "point"]).reset_index("estimator")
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

    def write_maps(self, out: str) -> bool:
        """Whether `out` names a NetCDF or IONEX file, which has then been written."""
        write = {".nc": self._netcdf, ".ionex": self._ionex, ".inx": self._ionex}.get(Path(out).suffix.lower())
        if write:
            write_file(out, lambda draft: draft.write(write(list(self._blocks()))))
        return write is not None

    def _blocks(self) -> Iterator[xr.Dataset]:
        """What is wrong with the choice shows at once, and not when the rest is read."""
        blocks = details(self.selection, GRID.name, self.day)
        if (first := next(blocks, None)) is None:
            raise UsageError(f"there is no grid on {self.day}: it needs {GRID.needs}")
        self._estimators(first)
        return chain([first], blocks)

    def _estimators(self, block: xr.Dataset) -> list[str]:
        made = block.attrs["estimators"]
        if self.estimator not in (None, *made):
            raise UsageError(f"there is no '{self.estimator}' grid; choose from {', '.join(made)}")
        return [self.estimator] if self.estimator else made

    def _netcdf(self, blocks: Sequence[xr.Dataset]) -> bytes:
        maps = grid_maps(blocks, self._estimators(blocks[0]))
        maps["disturbed"] = ("time_s", np.concatenate([_disturbed(block) for block in blocks]))
        maps = maps.assign_coords(time_s=to_datetime64(maps["time_s"].values)).rename(time_s="time")
        maps["latitude_deg"].attrs["units"], maps["longitude_deg"].attrs["units"] = "degrees_north", "degrees_east"
        maps["state"].attrs |= {"flag_values": np.array(list(State), np.uint8), "flag_meanings": " ".join(_STATE_NAMES)}
        maps.attrs |= {"comment": _CAUTION, "simulated": int(self._simulated)}
        return bytes(maps.to_netcdf(engine="h5netcdf", encoding={name: {"zlib": True} for name in maps.data_vars}))

    def _ionex(self, blocks: Sequence[xr.Dataset]) -> bytes:
        usual = self.selection.about(GRID.name)["settings"]["user_estimator"]
        estimator = self._estimators(blocks[0])[0] if self.estimator else usual
        maps = grid_maps(blocks, [estimator]).isel(estimator=0)
        delay_m = maps["delay_m"]
        sigma_m = delay_m.copy(data=np.sqrt(GIVE_VARIANCE_M2[maps["give_indicator"].values])).where(delay_m.notnull())
        comments = [
            f"The {estimator} grid. RMS is the sigma of the GIVE. 9999 is not monitored, or not to be used.",
            _CAUTION,
            SIMULATED * self._simulated,
        ]
        return ionex_text(delay_m, sigma_m, SPACING_DEG, maps.attrs["shell_height_km"], comments)
