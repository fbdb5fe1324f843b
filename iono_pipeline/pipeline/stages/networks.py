"""A network-day's hardware biases."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import xarray as xr

from iono_pipeline.gnss.code_biases import CodeBiases
from iono_pipeline.pipeline.stages.orbits import load_orbits
from iono_pipeline.pipeline.stages.receivers import receiver_day
from iono_pipeline.pipeline.work import Stage, digest
from iono_pipeline.store.units import Units
from iono_pipeline.truth.bias_evidence import EVIDENCE_COLUMNS, gather_evidence
from iono_pipeline.truth.bias_products import BiasProduct, PublishedBiases, broadcast_biases
from iono_pipeline.truth.biases import Bias, BiasKey, keys_of, network_biases
from iono_pipeline.truth.settings import BiasSettings


def _calibrate(
    units: Units,
    day: int,
    stations: Mapping[str, Mapping[str, str]],
    products: Sequence[tuple[str, str]],
    orbit_tables: Sequence[str],
    settings: BiasSettings,
) -> xr.Dataset:
    """`stations` holds each one's receiver units by name, and `products` pairs of unit and file name."""
    evidence = {
        name: gather_evidence(receiver_day(units.read(unit, EVIDENCE_COLUMNS)), settings)
        for receivers in stations.values()
        for name, unit in receivers.items()
    }
    published = [broadcast_biases(load_orbits(units, orbit_tables).broadcast, day)]
    for unit, file in products:
        piece = units.read(unit)
        published.append(BiasProduct(piece.attributes["source"], file, CodeBiases(**piece.arrays)))
    groups = [list(receivers) for receivers in stations.values()]
    found = network_biases(evidence, groups, PublishedBiases(published, day), settings.map_interval_s)
    biases = {key: replace(b, bias_ns=round(b.bias_ns, 3), sigma_ns=round(b.sigma_ns, 3)) for key, b in found.items()}
    # A station's truth is keyed by the biases that it holds, so it outlives changes elsewhere in the network.
    digests = {
        station: digest(
            [[biases[key] for key in keys_of(name, track)] for name in names for track in evidence[name].tracks]
        )
        for station, names in stations.items()
    }
    rows = [asdict(key) | asdict(bias) for key, bias in biases.items()]
    files = sorted({file for bias in biases.values() for file in bias.files})
    return xr.Dataset(attrs={"biases": rows, "digests": digests, "files": files})


NETWORKS = Stage("biases", 1, _calibrate, forgiving=True)


def biases_of(attributes: Mapping[str, Any]) -> dict[BiasKey, Bias]:
    return {
        BiasKey(row["kind"], row["id"], row["system"], row["signals"], row["channel"]): Bias(
            row["bias_ns"], row["sigma_ns"], row["source"], tuple(row["files"])
        )
        for row in attributes["biases"]
    }
