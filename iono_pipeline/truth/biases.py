"""A network-day's hardware biases: published where they are known, estimated where they are not."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import SATELLITE_NAMES, system_of
from iono_pipeline.stats.running import robust_sigma
from iono_pipeline.truth.bias_evidence import BiasEvidence, MapSamples, Track
from iono_pipeline.truth.bias_products import BROADCAST, Published, PublishedBiases
from iono_pipeline.truth.stations import linked_groups
from iono_pipeline.truth.thin_shell import Equations, solve_biases

ESTIMATED = "estimated"
# Priors, for an unknown receiver, an unknown satellite, other codes on known bands, and a GLONASS channel.
_RECEIVER_NS, _SATELLITE_NS, _OTHER_CODES_NS, _CHANNEL_NS = 100.0, 10.0, 1.2, 3.0
# A broadcast delay stands unless the data contradict it, as they can for a new satellite.
_BROADCAST_NS = 0.001
_REGION_LINK_M, _REGION_STATIONS = 1.5e6, 12


@dataclass(frozen=True)
class BiasKey:
    """`kind` is `receiver` or `satellite`. A GLONASS receiver has a further bias on each `channel`."""

    kind: str
    id: str
    system: str
    signals: str
    channel: int | None = None


@dataclass(frozen=True)
class Bias:
    """First code minus second. `files` are the products that it came from."""

    bias_ns: float
    sigma_ns: float
    source: str
    files: tuple[str, ...] = ()


def keys_of(receiver: str, track: Track) -> list[BiasKey]:
    """The biases whose sum a track holds."""
    system = system_of(track.satellite)
    own = BiasKey(
        "receiver", f"{receiver}/{track.instrument + 1}" if track.instrument else receiver, system, track.signals
    )
    keys = [BiasKey("satellite", SATELLITE_NAMES[track.satellite], system, track.signals), own]
    return keys if track.channel is None else [*keys, replace(own, channel=track.channel)]


def network_biases(
    evidence: Mapping[str, BiasEvidence],
    stations: Sequence[Sequence[str]],
    published: PublishedBiases,
    map_interval_s: float,
) -> dict[BiasKey, Bias]:
    """Every bias that the receivers' tracks hold, and those of the other satellites on the same signals."""
    keys = dict.fromkeys(key for name in sorted(evidence) for t in evidence[name].tracks for key in keys_of(name, t))
    for system, signals in sorted({(key.system, key.signals) for key in keys}):
        names = [name for name in published.satellites(system) if published.find(name, system, signals)]
        keys |= dict.fromkeys(BiasKey("satellite", name, system, signals) for name in names)
    biases, priors_ns = {}, {}
    for key in keys:
        found = None if key.channel is not None else published.find(key.id, key.system, key.signals)
        biases[key], prior_ns = _starting_point(key, found)
        if prior_ns:
            priors_ns[key] = prior_ns
    if priors_ns:
        network = _Network(evidence, biases, list(priors_ns))
        leads = [network.lead(station) for station in stations]
        pairs = [
            (name, lead) for lead, station in zip(leads, stations, strict=True) for name in station if name != lead
        ]
        direct = [*(network.differences(*pair) for pair in pairs), _datum(biases, list(priors_ns))]
        solution = solve_biases(network.regions(leads), direct, np.array([*priors_ns.values()]), map_interval_s)
        for index, (key, prior_ns) in enumerate(priors_ns.items()):
            if prior_ns > _BROADCAST_NS or solution.contradicted[index]:
                start = biases[key]
                source = "+".join(dict.fromkeys([*start.source.split("+"), ESTIMATED]))
                sigma_ns = float(np.hypot(start.sigma_ns, solution.sigma[index]))
                biases[key] = Bias(start.bias_ns + solution.value[index], sigma_ns, source, start.files)
    _centre_on_satellites(biases)
    return biases


def _starting_point(key: BiasKey, found: Published | None) -> tuple[Bias, float]:
    """What is known of a bias, and the prior sigma of what remains to estimate (0 for nothing)."""
    if key.channel is not None:
        return Bias(0, 0, ESTIMATED), _CHANNEL_NS
    if found is None:
        return Bias(0, 0, ESTIMATED), _RECEIVER_NS if key.kind == "receiver" else _SATELLITE_NS
    known = Bias(found.bias_ns, found.sigma_ns, "+".join(found.sources), found.files)
    # IONEX and DCB files list every receiver under P1-P2, whichever code it tracks on the first band.
    by_convention = key.kind == "receiver" and "bias-sinex" not in found.sources and key.signals[-1] in "WP"
    if not (found.exact or by_convention):
        return known, _RECEIVER_NS if key.kind == "receiver" else _OTHER_CODES_NS
    return known, _BROADCAST_NS if BROADCAST in found.sources else 0


def _without_datum(biases: Mapping[BiasKey, Bias], sources: set[str]) -> list[list[BiasKey]]:
    """The keys of each system and pair of codes whose biases all come from `sources`."""
    groups = defaultdict(list)
    for key in biases:
        if key.channel is None:
            groups[key.system, key.signals].append(key)
    return [keys for keys in groups.values() if all(set(biases[key].source.split("+")) <= sources for key in keys)]


def _datum(biases: Mapping[BiasKey, Bias], unknowns: Sequence[BiasKey]) -> Equations:
    """Data give only the sum of a receiver's and a satellite's bias. Their split must not count as uncertainty."""
    groups = [{key for key in keys if key.kind == "satellite"} for keys in _without_datum(biases, {ESTIMATED})]
    design = np.array([[key in group for key in unknowns] for group in groups], float).reshape(-1, len(unknowns))
    return Equations(sparse.csr_array(design), np.zeros(len(groups)), np.full(len(groups), 0.1))


def _centre_on_satellites(biases: dict[BiasKey, Bias]) -> None:
    """Where no product sets the datum, make each system's satellites sum to zero, as the IGS does."""
    for keys in _without_datum(biases, {BROADCAST, ESTIMATED}):
        mean_ns = np.mean([biases[key].bias_ns for key in keys if key.kind == "satellite"])
        for key in keys:
            shift_ns = -mean_ns if key.kind == "satellite" else mean_ns
            biases[key] = replace(biases[key], bias_ns=float(biases[key].bias_ns + shift_ns))


class _Network:
    """Each receiver's samples, less the biases known so far, as linear functions of the unknown ones."""

    def __init__(
        self, evidence: Mapping[str, BiasEvidence], known: Mapping[BiasKey, Bias], unknowns: Sequence[BiasKey]
    ) -> None:
        column = {key: index for index, key in enumerate(unknowns)}
        self._evidence = evidence
        self._samples: dict[str, MapSamples] = {}
        self._track_design: dict[str, sparse.csr_array] = {}
        for name, own in evidence.items():
            design, known_m = np.zeros((len(own.tracks), len(unknowns))), np.zeros(len(own.tracks))
            for row, track in enumerate(own.tracks):
                keys, scale = keys_of(name, track), track.metres_per_ns
                known_m[row] = scale * sum(known[key].bias_ns for key in keys)
                design[row, [column[key] for key in keys if key in column]] = -scale
            self._samples[name] = replace(
                own.samples, slant_delay_m=own.samples.slant_delay_m + known_m[own.samples.track]
            )
            self._track_design[name] = sparse.csr_array(design)

    def regions(self, names: Sequence[str]) -> list[tuple[MapSamples, sparse.csr_array]]:
        """Nearby stations share maps, in groups small enough to keep the work linear in their number."""
        positions_m = np.array([self._evidence[name].position_m for name in names])
        regions = []
        for linked in linked_groups(positions_m, _REGION_LINK_M):
            for group in _halved(linked, positions_m):
                members = [names[index] for index in group]
                designs = [self._track_design[name][self._samples[name].track] for name in members]
                samples = MapSamples.concatenate([self._samples[name] for name in members])
                regions.append((samples, sparse.vstack(designs, format="csr")))
        return regions

    def differences(self, first: str, second: str) -> Equations:
        """Co-located receivers see the same delay, so each satellite measures their relative bias directly."""
        one, other = self._common(first, second)
        tracks, pair = np.unique(np.column_stack([one.track, other.track]), axis=0, return_inverse=True)
        variance = one.level_sigma_m**2 + other.level_sigma_m**2
        weight = np.bincount(pair, 1 / variance)
        return Equations(
            self._track_design[first][tracks[:, 0]] - self._track_design[second][tracks[:, 1]],
            np.bincount(pair, (one.slant_delay_m - other.slant_delay_m) / variance) / weight,
            np.sqrt(np.bincount(pair) / weight),
        )

    def lead(self, station: Sequence[str]) -> str:
        """The receiver that speaks for a station in the maps: the best levelled of those that agree with another."""

        def scatter_m(first: str, second: str) -> float:
            one, other = self._common(first, second)
            difference_m = one.slant_delay_m - other.slant_delay_m
            return robust_sigma(difference_m - np.median(difference_m)) if len(one) > 5 else np.inf

        nearest_m = {name: min((scatter_m(name, o) for o in station if o != name), default=0) for name in station}
        agreeing = [name for name in station if nearest_m[name] <= 2 * min(nearest_m.values()) + 0.2]
        return max(agreeing, key=lambda name: np.sum(1 / (self._samples[name].level_sigma_m ** 2 + 0.1**2)))

    def _common(self, first: str, second: str) -> tuple[MapSamples, MapSamples]:
        _, rows, other_rows = np.intersect1d(self._sample_keys(first), self._sample_keys(second), return_indices=True)
        return self._samples[first].take(rows), self._samples[second].take(other_rows)

    def _sample_keys(self, name: str) -> Array:
        satellites = np.array([track.satellite for track in self._evidence[name].tracks])
        return self._samples[name].time_s * 1000 + satellites[self._samples[name].track]


def _halved(indices: Array, positions_m: Array) -> list[Array]:
    if len(indices) <= _REGION_STATIONS:
        return [indices]
    longest = np.ptp(positions_m[indices], axis=0).argmax()
    halves = np.array_split(indices[np.argsort(positions_m[indices, longest], kind="stable")], 2)
    return [group for half in halves for group in _halved(half, positions_m)]
