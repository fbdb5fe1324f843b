"""Every sample of a block as a user, corrected from the grid last broadcast without its station."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.spatial import SpatialSamples, unusable
from iono_pipeline.analyses.grid.network import Network, soundings_of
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
    parts = math.ceil(sum(len(station.samples) for station in block.stations) / _SAMPLES_AT_ONCE)
    hold_out = None
    for start_s, end_s in pairwise(np.linspace(block.start_s, block.end_s, max(parts, 1) + 1)):
        users = _every_sample(replace(block, start_s=start_s, end_s=end_s), network, grid)
        tested, tallies = users.choose(_unfit_to_test(users, grid, need_azimuth))
        rows = np.flatnonzero(tested)
        if not len(rows):
            yield Withheld(users, rows, {}, np.zeros(0, bool), tallies)
            continue
        hold_out = hold_out or _hold_out(block, network, estimators, folds)
        soundings = users.soundings.take(rows)
        disturbed = hold_out.disturbed[hold_out.schedule.rows(soundings)]
        if network.lacks_quiet_table:
            tallies[NO_QUIET_TABLE] = int(np.count_nonzero(~disturbed))
        yield Withheld(users, rows, hold_out.correct(soundings), disturbed, tallies)


def _unfit_to_test(users: Network, grid: GridSettings, need_azimuth: bool) -> dict[str, Array | bool]:
    """The reasons why a sample cannot stand for a user."""
    reasons: dict[str, Array | bool] = {
        "samples_of_too_few_stations": users.station_count <= grid.least_stations,
        BUILT: users.built_the_table,
        SAME_STORM: users.same_storm_as_the_table,
        "samples_without_sight_line": ~users.soundings.has_sight_line,
    }
    if need_azimuth:
        reasons["samples_without_azimuth"] = np.isnan(users.soundings.azimuth_deg)
    return reasons


def _within(samples: Supertruth, block: Block) -> Array:
    return (samples.time_s >= block.start_s) & (samples.time_s < block.end_s)


def _every_sample(block: Block, network: Network, grid: GridSettings) -> Network:
    """The network with the usable samples of the block, whenever they were taken, in place of those at its epochs."""
    stations = sorted(block.stations, key=lambda station: station.station)
    parts = [station.samples.take(_within(station.samples, block)) for station in stations]
    samples, station = Supertruth.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    usable, tallies = np.ones(len(samples), bool), {}
    for reason, failing in unusable(samples, grid).items():
        tallies[reason] = int(np.count_nonzero(usable & failing))
        usable &= ~failing
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(samples.time_s[rows], kind="stable")]
    found = SpatialSamples(
        samples.take(rows), station[rows], stations, tallies | {"samples_used": len(rows)}, block.strata, block.start_s
    )
    tallies = found.tallies | dict.fromkeys(network.fallbacks, len(rows))
    soundings = soundings_of(found, block.shell_radius_km)
    return replace(network, found=found, soundings=soundings, counted=np.ones(len(rows), bool), tallies=tallies)


def _hold_out(block: Block, network: Network, estimators: list[str], folds: int) -> HoldOut:
    def users() -> Iterator[Users]:
        for number, station in enumerate(sorted(block.stations, key=lambda station: station.station)):
            samples = station.samples
            located = _within(samples, block) & np.isfinite(samples.ipp_lat_deg + samples.ipp_lon_deg)
            numbers = np.full(len(samples), number)
            yield Users(samples.time_s, numbers, samples.ipp_lat_deg, samples.ipp_lon_deg).take(located)

    schedule = Schedule.covering(block.start_s, block.end_s, min(folds, len(block.stations)), network.ground.settings)
    return HoldOut.of(network.ground, network.soundings, schedule, users(), estimators)
