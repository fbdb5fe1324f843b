"""A network-day's hardware biases."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import xarray as xr

from iono_pipeline.gnss.code_biases import CodeBiases
from iono_pipeline.pipeline.stages.orbits import load_orbits
from iono_pipeline.pipeline.stages.receivers import receiver_day
from iono_pipeline.pipeline.work import Stage, digest
from iono_pipeline.store.units import Units
from iono_pipeline.truth.bias_evidence import EVIDENCE_COLUMNS, gather_evidence
from iono_pipeline.truth.bias_keys import Bias, BiasKey, BiasTable, keys_of
from iono_pipeline.truth.bias_products import BiasProduct, PublishedBiases, broadcast_biases
from iono_pipeline.truth.biases import Rejection, network_biases
from iono_pipeline.truth.settings import BiasSettings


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
    evidence = {
        name: gather_evidence(receiver_day(units.read(unit, EVIDENCE_COLUMNS)), day, settings)
        for receivers in stations.values()
        for name, unit in receivers.items()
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
    digests = {
        station: digest(
            [[biases[key] for key in keys_of(name, track)] for name in names for track in evidence[name].tracks]
        )
        for station, names in stations.items()
    }
    attributes = {
        "biases": [_row(key, bias) for key, bias in biases.items() if key in found.used],
        "margin_biases": [_row(key, bias) for key, bias in biases.items() if key not in found.used],
        "cross_correlating": list(cross_correlating),
        "rejected": [_rejection_row(one, biases[one.key]) for one in found.rejections if one.key in found.used],
        "digests": digests,
        "files": sorted({file for bias in biases.values() for file in bias.files}),
    }
    return xr.Dataset(attrs=attributes)


NETWORKS = Stage("biases", 2, _calibrate, forgiving=True)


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


def _rounded(bias: Bias) -> Bias:
    return replace(bias, bias_ns=round(bias.bias_ns, 3), sigma_ns=round(bias.sigma_ns, 3))


def _row(key: BiasKey, bias: Bias) -> dict[str, Any]:
    return {name: getattr(key, name) for name in ("kind", "id", "system", "signals", "channel")} | asdict(bias)


def _rejection_row(rejection: Rejection, estimate: Bias) -> dict[str, Any]:
    key, published = rejection.key, _rounded(rejection.published)
    values_ns = published.bias_ns, estimate.bias_ns, estimate.sigma_ns
    return asdict(RejectedBias(key.id, key.system, key.signals, rejection.reason, published.files, *values_ns))


def rejected_biases(attributes: Mapping[str, Any]) -> list[RejectedBias]:
    """The published receiver biases that a unit of this stage replaced."""
    return [RejectedBias(**row) for row in attributes.get("rejected", ())]


def biases_of(attributes: Mapping[str, Any]) -> Mapping[BiasKey, Bias]:
    """The biases in a unit of this stage, to be looked up with the keys from `keys_of`."""
    biases = {
        BiasKey(row["kind"], row["id"], row["system"], row["signals"], row["channel"]): Bias(
            row["bias_ns"], row["sigma_ns"], row["source"], tuple(row["files"])
        )
        for row in [*attributes["biases"], *attributes.get("margin_biases", ())]
    }
    return BiasTable(biases, frozenset(attributes.get("cross_correlating", ())))
