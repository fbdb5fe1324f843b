"""What a file is and holds, in a few plain values."""

from typing import Any

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.formats.bias import BiasFile
from iono_pipeline.formats.delays import DelayFile
from iono_pipeline.formats.ionex import IonexFile
from iono_pipeline.formats.navigation import NavigationFile
from iono_pipeline.formats.observation import ObservationFile
from iono_pipeline.formats.reading import Contents, Document
from iono_pipeline.formats.sp3 import Sp3File
from iono_pipeline.gnss.code_biases import CodeBiases
from iono_pipeline.gnss.sampling import sampling_interval_s
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time


def describe(document: Document) -> dict[str, Any]:
    facts: dict[str, Any] = {"kind": document.kind} | ({"member": document.member} if document.member else {})
    if document.contents is None:
        return facts | {"error": document.error}
    return facts | _contents(document.contents) | {"problems": list(document.contents.problems)}


def _contents(file: Contents) -> dict[str, Any]:
    if isinstance(file, ObservationFile):
        return _observations(file)
    if isinstance(file, NavigationFile):
        records = file.ephemerides
        counts = {"version": file.version, "records": len(records), "unhealthy": int((~records.healthy).sum())}
        return counts | _span(records.time_s) | _satellites(records.satellite) | {"passed_over": file.passed_over}
    if isinstance(file, Sp3File):
        time_s = np.unique(file.orbits.time_s)
        facts = {"version": file.version, "epochs": len(time_s), "interval_s": sampling_interval_s(time_s)}
        return facts | _span(time_s) | _satellites(file.orbits.satellite)
    if isinstance(file, IonexFile):
        time_s = file.vertical_delay_m["time_s"].values
        return {"maps": len(time_s), "shell_height_km": file.shell_height_km} | _span(time_s) | _biases(file.biases)
    if isinstance(file, BiasFile):
        return {"layout": file.source} | _span(np.append(file.biases.start_s, file.biases.end_s)) | _biases(file.biases)
    if isinstance(file, DelayFile):
        table = file.table
        facts = {"rows": len(table), "stations": sorted(table["station"].unique()), "simulated": file.simulated}
        columns = {"columns": [name.replace("time_s", "time") for name in table.columns]}
        extent = _span(table["time_s"].to_numpy()) | _satellites(table["satellite"].to_numpy())
        return facts | columns | extent | {"remarks": "; ".join(file.remarks)}
    hours = {name: int(count) for name, count in file.hourly.count().items() if count}
    return {
        "layout": file.layout,
        "hours": hours,
        "start": file.hourly.index[0].isoformat(),
        "end": file.hourly.index[-1].isoformat(),
    }


def _observations(file: ObservationFile) -> dict[str, Any]:
    tables = [(system, table) for site in file.sites for system, table in site.observations.items()]
    time_s = np.unique(np.concatenate([[], *(table.time_s for _, table in tables)]))
    first = file.sites[0]
    return {
        "version": file.version,
        "marker": ", ".join(site.marker for site in file.sites),
        "receiver_type": first.receiver_type,
        "position_m": first.position_m,
        "epochs": file.epochs,
        "interval_s": sampling_interval_s(time_s) or None,
        **_span(time_s),
        **_satellites(np.concatenate([np.empty(0, int), *(table.satellite for _, table in tables)])),
        "signals": {
            system: list(np.array(t.codes)[np.isfinite(t.values).any(axis=0)].tolist()) for system, t in tables
        },
        "simulated": file.simulated,
    }


def _span(time_s: Array) -> dict[str, Any]:
    time_s = time_s[np.abs(time_s) < 1e10]
    return {"start": iso_time(time_s.min()), "end": iso_time(time_s.max())} if len(time_s) else {}


def _satellites(numbers: Array) -> dict[str, Any]:
    return {"satellites": SATELLITE_NAMES[np.unique(numbers)].tolist()}


def _biases(biases: CodeBiases) -> dict[str, Any]:
    owners = sorted(set(biases.owner))
    signals = {"-".join(filter(None, pair)) for pair in zip(biases.first, biases.second, strict=True)}
    satellites = [owner for owner in owners if len(owner) == 3]
    return {
        "biases": len(biases),
        "signals": sorted(signals),
        "satellites": satellites,
        "receivers": len(owners) - len(satellites),
    }
