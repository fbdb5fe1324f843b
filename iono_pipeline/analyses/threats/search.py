"""Every deprivation scheme at every epoch of a block, reduced to counts and to each cell's worst case."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.partial import Key, Leaders, Partial
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.threats.settings import Scheme, ThreatSettings
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.sbas import schemes
from iono_pipeline.sbas.deprivation import Cases, Scene, Threats
from iono_pipeline.sbas.neighbourhoods import Spread
from iono_pipeline.sbas.planes import fit_planes, krige
from iono_pipeline.sbas.threats import threat_cells, threat_rows

# Threats are rounded to this many decimals of m², so that the last bit of a sum never picks the worst case.
_DECIMALS = 8
DISTURBED_EPOCHS: Key = ("disturbed_epochs",)


def search(network: Network, settings: ThreatSettings) -> Partial:
    ground, soundings = network.ground, network.soundings
    mask, sparse = ground.mask(soundings), _sparse_stations(network, settings)
    fit, sums, worst = krige if settings.estimator == "kriging" else fit_planes, Counter[Key](), []
    quiet_without, sparse_quiet = _quiet_times(network, sparse)
    for epoch, time_s in enumerate(network.epochs_s):
        rows = soundings.rows_at(time_s)
        scene = Scene(ground, soundings.take(rows), mask)
        for scheme in dict.fromkeys(settings.schemes):
            outcomes = [
                outcome for cases in _cases(scheme, scene, settings, sparse) for outcome in scene.trials(cases, fit)
            ]
            sums["scheme", scheme, "not_monitored"] += sum(outcome.not_monitored for outcome in outcomes)
            sums["scheme", scheme, "tripped"] += sum(outcome.tripped for outcome in outcomes)
            threats = Threats.concatenate([outcome.threats for outcome in outcomes])
            if len(threats):
                quiet = quiet_without[scene.soundings.station[threats.sounding], epoch]
                if scheme == "sparse":
                    quiet = np.full(len(threats), sparse_quiet[epoch])
                worst.append(_reduced(threats, quiet, scene, scheme, rows.start, sums))
    sums["epochs",] = len(network.epochs_s)
    sums[DISTURBED_EPOCHS] = int(ground.watch.disturbed(network.epochs_s, ground.settings).sum())
    return Partial(sums=dict(sums), leaders={"worst": _leaders(network, worst)} if worst else {})


def _quiet_times(network: Network, sparse: Array) -> tuple[Array, Array]:
    """Whether the storm state is quiet: without each station, by station and epoch; and in the sparse network.

    A withheld sample stands for a user, whose own receiver would have raised no alarm.
    """
    ground, epochs_s, stations = network.ground, network.epochs_s, np.arange(len(network.station_names))

    def quiet(kept: Array) -> Array:
        return ~ground.watch.keeping(kept).disturbed(epochs_s, ground.settings)

    return np.array([quiet(stations != station) for station in stations]), quiet(np.isin(stations, sparse))


def _sparse_stations(network: Network, settings: ThreatSettings) -> Array:
    if settings.sparse_stations:
        return np.flatnonzero(np.isin(network.station_names, [name.upper() for name in settings.sparse_stations]))
    stations, sites = network.sites()
    return stations[schemes.thinned(sites, settings.sparse_km, network.ground.shell_radius_km)]


def _cases(scheme: Scheme, scene: Scene, settings: ThreatSettings, sparse: Array) -> Iterator[Cases]:
    match scheme:
        case "station":
            yield from schemes.single_stations(scene)
        case "ring":
            count = max(int(scene.settings.reach_km // settings.ring_km), 1)
            yield schemes.rings(scene, [settings.ring_km * (ring + 1) for ring in range(count)])
        case "sector":
            yield schemes.sectors(scene, settings.sectors)
        case "malicious":
            yield from schemes.malicious(scene, settings.most_removed)
        case "sparse":
            yield schemes.sparse_network(scene, sparse)


def _reduced(
    threats: Threats, quiet: Array, scene: Scene, scheme: str, first_row: int, sums: Counter[Key]
) -> dict[str, Array]:
    """The worst of each cell and storm state, where `quiet` marks the trials in quiet times. It adds to `sums`."""
    cell = threat_cells(Spread(threats.radius_km, threats.offset), threat_rows(scene.settings.radius_km))
    variance_m2 = np.round(threats.variance_m2, _DECIMALS)
    sums.update({("cell", place): count for place, count in Counter(cell.tolist()).items()})
    sums.update({("quiet_cell", place): count for place, count in Counter(cell[quiet].tolist()).items()})
    sums["scheme", scheme, "quiet"] += len(cell)
    sums["scheme", scheme, "threats"] += int((variance_m2 > 0).sum())
    order = np.lexsort((-variance_m2, quiet, cell))
    kept = order[starts(cell[order], quiet[order])]
    return {
        "cell": cell[kept],
        "scheme": np.full(len(kept), scheme, object),
        "in_quiet_time": quiet[kept],
        "variance_m2": variance_m2[kept],
        "row": threats.sounding[kept] + first_row,
        "error_m": np.round(threats.error_m[kept], 6),
        "igp_lat_deg": scene.points.latitude_deg[threats.point[kept]],
        "igp_lon_deg": scene.points.longitude_deg[threats.point[kept]],
    }


def _leaders(network: Network, worst: list[dict[str, Array]]) -> Leaders:
    """Rows rise with time, so of equal threats the earliest counts, here and in any later merge."""
    group = ["cell", "scheme", "in_quiet_time"]
    table = pd.DataFrame({name: np.concatenate([part[name] for part in worst]) for name in worst[0]})
    table = Leaders.merge([Leaders(table, "variance_m2", 1, group)]).rows
    rows = table.pop("row").to_numpy()
    table.insert(0, "time", [iso_time(time_s) for time_s in network.soundings.time_s[rows]])
    return Leaders(table.assign(**network.found.origins(rows)), "variance_m2", 1, group)
