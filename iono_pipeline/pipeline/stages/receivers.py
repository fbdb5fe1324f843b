"""A receiver-day: its levelled arcs, and the count of all that was left out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from iono_pipeline.errors import InputError
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.sampling import Grid, distinct
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Failure, Stage, Work, as_attributes, as_record
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.missing_inputs import MissingChannels, missing_channels
from iono_pipeline.pipeline.stages.naming import number_instruments
from iono_pipeline.pipeline.stages.orbits import DayOrbits, load_orbits
from iono_pipeline.pipeline.stages.outcomes import Note, Step, heavy_loss
from iono_pipeline.pipeline.stages.pieces import Piece, observations_of
from iono_pipeline.pipeline.stages.schedule import DayInputs
from iono_pipeline.store.encoding import FAST
from iono_pipeline.store.schema import table_dataset
from iono_pipeline.store.units import Unit, Units
from iono_pipeline.truth.arcs import Arcs
from iono_pipeline.truth.glimpses import Glimpses
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.position import Position
from iono_pipeline.truth.receiver import MARGIN_S, NoOrbitError, ReceiverDay, locate, make_arcs
from iono_pipeline.truth.settings import ArcSettings, GeometrySettings

# A day that holds less of a file than this, such as its closing midnight epoch, does not decide the file's status.
_MINOR_SHARE = 0.01
_ORBIT_GAP_SHARE = 0.1
_UNEXPECTED_LOSSES = ("no_signal_pair", "stray_time", "short_arc", "no_code")
# Good to 0.02 mm and 0.00003 degree; the delay itself keeps every digit.
_SINGLE_PRECISION = (
    *("elevation_deg", "azimuth_deg", "level_sigma_m"),
    *("code_delay_m", "divergence_m", "third_step_m", "range_jump_m"),
)


@dataclass(frozen=True)
class ReceiverResult:
    """`counts` are the day's samples by the reasons of `truth.ledger`; `observed` counts the margins too.

    With a `refusal` there are no arcs. `grid` is the sampling interval and its phase, in seconds.
    """

    counts: Mapping[str, int] = field(default_factory=dict)
    observed: int = 0
    refusal: str = ""
    no_orbits: bool = False
    grid: Sequence[int | float] = ()
    position_m: Sequence[float] = ()
    position_source: str = ""
    instruments: Sequence[int] = ()
    without_orbit: Sequence[str] = ()
    signals: Sequence[str] = ()
    signals_kept: Sequence[str] = ()
    channels: Sequence[tuple[int, int]] = ()
    code_noise_m: float | None = None

    def count(self, reason: str) -> int:
        return self.counts.get(reason, 0)


@dataclass(frozen=True)
class Receiver:
    """A receiver-day that has been processed. `refusal` says why it has no samples, if so.

    `pieces` includes those that only give margins. One that has `failed` has no unit.
    """

    name: str
    day: int
    pieces: Sequence[Piece]
    unit: str
    result: ReceiverResult
    missing_channels: MissingChannels
    refusal: str = ""
    failed: bool = False

    @property
    def own_pieces(self) -> list[Piece]:
        return [piece for piece in self.pieces if piece.day == self.day]

    def losses(self, reason: str, step: Step, station: str) -> list[Note]:
        """Notes of a loss, for each file that has a fair share of its samples in this receiver-day."""
        concerned = [piece for piece in self.own_pieces if piece.samples >= _MINOR_SHARE * piece.file_samples]
        return [Note(piece.unit, "loss", reason, step, station) for piece in concerned]


def process_receivers(executor: Executor, inputs: DayInputs, orbits: DayOrbits, settings: Settings) -> list[Receiver]:
    # Only what a receiver-day uses enters its key: not other receivers' positions, and not the shell.
    geometry = settings.geometry.model_copy(update={"positions_m": {}, "shell_height_km": 0})
    works: dict[str, Work[ReceiverResult]] = {}
    for name, pieces in inputs.receivers.items():
        todays = [piece for piece in pieces if piece.day == inputs.day]
        works[name] = RECEIVERS.work(
            inputs.day,
            [piece.unit for piece in pieces],
            number_instruments(pieces, todays),
            _given_position(todays, settings.geometry.positions_m.get(name)),
            orbits.tables,
            geometry,
            settings.arcs,
            unkeyed=([piece.unit for piece in pieces if piece.day != inputs.day],),
        )
    results = executor.run(list(works.values()))
    return [_receiver(name, works[name].unit, result, inputs) for name, result in zip(works, results, strict=True)]


def _given_position(pieces: Sequence[Piece], configured: Sequence[float] | None) -> tuple[str, Sequence[float]] | None:
    if configured:
        return "settings", configured
    stated = [piece for piece in pieces if any(piece.position_m)]
    return ("header", max(stated, key=lambda piece: piece.samples).position_m) if stated else None


def _receiver(name: str, unit: str, result: ReceiverResult | Failure, inputs: DayInputs) -> Receiver:
    day, pieces = inputs.day, inputs.receivers[name]
    if isinstance(result, Failure):
        return Receiver(name, day, pieces, unit, ReceiverResult(), MissingChannels(), result.reason, failed=True)
    # Pieces of older stores do not list their headers' channels, but the processing found them.
    channels = missing_channels(day, pieces, [*inputs.with_channel, *dict(result.channels)])
    receiver = Receiver(name, day, pieces, unit, result, channels)
    if not result.refusal:
        return receiver
    # A known cause is given in place of its effect.
    causes = [piece.fault for piece in receiver.own_pieces]
    if result.no_orbits:
        causes.append(f"no orbits for {inputs.orbit_advice}")
    elif not any(causes) and channels.samples < result.count("read") / 2:
        causes.append(result.refusal)
    return replace(receiver, refusal="; ".join(dict.fromkeys(filter(None, [*causes, channels.message]))))


def receiver_notes(receiver: Receiver, orbit_advice: str) -> Iterator[Note]:
    """What a receiver-day means for its files."""
    for loss in filter(None, _losses(receiver, orbit_advice)):
        yield from receiver.losses(loss, Step.RECEIVERS, receiver.name)
    if receiver.refusal:
        return
    remarks = [receiver.missing_channels.message] if receiver.missing_channels.samples else []
    if receiver.result.position_source == "code fix":
        remarks.append("position from a code fix, as the given one is missing or wrong")
    for piece in receiver.own_pieces:
        yield Note(piece.unit, "used")
        yield from (Note(piece.unit, "remark", remark, Step.RECEIVERS, receiver.name) for remark in remarks)


def _losses(receiver: Receiver, orbit_advice: str) -> Iterator[str]:
    if receiver.refusal:
        yield receiver.refusal
        return
    result = receiver.result
    share = result.count("no_orbit") / (result.count("read") - result.count("duplicate"))
    if share > _ORBIT_GAP_SHARE:
        yield f"no orbits for {share:.0%} of the samples of {orbit_advice}"
    if receiver.missing_channels.share_of_glonass > _ORBIT_GAP_SHARE:
        yield receiver.missing_channels.message
    yield heavy_loss(receiver.day, result.counts, "dropped", _UNEXPECTED_LOSSES, result.count("kept"))


def _near(piece: Unit, day: int) -> tuple[Observations, Sequence[tuple[int, int]]]:
    """The observations of a day and its margins, and the GLONASS channels."""
    table = observations_of(piece)
    near = np.abs(table.time_s - (day + 0.5) * DAY_S) <= DAY_S / 2 + MARGIN_S
    return table if near.all() else table.take(near), piece.attributes["channels"]


def _process(
    units: Units,
    day: int,
    pieces: Sequence[str],
    instruments: Sequence[int],
    position: tuple[str, Sequence[float]] | None,
    orbit_tables: Sequence[str],
    geometry: GeometrySettings,
    settings: ArcSettings,
    margins: Sequence[str],
) -> xr.Dataset:
    """The `source` of a sample is its place in `pieces`. Those that are `margins` are of the neighbouring days."""
    # A piece is read whole, so the margins are cut out before the day's own pieces take up memory.
    found = {piece: _near(units.read(piece), day) for piece in dict.fromkeys([*margins, *pieces])}
    channels = {satellite: channel for piece in pieces for satellite, channel in found[piece][1]}
    given = Position(np.array(position[1]), position[0]) if position else None
    ledger = Ledger(day)
    observed = sum(len(table) for table, _ in found.values())
    try:
        orbits = load_orbits(units, orbit_tables)
        # No name holds on to the observations here, so that `locate` can free them.
        located = locate([found.pop(piece)[0] for piece in pieces], given, orbits, channels, geometry, ledger)
        result = make_arcs(located, settings, ledger)
    except InputError as error:
        refused = ReceiverResult(dict(ledger.counts), observed, str(error), isinstance(error, NoOrbitError))
        return xr.Dataset(attrs=as_attributes(refused))
    summary = ReceiverResult(
        dict(ledger.counts),
        observed,
        grid=[result.grid.interval_s, result.grid.phase_s],
        position_m=result.position.ecef_m.tolist(),
        position_source=result.position.source,
        instruments=list(instruments),
        without_orbit=list(ledger.without_orbit),
        signals=list(result.signal_names),
        signals_kept=[result.signal_names[signals] for signals in distinct(result.arcs.signals)],
        channels=sorted(result.channels.items()),
        code_noise_m=result.code_noise_m,
    )
    arrays = result.arcs.arrays()
    arrays |= {name: arrays[name].astype(np.float32) for name in _SINGLE_PRECISION}
    dataset = table_dataset(arrays, as_attributes(summary))
    dataset["glimpses"] = ("glimpse", "glimpse_part"), np.column_stack([*result.glimpses.arrays().values()])
    dataset.encoding = FAST
    return dataset


RECEIVERS = Stage("receivers", 2, _process, ReceiverResult, "Receiver-days", forgiving=True)


def receiver_day(unit: Unit) -> ReceiverDay:
    """Columns that were not read, or that an earlier release did not store, are NaN."""
    result, absent = as_record(ReceiverResult, unit.attributes), np.broadcast_to(np.nan, len(unit.arrays["time_s"]))
    columns = {name: unit.arrays.get(name, absent) for name in Arcs.__dataclass_fields__}
    widened = {name: unit.arrays[name].astype(float) for name in _SINGLE_PRECISION if name in unit.arrays}
    return ReceiverDay(
        Arcs(**columns | widened),
        Grid(*result.grid),
        Position(np.array(result.position_m), result.position_source),
        tuple(result.signals),
        dict(result.channels),
        result.code_noise_m,
        tuple(result.instruments),
        Glimpses.of_rows(unit.arrays.get("glimpses", [])),
    )
