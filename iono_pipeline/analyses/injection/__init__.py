"""Validation and the user's view again, with a synthetic plume or front added to the supertruth."""

from dataclasses import replace

import numpy as np
import xarray as xr
from pydantic import Field, field_validator
from scipy.spatial.distance import cdist

from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.protection import ProtectionSettings, protection_headline, protection_table, unfit_for_a_fix
from iono_pipeline.analyses.protection.fixes import count_fixes, fix_product
from iono_pipeline.analyses.shape import Analysis, Block, Scope
from iono_pipeline.analyses.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.validation import (
    NEEDS,
    ValidationSettings,
    nothing_tested,
    validation_headline,
    validation_table,
)
from iono_pipeline.analyses.validation.errors import count_errors, error_product
from iono_pipeline.columns import Array, units_of
from iono_pipeline.gnss.geometry import obliquity, unit_vectors
from iono_pipeline.sbas.user import Corrections
from iono_pipeline.section import Section
from iono_pipeline.simulation.feature import Feature


class InjectionSettings(Feature):
    centre_deg: list[float] = Field(
        [], max_length=2, description="Latitude and longitude that it crosses. Without them, the most central station."
    )

    @field_validator("centre_deg")
    @classmethod
    def _a_place(cls, centre_deg: list[float]) -> list[float]:
        if centre_deg and (len(centre_deg) != 2 or abs(centre_deg[0]) > 90):
            raise ValueError("give a latitude and a longitude, as in [45,-76]")
        return centre_deg


def _centre(network: Network, settings: InjectionSettings) -> Array:
    if settings.centre_deg:
        return unit_vectors(*np.array(settings.centre_deg))
    sites = network.sites()[1]
    return sites[cdist(sites, sites).sum(axis=1).argmin()]


def _map(
    block: Block,
    settings: InjectionSettings,
    protection: ProtectionSettings,
    validation: ValidationSettings,
    grid: GridSettings,
) -> Partial:
    network = Network.of(block, grid, grid.margin_s(grid.every_estimator))
    tested, tallies = network.choose(unfit_for_a_fix(network, grid))
    if not tested.any():
        return nothing_tested(tallies)
    real, rows = network.soundings, np.flatnonzero(tested)
    added_m = settings.vertical_delay_m(_centre(network, settings), real.direction, real.time_s, block.shell_radius_km)
    network = replace(network, soundings=replace(real, delay_m=real.delay_m + added_m))
    corrections = network.ground.hold_out(network.soundings, tested, grid.every_estimator, validation.folds)
    high, used = real.elevation_deg[rows] >= validation.least_elevation_deg, corrections[grid.user_estimator]
    compared = {name: own.take(high) for name, own in corrections.items()}
    parts = [count_fixes(network, rows, used, protection.clock_orbit_sigma_m)]
    parts += [count_errors(network, rows[high], compared, block)] if high.any() else []
    touched = np.abs(added_m[rows]) > abs(settings.height_m) / 10
    tallies |= {"used_samples_in_the_feature": int(touched.sum())}
    return replace(Partial.merge(parts).with_tallies(tallies), detail=_tracks(network, rows, added_m[rows], used))


def _tracks(network: Network, rows: Array, added_m: Array, corrections: Corrections) -> xr.Dataset:
    """Every withheld sample, in slant metres."""
    users = network.soundings.take(rows)
    factor = obliquity(users.elevation_deg, network.shell_height_km)
    vertical = {"delay_m": users.delay_m, "added_m": added_m}
    vertical |= {"correction_m": corrections.delay_m, "sigma_m": corrections.sigma_m}
    columns = {"time_s": users.time_s, "station": users.station.astype(np.int32), "satellite": users.satellite}
    columns |= {name: (factor * values).astype(np.float32) for name, values in vertical.items()}
    variables = {name: ("sample", values, units_of(name)) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"stations": list(network.station_names)})


def _finish(partial: Partial, _: InjectionSettings, __: Section, ___: Section, grid: GridSettings) -> xr.Dataset:
    return error_product(partial, grid.every_estimator).assign(fix_product(partial))


def _headline(product: xr.Dataset) -> list[str]:
    settings, touched = product.attrs["settings"], product.attrs["tallies"].get("used_samples_in_the_feature", 0)
    feature = f"an injected {settings['shape']} of {settings['height_m']:g} m"
    return [
        f"with {feature}, met by {touched:,} samples: {validation_headline(product)[0]}",
        f"with {feature}: {protection_headline(product)[0]}",
    ]


INJECTION = Analysis(
    name="injection",
    version=1,
    settings=InjectionSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=SPATIAL_COLUMNS,
    map=_map,
    finish=_finish,
    tables={"injection": validation_table, "injection-protection": protection_table},
    headline=_headline,
    needs=NEEDS,
    uses=("protection", "validation", "grid"),
    margin_s=lambda *sections: sections[-1].margin_s(sections[-1].every_estimator),
    epoch_s=lambda *sections: sections[-1].interval_s,
    borrows=lambda *sections: sections[-1].loans,
    opt_in="it adds a synthetic storm to the data",
    pooled=False,
    synthetic=True,
)
