"""Which biases a track holds, and the table in which they are looked up."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from iono_pipeline.gnss.cross_correlation import satellite_signals
from iono_pipeline.gnss.signals import SATELLITE_NAMES, system_of
from iono_pipeline.truth.bias_evidence import Track


@dataclass(frozen=True)
class BiasKey:
    """`kind` is `receiver` or `satellite`. A GLONASS receiver has a further bias on each `channel`.

    `seen_by` is the instrument that asks for a satellite's bias. It is no part of the key's identity.
    """

    kind: str
    id: str
    system: str
    signals: str
    channel: int | None = None
    seen_by: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True)
class Bias:
    """First code minus second. `files` are the products that it came from."""

    bias_ns: float
    sigma_ns: float
    source: str
    files: tuple[str, ...] = ()


def instrument_id(receiver: str, instrument: int) -> str:
    """`ABCD` for the day's main instrument, and `ABCD/2` and so on for those that it was exchanged with."""
    return f"{receiver}/{instrument + 1}" if instrument else receiver


def keys_of(receiver: str, track: Track) -> list[BiasKey]:
    """The biases whose sum a track holds, under the codes that the receiver logged."""
    system, instrument = system_of(track.satellite), instrument_id(receiver, track.instrument)
    of_receiver = BiasKey("receiver", instrument, system, track.signals)
    keys = [
        BiasKey("satellite", SATELLITE_NAMES[track.satellite], system, track.signals, seen_by=instrument),
        of_receiver,
    ]
    return keys if track.channel is None else [*keys, replace(of_receiver, channel=track.channel)]


def as_measured(key: BiasKey, cross_correlating: Collection[str]) -> BiasKey:
    """The key of the bias that is really held: to a cross-correlating instrument, a satellite's C1-P2 is its P1-P2."""
    if key.kind != "satellite":
        return key
    signals = satellite_signals(key.system, key.signals, key.seen_by in cross_correlating)
    return BiasKey(key.kind, key.id, key.system, signals)


@dataclass(frozen=True, eq=False)
class BiasTable(Mapping[BiasKey, Bias]):
    """A day's biases. A key from `keys_of` gives the bias that its instrument really holds."""

    biases: Mapping[BiasKey, Bias]
    cross_correlating: Collection[str] = ()

    def __getitem__(self, key: BiasKey) -> Bias:
        return self.biases[as_measured(key, self.cross_correlating)]

    def __iter__(self) -> Iterator[BiasKey]:
        return iter(self.biases)

    def __len__(self) -> int:
        return len(self.biases)
