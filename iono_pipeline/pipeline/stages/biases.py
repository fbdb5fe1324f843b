"""A network-day's hardware biases."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Any

import xarray as xr

from iono_pipeline.gnss.code_biases import CodeBiases
from iono_pipeline.gnss.cross_correlation import cross_correlates
from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Failure, Stage, digest
from iono_pipeline.pipeline.stages.naming import number_instruments
from iono_pipeline.pipeline.stages.orbits import DayOrbits, load_orbits
from iono_pipeline.pipeline.stages.outcomes import Note, Step
from iono_pipeline.pipeline.stages.pieces import Piece
from iono_pipeline.pipeline.stages.receivers import Receiver, receiver_day
from iono_pipeline.pipeline.stages.schedule import DayInputs
from iono_pipeline.pipeline.stages.stations import Station
from iono_pipeline.store.units import Units
from iono_pipeline.truth.bias_evidence import EVIDENCE_COLUMNS, gather_evidence
from iono_pipeline.truth.bias_keys import Bias, BiasKey, BiasTable, instrument_id, keys_of
from iono_pipeline.truth.bias_products import BiasProduct, PublishedBiases, broadcast_biases
from iono_pipeline.truth.biases import CONTRADICTED, Rejection, network_biases
from iono_pipeline.truth.settings import BiasSettings


@dataclass(frozen=True)
class RejectedBias:
    """A receiver's published bias, the products that gave it, why it was not used, and the estimate that was."""

    id: str
    system: str
    signals: str
    reason: str
    files: Sequence[str]
    published_ns: float
    estimated_ns: float
    sigma_ns: float


@dataclass(frozen=True)
class BiasResult:
    """`digests` has a hash of the biases that each station holds, and `files` the products that gave any."""

    digests: Mapping[str, str]
    files: Sequence[str]
    rejected: Sequence[RejectedBias] = ()


@dataclass(frozen=True)
class DayBiases:
    """`unit` is blank if the day needs none, or if there was a `failure`."""

    unit: str = ""
    digests: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    failure: str = ""


def find_biases(
    executor: Executor, inputs: DayInputs, stations: Sequence[Station], orbits: DayOrbits, settings: BiasSettings
) -> DayBiases:
    receivers = {receiver.name: receiver for station in stations for receiver in station.receivers}
    if not receivers:
        return DayBiases()
    work = BIASES.work(
        inputs.day,
        {station.name: station.receiver_units for station in stations if station.receivers},
        [(piece.unit, piece.file_name) for piece in inputs.bias_products],
        orbits.tables,
        settings,
        [instrument for receiver in receivers.values() for instrument in _cross_correlating(receiver)],
        [name for name, receiver in receivers.items() if not _is_identified(receiver)],
    )
    (result,) = executor.run([work])
    notes = [note for receiver in receivers.values() for note in _instrument_notes(receiver)]
    if isinstance(result, Failure):
        return DayBiases(notes=notes, failure=f"the day's biases could not be found: {result.reason}")
    notes += [Note(piece.unit, "used") for piece in inputs.bias_products if piece.file_name in result.files]
    for rejected in result.rejected:
        notes += _rejection_notes(rejected, receivers[rejected.id], inputs.bias_products)
    return DayBiases(work.unit, result.digests, notes)


def _cross_correlating(receiver: Receiver) -> list[str]:
    """The ids of the receiver-day's instruments that cross-correlate."""
    lead: Counter[str] = Counter()  # samples under such a type, less those under any other
    for piece, number in zip(receiver.pieces, number_instruments(receiver.pieces, receiver.own_pieces), strict=True):
        if cross_correlates(piece.receiver_type):
            lead[instrument_id(receiver.name, number)] += piece.samples
        elif piece.receiver_type:
            lead[instrument_id(receiver.name, number)] -= piece.samples
    return sorted(instrument for instrument, samples in lead.items() if samples > 0)


def _instrument_notes(receiver: Receiver) -> Iterator[Note]:
    for piece in receiver.pieces:
        if cross_correlates(piece.receiver_type):
            remark = f"a {piece.receiver_type} cross-correlates, so its C1 and P2 take no P1-C1 bias"
            yield Note(piece.unit, "remark", remark, Step.INSTRUMENTS)


def _is_identified(receiver: Receiver) -> bool:
    """Whether a marker or a file name states the receiver's id, and does not merely begin with its letters."""
    stated = re.compile(rf"{re.escape(receiver.name)}(\d\d[A-Z]{{3}}|\d{{3}}[0A-X](\d\d)?)?([\s._-]|$)")
    texts = [text for piece in receiver.own_pieces for text in (piece.marker, piece.file_name)]
    return any(stated.match(text.upper()) for text in texts)


def _rejection_notes(rejected: RejectedBias, receiver: Receiver, products: Sequence[Piece]) -> list[Note]:
    """For the receiver's files and the products: that a published bias was replaced."""
    if rejected.reason == CONTRADICTED:
        why = "the data contradict it"
    else:
        why = f"{rejected.id} is only how the marker or file name begins; if it is that station, make it the marker"
    remark = (
        f"the {rejected.system} {rejected.signals} bias of {rejected.id} in {' and '.join(rejected.files)}, "
        f"{rejected.published_ns:.2f} ns, was replaced on {iso_day(receiver.day)} by an estimate of "
        f"{rejected.estimated_ns:.2f} ns (sigma {rejected.sigma_ns:.2f} ns), as {why}"
    )
    pieces = [*receiver.own_pieces, *(product for product in products if product.file_name in rejected.files)]
    return [Note(piece.unit, "remark", remark, Step.BIASES) for piece in pieces]


def _calibrate(
    units: Units,
    day: int,
    stations: Mapping[str, Mapping[str, str]],
    products: Sequence[tuple[str, str]],
    orbit_tables: Sequence[str],
    settings: BiasSettings,
    cross_correlating: Sequence[str],
    unidentified: Sequence[str],
) -> xr.Dataset:
    """The day's biases, as attributes. `margin_biases` are held only by samples of the neighbouring days.

    `stations` holds each one's receiver units by name, and `products` pairs of unit and file name.
    """
    receiver_units = {name: unit for receivers in stations.values() for name, unit in receivers.items()}
    stored = units.read_each(list(receiver_units.values()), EVIDENCE_COLUMNS)
    evidence = {
        name: gather_evidence(receiver_day(unit), day, settings)
        for name, unit in zip(receiver_units, stored, strict=True)
    }
    published = [broadcast_biases(load_orbits(units, orbit_tables).broadcast, day)]
    for unit, file in products:
        piece = units.read(unit)
        published.append(BiasProduct(piece.attributes["source"], file, CodeBiases(**piece.arrays)))
    groups = [list(receivers) for receivers in stations.values()]
    found = network_biases(
        evidence,
        groups,
        PublishedBiases(published, day),
        settings.map_interval_s,
        {*cross_correlating},
        {*unidentified},
    )
    biases = replace(found.table, biases={key: _rounded(bias) for key, bias in found.table.items()})
    # A station's truth is keyed by the biases that it holds, so it outlives changes elsewhere in the network.
    digests = {}
    for station, names in stations.items():
        track_keys = [keys_of(name, track) for name in names for track in evidence[name].tracks]
        digests[station] = digest([[biases[key] for key in keys] for keys in track_keys])
    rejections = [rejection for rejection in found.rejections if rejection.key in found.used]
    attributes = {
        "biases": [_row(key, bias) for key, bias in biases.items() if key in found.used],
        "margin_biases": [_row(key, bias) for key, bias in biases.items() if key not in found.used],
        "cross_correlating": list(cross_correlating),
        "rejected": [_rejection_row(rejection, biases[rejection.key]) for rejection in rejections],
        "digests": digests,
        "files": sorted({file for bias in biases.values() for file in bias.files}),
    }
    return xr.Dataset(attrs=attributes)


BIASES = Stage("biases", 2, _calibrate, BiasResult, forgiving=True)


def _rounded(bias: Bias) -> Bias:
    return replace(bias, bias_ns=round(bias.bias_ns, 3), sigma_ns=round(bias.sigma_ns, 3))


def _row(key: BiasKey, bias: Bias) -> dict[str, Any]:
    return {name: getattr(key, name) for name in ("kind", "id", "system", "signals", "channel")} | asdict(bias)


def _rejection_row(rejection: Rejection, estimate: Bias) -> dict[str, Any]:
    key, published = rejection.key, _rounded(rejection.published)
    values_ns = published.bias_ns, estimate.bias_ns, estimate.sigma_ns
    return asdict(RejectedBias(key.id, key.system, key.signals, rejection.reason, published.files, *values_ns))


def load_biases(units: Units, unit: str) -> Mapping[BiasKey, Bias]:
    """The biases in a unit of this stage, by the keys from `keys_of`. A worker keeps those of its last few days."""
    return _load(units, unit)


@lru_cache(maxsize=8)
def _load(units: Units, unit: str) -> Mapping[BiasKey, Bias]:
    attributes = units.read(unit).attributes
    biases = {
        BiasKey(row["kind"], row["id"], row["system"], row["signals"], row["channel"]): Bias(
            row["bias_ns"], row["sigma_ns"], row["source"], tuple(row["files"])
        )
        for row in [*attributes["biases"], *attributes.get("margin_biases", ())]
    }
    return BiasTable(biases, frozenset(attributes.get("cross_correlating", ())))
