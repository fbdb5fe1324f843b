"""Every sample of a block as a user, corrected from the grid last broadcast without its station."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from itertools import pairwise

import numpy as np

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.spatial import usable_samples
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.columns import Array
from iono_pipeline.sbas.holdout import HoldOut, Schedule, Users
from iono_pipeline.sbas.user import Corrections
from iono_pipeline.truth.supertruth import Supertruth

BUILT = "samples_on_days_that_built_the_threat_table"
SAME_STORM = "samples_of_a_storm_that_built_the_threat_table"
NO_QUIET_TABLE = "used_samples_in_quiet_times_that_the_threat_table_never_tried"
# At 30 s that is a whole block. Faster data are taken a part at a time, to bound memory.
_SAMPLES_AT_ONCE = 1_500_000


@dataclass(frozen=True, eq=False)
class Withheld:
    """The users of a stretch of time: `rows` of the samples in `network`, with each estimator's `corrections` and
    the storm state of the grid that gave them. `tallies` say which samples were left out."""

    network: Network
    rows: Array
    corrections: Mapping[str, Corrections]
    disturbed: Array
    tallies: dict[str, int]

    def nothing_tested(self) -> Partial:
        """The partial without any `rows`. If that is for the threat table's sake, there is a product to say so."""
        return Partial(sums={(BUILT,): self.tallies[BUILT] + self.tallies[SAME_STORM]})


def withheld_users(
    block: Block, network: Network, grid: GridSettings, estimators: list[str], folds: int, need_azimuth: bool = False
) -> Iterator[Withheld]:
    """The block's users in order of time. `network` is the same block at the grid's epochs, with its margin."""
    samples = sum(np.count_nonzero(_within(station.samples, block)) for station in block.stations)
    parts = math.ceil(samples / _SAMPLES_AT_ONCE)
    hold_out = None
    for start_s, end_s in pairwise(np.linspace(block.start_s, block.end_s, max(parts, 1) + 1)):
        users = _every_sample(replace(block, start_s=start_s, end_s=end_s), network, grid)
        tested, tallies = users.choose(_unfit_to_test(users, grid, need_azimuth))
        rows = np.flatnonzero(tested)
        if not len(rows):
            yield Withheld(users, rows, {}, np.zeros(0, bool), tallies)
            continue
        hold_out = hold_out or _hold_out(block, network, estimators, folds)
        found = users.found.samples
        asking = Users(found.time_s, users.found.station, found.ipp_lat_deg, found.ipp_lon_deg).take(rows)
        disturbed = hold_out.disturbed[hold_out.schedule.rows(asking)]
        if network.lacks_quiet_table:
            tallies[NO_QUIET_TABLE] = int(np.count_nonzero(~disturbed))
        yield Withheld(users, rows, hold_out.correct(asking), disturbed, tallies)


def _unfit_to_test(users: Network, grid: GridSettings, need_azimuth: bool) -> dict[str, Array | bool]:
    """The reasons why a sample cannot stand for a user."""
    reasons: dict[str, Array | bool] = {
        "samples_of_too_few_stations": users.station_count <= grid.least_stations,
        BUILT: users.built_the_table,
        SAME_STORM: users.same_storm_as_the_table,
        "samples_without_sight_line": ~users.has_sight_line,
    }
    if need_azimuth:
        reasons["samples_without_azimuth"] = np.isnan(users.found.samples.azimuth_deg)
    return reasons


def _within(samples: Supertruth, block: Block) -> Array:
    return (samples.time_s >= block.start_s) & (samples.time_s < block.end_s)


def _every_sample(block: Block, network: Network, grid: GridSettings) -> Network:
    """The network with the usable samples of the block, whenever they were taken, in place of those at its epochs."""
    found = usable_samples(block, grid, epoch_s=None)
    tallies = found.tallies | dict.fromkeys(network.fallbacks, len(found.samples))
    return replace(network, found=found, counted=np.ones(len(found.samples), bool), tallies=tallies)


def _hold_out(block: Block, network: Network, estimators: list[str], folds: int) -> HoldOut:
    """The grids without each fold. Those that another analysis of the block has fitted are not fitted again.

    It may have looked further back, for the sake of other estimators, but that changes no user's correction.
    """
    ground, delays_m = network.ground, network.soundings.delay_m[network.counted]
    threats = ground.threats and np.array(astuple(ground.threats)).tobytes()
    key = HoldOut, block.start_s, block.end_s, folds, ground.settings.model_dump_json(), threats, delays_m.tobytes()
    fitted: HoldOut | None = block.shared.get(key)
    if fitted is None or not fitted.broadcasts.keys() >= set(estimators):
        fitted = block.shared[key] = _fitted(block, network, estimators, folds)
    return replace(fitted, broadcasts={name: fitted.broadcasts[name] for name in estimators})


def _fitted(block: Block, network: Network, estimators: list[str], folds: int) -> HoldOut:
    def users() -> Iterator[Users]:
        for number, station in enumerate(sorted(block.stations, key=lambda station: station.station)):
            samples = station.samples
            located = _within(samples, block) & np.isfinite(samples.ipp_lat_deg + samples.ipp_lon_deg)
            numbers = np.full(len(samples), number)
            yield Users(samples.time_s, numbers, samples.ipp_lat_deg, samples.ipp_lon_deg).take(located)

    schedule = Schedule.covering(block.start_s, block.end_s, min(folds, len(block.stations)), network.ground.settings)
    return HoldOut.of(network.ground, network.soundings, schedule, users(), estimators)
