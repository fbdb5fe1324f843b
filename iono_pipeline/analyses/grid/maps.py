"""The grids of several blocks as maps on one regular lattice."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from iono_pipeline.analyses.grid.detail import GRADIENTS, State
from iono_pipeline.columns import Array, units_of
from iono_pipeline.sbas.mask import SPACING_DEG
from iono_pipeline.sbas.message import GIVE_M, NOT_MONITORED

LATTICE = ("time_s", "latitude_deg", "longitude_deg")
_BLANK = {"give_indicator": NOT_MONITORED, "state": State.OUT_OF_REACH}


def decoded(detail: xr.Dataset, estimators: Sequence[str]) -> xr.Dataset:
    """The variables by epoch and point. A delay and GIVE that are not to be used are NaN, as the state says."""
    chosen = detail.isel(estimator=[detail.attrs["estimators"].index(name) for name in estimators])
    indicator, usable = chosen["give_indicator"], chosen["state"] != State.DO_NOT_USE
    names = [name for name in ("delay_m", "give_indicator", "state", "irregularity", *GRADIENTS) if name in chosen]
    return chosen[names].assign(
        delay_m=chosen["delay_m"].where(usable),
        give_m=indicator.copy(data=GIVE_M.astype(np.float32)[indicator.values]).where(usable),
    )


def grid_maps(blocks: Sequence[xr.Dataset], estimators: Sequence[str]) -> xr.Dataset:
    """Blocks' details on one 5° lattice. Longitudes run from 0 to 360 if that makes it narrower."""
    latitude_deg, longitude_deg = (np.concatenate([block[name].values for block in blocks]) for name in LATTICE[1:])
    west_deg = 0 if np.ptp(longitude_deg % 360) < np.ptp(longitude_deg) else -180
    latitudes, longitudes = (
        np.arange(degrees.min(), degrees.max() + 1, SPACING_DEG)
        for degrees in (latitude_deg, (longitude_deg - west_deg) % 360 + west_deg)
    )
    maps: dict[str, list[Array]] = {}
    for block in blocks:
        row = latitudes.searchsorted(block["latitude_deg"].values)
        column = longitudes.searchsorted((block["longitude_deg"].values - west_deg) % 360 + west_deg)
        for name, variable in decoded(block, estimators).items():
            shape = (*variable.shape[:-1], len(latitudes), len(longitudes))
            spread = np.full(shape, _BLANK.get(str(name), np.nan), variable.dtype)
            spread[..., row, column] = variable.values
            maps.setdefault(str(name), []).append(spread)
    variables = {
        name: (("estimator", *LATTICE)[-parts[0].ndim :], np.concatenate(parts, axis=-3), units_of(name))
        for name, parts in maps.items()
    }
    axes = np.concatenate([block["time_s"].values for block in blocks]), latitudes, longitudes
    coordinates = {name: (name, values, units_of(name)) for name, values in zip(LATTICE, axes, strict=True)}
    metadata = {"shell_height_km": blocks[0].attrs["shell_height_km"]}
    return xr.Dataset(variables, coordinates | {"estimator": np.array(estimators, object)}, metadata)
