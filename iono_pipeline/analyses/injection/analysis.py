"""Validation and the user's view again, with a synthetic plume or front added to the supertruth."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.grid.withheld import Withheld, withheld_users
from iono_pipeline.analyses.injection.settings import InjectionSettings
from iono_pipeline.analyses.protection.analysis import protection_headline, protection_table
from iono_pipeline.analyses.protection.fixes import count_fixes, fix_product
from iono_pipeline.analyses.protection.settings import ProtectionSettings
from iono_pipeline.analyses.validation.analysis import NEEDS
from iono_pipeline.analyses.validation.errors import count_errors, error_product, validation_table
from iono_pipeline.analyses.validation.findings import validation_headline
from iono_pipeline.analyses.validation.settings import ValidationSettings
from iono_pipeline.columns import Array, starts, units_of
from iono_pipeline.gnss.geometry import obliquity, unit_vectors
from iono_pipeline.section import Section
from iono_pipeline.simulation.feature import Feature
from iono_pipeline.truth.supertruth import StationTruth

_KEPT_EVERY_S = 30


def feature_centre(block: Block, settings: InjectionSettings, grid: GridSettings) -> Array:
    """Its unit vector, which is NaN if no station's place is known."""
    if settings.centre_deg:
        return unit_vectors(*np.array(settings.centre_deg))
    sites = Network.of(block, grid, grid.user_margin_s(grid.every_estimator)).sites()[1]
    return sites[cdist(sites, sites).sum(axis=1).argmin()] if len(sites) else np.full(3, np.nan)


def injected(station: StationTruth, feature: Feature, centre: Array, shell_radius_km: float) -> StationTruth:
    samples = station.samples
    direction = unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
    added_m = np.nan_to_num(feature.vertical_delay_m(centre, direction, samples.time_s, shell_radius_km))
    return replace(station, samples=replace(samples, vertical_delay_m=samples.vertical_delay_m + added_m))


def _map(
    block: Block,
    settings: InjectionSettings,
    protection: ProtectionSettings,
    validation: ValidationSettings,
    grid: GridSettings,
) -> Partial:
    centre, radius_km, estimators = feature_centre(block, settings, grid), block.shell_radius_km, grid.every_estimator
    stations = [injected(station, settings, centre, radius_km) for station in block.stations]
    block = replace(block, stations=stations, shared={})  # what was fitted to the true delays does not hold for these
    network, parts, tracks = Network.of(block, grid, grid.user_margin_s(estimators)), [], []
    for users in withheld_users(block, network, grid, estimators, validation.folds, need_azimuth=True):
        if not len(users.rows):
            parts.append(users.nothing_tested().with_tallies(users.tallies))
            continue
        soundings = users.network.soundings
        added_m = settings.vertical_delay_m(centre, soundings.direction, soundings.time_s, radius_km)[users.rows]
        touched = {"used_samples_in_the_feature": np.count_nonzero(np.abs(added_m) > abs(settings.height_m) / 10)}
        parts.append(count_fixes(users, grid.user_estimator, protection.clock_orbit_sigma_m).with_tallies(touched))
        parts.append(count_errors(users, validation.least_elevation_deg).with_tallies(users.tallies))
        tracks.append(_tracks(users, added_m, grid.user_estimator))
    return replace(Partial.merge(parts), detail=xr.concat(tracks, "sample") if tracks else None)


def _tracks(withheld: Withheld, added_m: Array, estimator: str) -> xr.Dataset:
    """The withheld samples in slant metres. Of faster data, each track keeps its worst bounded in every 30 s."""
    network, corrections = withheld.network, withheld.corrections[estimator]
    users = network.soundings.take(withheld.rows)
    factor = obliquity(users.elevation_deg, network.shell_height_km)
    vertical = {"delay_m": users.delay_m, "added_m": added_m}
    vertical |= {"correction_m": corrections.delay_m, "sigma_m": corrections.sigma_m}
    columns = {"time_s": users.time_s, "station": users.station.astype(np.int32), "satellite": users.satellite}
    columns |= {name: (factor * values).astype(np.float32) for name, values in vertical.items()}
    keys = users.satellite, users.station, users.time_s // _KEPT_EVERY_S
    order = np.lexsort((-np.abs(corrections.delay_m - users.delay_m) / corrections.sigma_m, *keys))
    kept = order[starts(*(key[order] for key in keys))]
    variables = {name: ("sample", values[kept], units_of(name)) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"stations": list(network.station_names)})


def _finish(partial: Partial, _: InjectionSettings, __: Section, ___: Section, grid: GridSettings) -> xr.Dataset:
    return error_product(partial, grid.every_estimator).assign(fix_product(partial))


def _headline(product: xr.Dataset) -> list[str]:
    settings, touched = product.attrs["settings"], product.attrs["tallies"].get("used_samples_in_the_feature", 0)
    feature = f"an injected {settings['shape']} of {settings['height_m']:g} m"
    first, *others = *validation_headline(product), *protection_headline(product)
    return [f"with {feature}, met by {touched:,} samples: {first}", *(f"with {feature}: {line}" for line in others)]


INJECTION = Analysis(
    name="injection",
    version=2,
    settings=InjectionSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"injection": validation_table, "injection-protection": protection_table},
    headline=_headline,
    needs=NEEDS,
    uses=("protection", "validation", "grid"),
    margin_s=lambda *sections: sections[-1].user_margin_s(sections[-1].every_estimator),
    borrows=lambda *sections: sections[-1].borrowed_tables,
    opt_in="it adds a synthetic storm to the data",
    pooled=False,
    synthetic=True,
    oldest_partials=1,
)
