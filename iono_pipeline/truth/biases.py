"""A network-day's hardware biases: published where they are known and the data agree, and otherwise estimated."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from iono_pipeline.gnss.cross_correlation import satellite_signals
from iono_pipeline.truth.bias_evidence import BiasEvidence
from iono_pipeline.truth.bias_keys import Bias, BiasKey, BiasTable, as_measured, keys_of
from iono_pipeline.truth.bias_network import NetworkEquations
from iono_pipeline.truth.bias_products import BROADCAST, Published, PublishedBiases
from iono_pipeline.truth.thin_shell import Equations, Priors, Solution, solve_biases

__all__ = ["Bias", "BiasKey", "NetworkBiases", "Rejection", "keys_of", "network_biases"]

ESTIMATED = "estimated"
CONTRADICTED, UNIDENTIFIED = "contradicted", "id in doubt"
# Priors, for an unknown receiver, an unknown satellite, other codes on known bands, and a GLONASS channel.
_RECEIVER_NS, _SATELLITE_NS, _OTHER_CODES_NS, _CHANNEL_NS = 100.0, 10.0, 1.2, 3.0
# A broadcast delay stands unless the data contradict it, as they can for a new satellite. This is its prior meanwhile.
_BROADCAST_NS = 3.0
# A satellite's bias depends this much on the make of receiver, which no number of samples averages out.
_BY_MAKE_NS = 0.2


@dataclass(frozen=True)
class Rejection:
    """A published receiver bias that an estimate replaced. `reason` is `CONTRADICTED` or `UNIDENTIFIED`."""

    key: BiasKey
    published: Bias
    reason: str


@dataclass(frozen=True, eq=False)
class NetworkBiases:
    """`table` has every bias that a track holds. Those in `used` are held by a sample of the day itself."""

    table: BiasTable
    used: frozenset[BiasKey]
    rejections: tuple[Rejection, ...]


@dataclass(frozen=True)
class _Start:
    """What is known of a bias, and the prior sigma of what remains (0 for nothing). A `claim` is tested first."""

    bias: Bias
    prior_ns: float
    claim: bool = False


def network_biases(
    evidence: Mapping[str, BiasEvidence],
    stations: Sequence[Sequence[str]],
    published: PublishedBiases,
    map_interval_s: float,
    cross_correlating: Collection[str] = (),
    unidentified: Collection[str] = (),
) -> NetworkBiases:
    """The biases that the receivers' tracks hold.

    `cross_correlating` names instruments. `unidentified` names the receivers whose id is too weak to look them up by.
    """
    held = {
        name: [[as_measured(key, cross_correlating) for key in keys_of(name, track)] for track in evidence[name].tracks]
        for name in sorted(evidence)
    }
    counts: Counter[BiasKey] = Counter()
    for name, tracks in held.items():
        for keys, count in zip(tracks, evidence[name].counts.tolist(), strict=True):
            counts.update(dict.fromkeys(keys, count))

    starts = _starts(counts, published, cross_correlating)
    rejections = []
    for key, start in starts.items():
        if key.kind == "receiver" and key.id in unidentified and start.bias.source != ESTIMATED:
            rejections.append(Rejection(key, start.bias, UNIDENTIFIED))
            starts[key] = _Start(Bias(0, 0, ESTIMATED), _RECEIVER_NS)

    biases = {key: start.bias for key, start in starts.items()}
    groups = _datum_groups(biases, cross_correlating)
    unknowns = {key: start for key, start in starts.items() if start.prior_ns}
    if unknowns:
        network = NetworkEquations(evidence, held, biases, list(unknowns))
        solution = _solve(network, stations, unknowns, _datum(biases, groups, list(unknowns)), map_interval_s)
        for index, (key, start) in enumerate(unknowns.items()):
            if solution.upheld[index]:
                continue
            known = start.bias
            if start.claim and key.kind == "receiver":
                rejections.append(Rejection(key, known, CONTRADICTED))
                known = Bias(known.bias_ns, 0, ESTIMATED)
            source = "+".join(dict.fromkeys([*known.source.split("+"), ESTIMATED]))
            by_make_ns = _BY_MAKE_NS if key.kind == "satellite" else 0
            sigma_ns = math.hypot(known.sigma_ns, solution.sigma[index], by_make_ns)
            biases[key] = Bias(known.bias_ns + float(solution.value[index]), sigma_ns, source, known.files)
    _centre_on_satellites(biases, groups)
    for rejection in rejections:
        source = f"{ESTIMATED} ({rejection.published.source} rejected: {rejection.reason})"
        biases[rejection.key] = replace(biases[rejection.key], source=source)
    table = BiasTable({key: biases[key] for key in counts}, frozenset(cross_correlating))
    return NetworkBiases(table, frozenset(key for key, count in counts.items() if count), tuple(rejections))


def _starts(
    counts: Mapping[BiasKey, int], published: PublishedBiases, cross_correlating: Collection[str]
) -> dict[BiasKey, _Start]:
    """Where each counted bias starts from. The other satellites on the same signals are added, to keep the datum."""
    keys = dict.fromkeys(counts)
    for system, signals in sorted({(key.system, key.signals) for key in counts if key.kind == "satellite"}):
        names = [name for name in published.satellites(system) if published.find(name, system, signals)]
        keys |= dict.fromkeys(BiasKey("satellite", name, system, signals) for name in names)
    by_use = sorted(counts, key=counts.__getitem__)
    main_signals = {(key.id, key.system): key.signals for key in by_use if key.channel is None}
    starts = {}
    for key in keys:
        if key.channel is not None:
            starts[key] = _Start(Bias(0, 0, ESTIMATED), _CHANNEL_NS)
        elif key.kind == "satellite":
            starts[key] = _satellite_start(published.find(key.id, key.system, key.signals))
        else:
            measured = satellite_signals(key.system, key.signals, key.id in cross_correlating)
            found = published.find(key.id, key.system, measured)
            if found and not found.exact:
                found = published.find(key.id, key.system, key.signals)
            main = key.signals == main_signals[key.id, key.system]
            starts[key] = _receiver_start(found, main and measured[-1] in "WP")
    return starts


def _known(found: Published) -> Bias:
    return Bias(found.bias_ns, found.sigma_ns, "+".join(found.sources), found.files)


def _satellite_start(found: Published | None) -> _Start:
    if found is None:
        return _Start(Bias(0, 0, ESTIMATED), _SATELLITE_NS)
    if not found.exact:
        return _Start(_known(found), _OTHER_CODES_NS)
    if BROADCAST in found.sources:
        return _Start(_known(found), _BROADCAST_NS, claim=True)
    return _Start(_known(found), 0)


def _receiver_start(found: Published | None, main_p2_pair: bool) -> _Start:
    """IONEX and DCB files list a receiver's main pair under P1-P2, whichever code it tracks on the first band."""
    if found is None:
        return _Start(Bias(0, 0, ESTIMATED), _RECEIVER_NS)
    by_convention = main_p2_pair and "bias-sinex" not in found.sources
    return _Start(_known(found), _RECEIVER_NS, claim=found.exact or by_convention)


def _solve(
    network: NetworkEquations,
    stations: Sequence[Sequence[str]],
    unknowns: Mapping[BiasKey, _Start],
    datum: Equations,
    map_interval_s: float,
) -> Solution:
    """One receiver of each station enters the maps, and the others are tied to it."""
    leads, direct = [], [datum]
    for station in stations:
        leads.append(network.lead(station))
        direct += [network.differences(name, leads[-1]) for name in station if name != leads[-1]]
    claim = np.array([start.claim for start in unknowns.values()])
    receiver = np.array([key.kind == "receiver" for key in unknowns])
    priors = Priors(np.array([start.prior_ns for start in unknowns.values()]), claim & ~receiver, claim & receiver)
    return solve_biases(network.regions(leads), direct, priors, map_interval_s)


def _datum_groups(keys: Iterable[BiasKey], cross_correlating: Collection[str]) -> list[list[BiasKey]]:
    """The satellites' keys of each system and pair of codes, each set with those of the receivers that hold them."""
    groups = defaultdict(list)
    for key in keys:
        if key.channel is None:
            groups[key.system, satellite_signals(key.system, key.signals, key.id in cross_correlating)].append(key)
    return list(groups.values())


def _all_from(biases: Iterable[Bias], sources: set[str]) -> bool:
    return all(set(bias.source.split("+")) <= sources for bias in biases)


def _datum(
    biases: Mapping[BiasKey, Bias], groups: Sequence[Sequence[BiasKey]], unknowns: Sequence[BiasKey]
) -> Equations:
    """Data give only the sum of a receiver's and a satellite's bias. Their split must not count as uncertainty."""
    free = [set(keys) for keys in groups if _all_from((biases[key] for key in keys), {ESTIMATED})]
    design = np.array([[key.kind == "satellite" and key in keys for key in unknowns] for keys in free], float)
    return Equations(sparse.csr_array(design.reshape(-1, len(unknowns))), np.zeros(len(free)), np.full(len(free), 0.1))


def _centre_on_satellites(biases: dict[BiasKey, Bias], groups: Sequence[Sequence[BiasKey]]) -> None:
    """Where no product sets the datum, make each system's satellites sum to zero, as the IGS does."""
    for keys in groups:
        if not _all_from((biases[key] for key in keys), {BROADCAST, ESTIMATED}):
            continue
        mean_ns = np.mean([biases[key].bias_ns for key in keys if key.kind == "satellite"])
        for key in keys:
            shift_ns = -mean_ns if key.kind == "satellite" else mean_ns
            biases[key] = replace(biases[key], bias_ns=float(biases[key].bias_ns + shift_ns))
