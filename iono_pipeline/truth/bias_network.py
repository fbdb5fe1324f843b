"""A network-day's samples as equations in the unknown biases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from iono_pipeline.columns import Array
from iono_pipeline.stats.running import robust_sigma
from iono_pipeline.truth.bias_evidence import BiasEvidence, MapSamples
from iono_pipeline.truth.bias_keys import Bias, BiasKey
from iono_pipeline.truth.stations import linked_groups
from iono_pipeline.truth.thin_shell import Equations

_REGION_LINK_M, _REGION_STATIONS = 1.5e6, 12


class NetworkEquations:
    """Each receiver's samples, less the biases known so far, as linear functions of the unknown ones."""

    def __init__(
        self,
        evidence: Mapping[str, BiasEvidence],
        held: Mapping[str, Sequence[Sequence[BiasKey]]],
        known: Mapping[BiasKey, Bias],
        unknowns: Sequence[BiasKey],
    ) -> None:
        """`held` gives the keys of each track of each receiver."""
        column = {key: index for index, key in enumerate(unknowns)}
        self._evidence = evidence
        self._samples: dict[str, MapSamples] = {}
        self._track_design: dict[str, sparse.csr_array] = {}
        for name, receiver in evidence.items():
            design, known_m = np.zeros((len(receiver.tracks), len(unknowns))), np.zeros(len(receiver.tracks))
            for row, (track, keys) in enumerate(zip(receiver.tracks, held[name], strict=True)):
                scale = track.metres_per_ns
                known_m[row] = scale * sum(known[key].bias_ns for key in keys)
                design[row, [column[key] for key in keys if key in column]] = -scale
            self._samples[name] = replace(
                receiver.samples, slant_delay_m=receiver.samples.slant_delay_m + known_m[receiver.samples.track]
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
        at_first, at_second = self._common(first, second)
        tracks, pair = np.unique(np.column_stack([at_first.track, at_second.track]), axis=0, return_inverse=True)
        variance = at_first.level_sigma_m**2 + at_second.level_sigma_m**2
        weight = np.bincount(pair, 1 / variance)
        return Equations(
            self._track_design[first][tracks[:, 0]] - self._track_design[second][tracks[:, 1]],
            np.bincount(pair, (at_first.slant_delay_m - at_second.slant_delay_m) / variance) / weight,
            np.sqrt(np.bincount(pair) / weight),
        )

    def lead(self, station: Sequence[str]) -> str:
        """The receiver that speaks for a station in the maps: the best levelled of those that agree with another."""

        def scatter_m(first: str, second: str) -> float:
            at_first, at_second = self._common(first, second)
            difference_m = at_first.slant_delay_m - at_second.slant_delay_m
            return robust_sigma(difference_m - np.median(difference_m)) if len(at_first) > 5 else np.inf

        nearest_m = {
            name: min((scatter_m(name, partner) for partner in station if partner != name), default=0)
            for name in station
        }
        agreeing = [name for name in station if nearest_m[name] <= 2 * min(nearest_m.values()) + 0.2]
        return max(agreeing, key=lambda name: np.sum(1 / (self._samples[name].level_sigma_m ** 2 + 0.1**2)))

    def _common(self, first: str, second: str) -> tuple[MapSamples, MapSamples]:
        _, rows, other_rows = np.intersect1d(self._sample_keys(first), self._sample_keys(second), return_indices=True)
        return self._samples[first].take(rows), self._samples[second].take(other_rows)

    def _sample_keys(self, name: str) -> Array:
        return self._samples[name].time_s * 1000 + self._samples[name].satellite


def _halved(indices: Array, positions_m: Array) -> list[Array]:
    if len(indices) <= _REGION_STATIONS:
        return [indices]
    longest = np.ptp(positions_m[indices], axis=0).argmax()
    halves = np.array_split(indices[np.argsort(positions_m[indices, longest], kind="stable")], 2)
    return [group for half in halves for group in _halved(half, positions_m)]
