"""One receiver's day: from raw observations to levelled arcs of delay, still holding the hardware biases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.errors import InputError
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, Grid, day_of, find_grid, local_interval_s
from iono_pipeline.gnss.signals import L1_HZ, SATELLITE_NAMES
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.levelling import elevation_sine, guess_missing_levels, level_arcs, wild_code
from iono_pipeline.truth.position import Position, choose_position
from iono_pipeline.truth.settings import ArcSettings, GeometrySettings
from iono_pipeline.truth.sky import Sky, fix_position, model_sky
from iono_pipeline.truth.slips import Slips, find_slips
from iono_pipeline.truth.slips.steps import Cut
from iono_pipeline.truth.tracks import Measurements, build_tracks

# Data from this far into the neighbouring days let every test work across midnight.
MARGIN_S = 1200.0


class NoOrbitError(InputError):
    """No orbit covers any sample."""


@dataclass(frozen=True, eq=False)
class Arcs(Columns):
    """Levelled samples on a grid, sorted by satellite and time.

    `code_delay_m` and `divergence_m` are independent witnesses of `slant_delay_m`. The divergence is
    (code - carrier)/2 on the first signal alone, shifted onto the delay in each arc.
    """

    time_s: Array
    satellite: Array
    arc: Array
    signals: Array
    source: Array
    elevation_deg: Array
    azimuth_deg: Array
    slant_delay_m: Array
    level_sigma_m: Array
    code_delay_m: Array
    divergence_m: Array


@dataclass(frozen=True, eq=False)
class ReceiverDay:
    """`arcs` includes the margins. `signal_names` spells out `arcs.signals`.

    If the receiver was exchanged, `instruments` numbers the one that made each source, with 0 for the day's main one.
    """

    arcs: Arcs
    grid: Grid
    position: Position
    signal_names: tuple[str, ...]
    channels: Mapping[int, int]
    code_noise_m: float | None
    instruments: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Located:
    """The measurements above the mask that have an orbit, with their geometry."""

    data: Measurements
    sky: Sky
    position: Position
    signal_names: tuple[str, ...]
    channels: Mapping[int, int]


def locate(
    files: Sequence[Observations],
    position: Position | None,
    orbits: Orbits,
    channels: Mapping[int, int],
    geometry: GeometrySettings,
    ledger: Ledger,
) -> Located:
    """Every sample of the ledger's day is either kept or counted in it, even when InputError is raised."""
    channels = {**orbits.broadcast.channels(), **channels}
    tracks = build_tracks(files, channels, ledger)
    data, signal_names = tracks.measurements, tracks.signal_names
    del files, tracks  # at 1 Hz they are half of a worker's memory
    _require(data.time_s, ledger, InputError("it has no satellite with code and carrier on two frequencies"))

    choice = orbits.choose(data.satellite, data.time_s)
    ledger.add("no_orbit", data.time_s[~choice.found])
    ledger.without_orbit = SATELLITE_NAMES[
        np.unique(data.satellite[~choice.found & (day_of(data.time_s) == ledger.day)])
    ].tolist()
    _require(data.time_s[choice.found], ledger, NoOrbitError("no orbits"))
    rows = ledger.keep(choice.healthy | geometry.use_unhealthy, data.time_s, "unhealthy")
    rows = rows[choice.found[rows]]
    ledger.add("unhealthy_kept", data.time_s[rows[~choice.healthy[rows]]])
    if len(rows) < len(data):
        data, choice = data.take(rows), choice.take(rows)
    _require(data.time_s, ledger, InputError("all its satellites are marked unhealthy"))

    try:
        position = choose_position(position, fix_position(data, orbits, choice), geometry.position_tolerance_m)
    except InputError:
        ledger.add("no_position", data.time_s)
        raise
    sky = model_sky(data, orbits, choice, position.ecef_m)
    rows = ledger.keep(sky.elevation_deg >= geometry.elevation_mask_deg, data.time_s, "below_mask")
    data, sky = data.take(rows), sky.take(rows)
    _require(data.time_s, ledger, InputError("all its satellites are below the elevation mask"))
    return Located(data, sky, position, signal_names, channels)


def make_arcs(located: Located, settings: ArcSettings, ledger: Ledger) -> ReceiverDay:
    """Cut at slips, level, and thin."""
    data, sky = located.data, located.sky
    slips = find_slips(data, sky, settings)
    for reason in Cut:
        if reason is not Cut.NONE:
            ledger.add(f"cut_{reason.name.lower()}", data.time_s[slips.cut == reason])
    epochs_s = data.epochs.time_s
    grid = find_grid(epochs_s[day_of(epochs_s) == ledger.day], settings.thin_to_s)
    arcs, code_noise_m = _levelled(data, sky, slips, grid, settings, ledger)
    ledger.add("kept", arcs.time_s)
    _require(
        arcs.time_s, ledger, InputError(f"it has no arc of {settings.min_arc_s:g} s that can be checked for slips")
    )
    return ReceiverDay(arcs, grid, located.position, located.signal_names, located.channels, code_noise_m)


def _require(time_s: Array, ledger: Ledger, error: InputError) -> None:
    if not (day_of(time_s) == ledger.day).any():
        raise error


def _levelled(
    data: Measurements, sky: Sky, slips: Slips, grid: Grid, settings: ArcSettings, ledger: Ledger
) -> tuple[Arcs, float | None]:
    """Level at the full rate, then thin."""
    arc = np.cumsum(slips.cut > 0, dtype=np.int32) - 1
    code_m, carrier_m = data.code_delay_m, data.carrier_delay_m
    range_error_m = data.ionosphere_free(data.first_code_m, data.second_code_m) - sky.path_m
    sine = elevation_sine(sky.elevation_deg)
    wild = wild_code(data.satellite, data.epochs, range_error_m, sine)
    ledger.add("wild_code", data.time_s[wild])
    offsets_m = np.where(wild, np.nan, code_m - carrier_m)
    levels = level_arcs(arc, data.time_s, offsets_m, sine, settings.multipath_time_s)
    levels = guess_missing_levels(levels, arc, data.epochs, carrier_m, sky.elevation_deg)
    delay_m = carrier_m + levels.offset_m
    divergence_m = (data.first_code_m - data.first_carrier_m + slips.clock_jumps_m) / 2 * (data.first_hz / L1_HZ) ** 2
    divergence_m += level_arcs(arc, data.time_s, delay_m - divergence_m, sine, 1).offset_m
    firsts = np.flatnonzero(starts(arc))
    span_s = np.maximum.reduceat(data.time_s, firsts) - data.time_s[firsts]

    time_s = grid.snap(data.time_s)
    miss_s = np.abs(data.time_s - time_s)
    # Above 10 Hz several samples are within the tolerance of one grid time.
    slots = np.flatnonzero(starts(data.satellite, time_s))
    nearest = miss_s == np.repeat(np.minimum.reduceat(miss_s, slots), np.diff(slots, append=len(time_s)))
    nearest[nearest] = starts(data.satellite[nearest], time_s[nearest])
    faster = local_interval_s(data.epochs.time_s).min() < grid.interval_s
    rows = ledger.keep(nearest & (miss_s <= GRID_TOLERANCE_S), data.time_s, "thinned" if faster else "stray_time")
    rows = rows[ledger.keep(span_s[arc[rows]] >= settings.min_arc_s - GRID_TOLERANCE_S, time_s[rows], "short_arc")]
    rows = rows[ledger.keep(np.isfinite(delay_m[rows]), time_s[rows], "no_code")]
    arcs = Arcs(
        time_s,
        data.satellite,
        arc,
        data.signals,
        data.source,
        sky.elevation_deg,
        sky.azimuth_deg,
        delay_m,
        levels.sigma_m,
        code_m,
        divergence_m,
    )
    return arcs.take(rows), levels.code_noise_m
