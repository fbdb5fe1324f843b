"""One receiver's day: from raw observations to levelled arcs of delay, still holding the hardware biases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.sampling import Grid, find_grid, on_day
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.truth.arcs import Arcs, kept_rows, levelled_arcs, thinned
from iono_pipeline.truth.bridges import Basis, bridge
from iono_pipeline.truth.extensions import extend
from iono_pipeline.truth.glimpses import Glimpses, find_glimpses
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.position import Position, choose_position
from iono_pipeline.truth.settings import ArcSettings, GeometrySettings
from iono_pipeline.truth.sky import Sky, fix_position, model_sky
from iono_pipeline.truth.slips.search import find_slips
from iono_pipeline.truth.slips.steps import Cut
from iono_pipeline.truth.spare_steps import spare_steps
from iono_pipeline.truth.tracks import build_tracks

# Data from this far into the neighbouring days let every test work across midnight.
MARGIN_S = 1200.0


class NoOrbitError(InputError):
    """No orbit covers any sample."""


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
    glimpses: Glimpses = field(default_factory=lambda: Glimpses.of_rows([]))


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
        np.unique(data.satellite[~choice.found & (on_day(data.time_s, ledger.day))])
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
    """Cut at slips, bridge losses of the second carrier, level at the full rate, and thin."""
    data, sky = located.data, located.sky
    slips = find_slips(data, sky, settings)
    spare = spare_steps(data, sky, slips)
    bridged = extend(data, slips, spare, bridge(data, slips, spare, settings), settings)
    measured = slips.steps.paired | (bridged.cut == 0)
    cuts = np.flatnonzero((bridged.cut > 0) & measured)
    for reason in Cut:
        ledger.add(f"cut_{reason.name.lower()}", data.time_s[cuts[bridged.cut[cuts] == reason]])

    epochs_s = data.epochs.time_s
    grid = find_grid(epochs_s[on_day(epochs_s, ledger.day)], settings.thin_to_s)
    every, code_noise_m = levelled_arcs(data, sky, slips, bridged, settings, ledger)
    rows = kept_rows(every, measured, data.epochs, grid, settings.min_arc_s, ledger)
    arcs = thinned(every, rows)
    ledger.add("kept", arcs.time_s)
    for basis in (Basis.SPARE_CARRIER, Basis.FIRST_CARRIER):
        ledger.add(f"steps_on_{basis.name.lower()}", arcs.time_s[arcs.step_basis == basis])
    _require(
        arcs.time_s, ledger, InputError(f"it has no arc of {settings.min_arc_s:g} s that can be checked for slips")
    )
    glimpses = find_glimpses(data, slips, spare, bridged, rows, grid, settings.steep_mm_s)
    return ReceiverDay(
        arcs, grid, located.position, located.signal_names, located.channels, code_noise_m, glimpses=glimpses
    )


def _require(time_s: Array, ledger: Ledger, error: InputError) -> None:
    if not (on_day(time_s, ledger.day)).any():
        raise error
