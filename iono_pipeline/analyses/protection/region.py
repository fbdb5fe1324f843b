"""Where and how often each service is available, for users on a lattice under the whole network's grid."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.listing import sums_of
from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.sbas.availability import predict_fixes, satellite_positions_km
from iono_pipeline.sbas.mask import within_reach
from iono_pipeline.sbas.position import VERTICAL_LIMITS_M

USER_STEP_DEG = 2.5
# A user needs four corrected lines of sight, so none is served much further than this from a monitored grid point.
_REACH_RAD = np.radians(5)


def count_availability(network: Network, estimator: str, every_s: int, clock_orbit_sigma_m: float) -> Partial:
    """How often each service is available at each place.

    At each mapped epoch, users hold the grid last broadcast. An epoch is not mapped if that grid had no data.
    """
    ground, soundings, mask = network.ground, network.soundings, network.ground.mask(network.soundings)
    epochs_s = network.epochs_s[network.epochs_s % every_s == 0]
    epochs_s = epochs_s[np.isin(ground.settings.last_broadcast_s(epochs_s), soundings.time_s)]
    sent_s = ground.settings.last_broadcast_s(epochs_s)
    broadcast = ground.grids(soundings, mask, sent_s, [estimator]).broadcasts[estimator]
    step = USER_STEP_DEG
    latitude_deg, longitude_deg = np.mgrid[step / 2 - 90 : 90 : step, step / 2 - 180 : 180 : step].reshape(2, -1)
    users = unit_vectors(latitude_deg, longitude_deg)
    near = np.flatnonzero(within_reach(users, mask.direction, _REACH_RAD))
    available = np.zeros((len(VERTICAL_LIMITS_M), len(users)), int)
    for epoch, time_s in enumerate(epochs_s):
        served = near[within_reach(users[near], mask.direction[broadcast.monitored[epoch]], _REACH_RAD)]
        satellites_km = satellite_positions_km(soundings.take(soundings.rows_at(time_s)), ground.shell_radius_km)
        fixes = predict_fixes(
            broadcast, epoch, satellites_km, users[served], ground.shell_radius_km, clock_orbit_sigma_m
        )
        available[:, served] += [fixes.available(limit_m) for limit_m in VERTICAL_LIMITS_M.values()]
    sums: dict[Key, int] = {
        ("available", float(latitude_deg[user]), float(longitude_deg[user]), service): int(counts[user])
        for service, counts in zip(VERTICAL_LIMITS_M, available, strict=True)
        for user in np.flatnonzero(counts)
    }
    return Partial(sums=sums | {("mapped_epochs",): len(epochs_s)})


def availability_listing(partial: Partial) -> pd.DataFrame:
    """The availability by place and service. A place and service that are not listed were never available."""
    table = sums_of(partial, "available", ["latitude_deg", "longitude_deg", "service", "available"])
    epochs = partial.sums.get(("mapped_epochs",), 0)
    return table.assign(epochs=epochs, availability=np.round(table["available"].to_numpy(float) / epochs, 6))
