"""Reading a file once, into pieces that are keyed by their content. No later stage goes back to the file."""

import hashlib
from collections.abc import Iterator
from functools import reduce
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.catalog.sources import Source
from iono_pipeline.catalog.storms import daily_indices, three_hourly_kp
from iono_pipeline.errors import InputError
from iono_pipeline.formats.bias import BiasFile
from iono_pipeline.formats.delays import DelayFile
from iono_pipeline.formats.indices import IndexFile
from iono_pipeline.formats.ionex import IonexFile
from iono_pipeline.formats.navigation import NavigationFile
from iono_pipeline.formats.observation import ObservationFile
from iono_pipeline.formats.reading import Contents, Document, read_documents
from iono_pipeline.formats.sp3 import Sp3File
from iono_pipeline.formats.time_scale import TimeScale
from iono_pipeline.gnss.broadcast import REACH_S, Ephemerides
from iono_pipeline.gnss.observations import Observations, by_code, observed_codes
from iono_pipeline.gnss.sampling import day_of, distinct
from iono_pipeline.gnss.signals import SYSTEMS
from iono_pipeline.gnss.tags import Clock, regular_times
from iono_pipeline.gnss.time import DAY_S, from_datetime64, iso_time
from iono_pipeline.pipeline.settings import ReadingSettings
from iono_pipeline.pipeline.work import Stage, Work
from iono_pipeline.remote import redacted
from iono_pipeline.store.schema import table_dataset
from iono_pipeline.store.units import Unit, Units
from iono_pipeline.truth.diagnosis import needing_channels, reversed_carriers
from iono_pipeline.truth.imported import from_table
from iono_pipeline.truth.receiver import MARGIN_S

PIECES = "pieces"
_Piece = tuple[xr.Dataset, dict[str, Any]]
_EARLY_END_S = 300
_ANY_DAY = 10**6


def _read(
    units: Units, _url: str, _stamp: str, systems: str, max_mib: int, time_scale: TimeScale, source: Source
) -> xr.Dataset:
    if source.size > max_mib << 20:
        raise InputError(f"it is larger than {max_mib} MiB (setting reading.max_unpacked_mib)")
    try:
        data = source.read()
    except FileNotFoundError:
        raise InputError("it is a broken link, was removed during the run, or is out of the worker's reach") from None
    documents: list[dict[str, Any]] = []
    found_documents = read_documents(data, systems, "CL", max_mib << 20, time_scale)
    # Reading one document ahead frees the text of a large file before its pieces take up memory.
    for document, _ in pairwise(chain(found_documents, [Document("", "")])):
        contents = document.contents
        fault = _blank_reversed_carriers(contents) if isinstance(contents, ObservationFile) else ""
        found = _pieces(contents, systems) if contents else ()
        pieces = [{"unit": units.add(PIECES, dataset), **about} for dataset, about in found]
        error = document.error
        if not pieces and document.kind in ("observation", "delays") and not error:
            empty = isinstance(contents, ObservationFile) and not contents.epochs
            error = "it holds no epochs" if empty else f"it holds no data of system {systems} (setting reading.systems)"
        problems = list(contents.problems) if contents else []
        if fault:
            problems.append(fault)
            pieces = [piece | {"fault": fault} for piece in pieces]
        remarks = list(contents.remarks) if isinstance(contents, DelayFile) else []
        if isinstance(contents, ObservationFile) and pieces:
            end_s = max(piece["last_s"] for piece in pieces)
            if 0 < contents.stated_end_s - end_s - _EARLY_END_S < DAY_S:
                remarks.append(f"it may be cut short: it ends at {iso_time(end_s)}, before its header's last epoch")
        documents.append(
            {
                "member": document.member,
                "kind": document.kind,
                "error": error,
                "problems": problems,
                "remarks": remarks,
                "pieces": pieces,
            }
        )
    outputs = [piece["unit"] for document in documents for piece in document["pieces"]]
    digest = hashlib.sha256(data).hexdigest()
    return xr.Dataset(attrs={"sha256": digest, "bytes": len(data), "documents": documents, "outputs": outputs})


_FILES = Stage("files", 2, _read, forgiving=True)


def reading(source: Source, settings: ReadingSettings) -> Work:
    """The work of reading one file. Only the settings that change what is read enter its key."""
    keyed = settings.systems, settings.max_unpacked_mib, settings.table_time_scale
    return _FILES.work(redacted(source.url), source.stamp, *keyed, unkeyed=(source,))


def _blank_reversed_carriers(file: ObservationFile) -> str:
    """What to tell of carriers that have the wrong sign, if any. They are blanked, so that others can stand in."""
    names = []
    for site in file.sites:
        for system, table in site.observations.items():
            if codes := reversed_carriers(table):
                table.values[:, np.isin(table.codes, codes)] = np.nan
                names.append(" ".join([system, *codes]))
    if not names:
        return ""
    return (
        f"carriers with the opposite sign to the code were left out ({', '.join(dict.fromkeys(names))}); "
        "in RINEX a carrier grows with the range, so negate them or convert the file again"
    )


def _pieces(contents: Contents, systems: str) -> Iterator[_Piece]:
    """Each piece with what planning needs to know of it."""
    wanted = [SYSTEMS.index(system) for system in systems]
    if isinstance(contents, ObservationFile):
        yield from _observation_pieces(contents)
    elif isinstance(contents, DelayFile):
        yield from _delay_pieces(contents)
    elif isinstance(contents, NavigationFile | Sp3File):
        table = contents.ephemerides if isinstance(contents, NavigationFile) else contents.orbits
        table = table.take(np.isin(table.satellite // 100, wanted))
        days = np.unique(day_of(table.time_s + np.array([[-1], [0], [1]]) * (REACH_S + MARGIN_S)))
        channels = sorted(table.channels()) if isinstance(table, Ephemerides) else []
        if len(table):
            yield table_dataset(table.arrays(), {}), {"days": days.tolist(), "with_channel": channels}
    elif isinstance(contents, IndexFile):
        daily = daily_indices(contents.hourly)
        days = day_of(from_datetime64(daily.index.to_numpy()))
        columns = {"day": days, "kp": three_hourly_kp(contents.hourly, daily.index)}
        yield table_dataset(columns | {name: daily[name].to_numpy() for name in daily}, {}), {}
    elif isinstance(contents, BiasFile | IonexFile) and len(biases := contents.biases):
        first, last = np.clip([biases.start_s.min() / DAY_S, biases.end_s.max() / DAY_S], 0, _ANY_DAY) - 0.5
        source = contents.source if isinstance(contents, BiasFile) else "ionex"
        yield (
            table_dataset(biases.arrays(), {"source": source}),
            {"first_day": int(np.ceil(first)), "last_day": int(np.ceil(last)) - 1},
        )


def _observation_pieces(file: ObservationFile) -> Iterator[_Piece]:
    for site in file.sites:
        if not site.observations:
            continue
        tables = [*site.observations.values()]
        time_s, satellite = np.concatenate([t.time_s for t in tables]), np.concatenate([t.satellite for t in tables])
        observed = np.concatenate([reduce(np.logical_or, np.isfinite(table.values).T) for table in tables])
        codes, days = (
            observed_codes(tables),
            np.where(observed, day_of(regular_times(time_s, Clock.of(tables))), -1),
        )
        for day in distinct(days[days >= 0]).tolist():
            rows = np.flatnonzero(days == day)
            arrays = {"time_s": time_s[rows], "satellite": satellite[rows]}
            dataset = table_dataset(arrays, {"codes": codes, "channels": sorted(file.glonass_channels.items())})
            dataset["values"], dataset["flags"] = ((("code", "row"), both) for both in by_code(tables, codes, rows))
            about: dict[str, Any] = {
                "marker": site.marker,
                "serial": site.serial,
                "receiver_type": site.receiver_type,
                "position_m": site.position_m,
                "simulated": file.simulated,
            }
            if glonass := site.observations.get("R"):
                needing = needing_channels(glonass, day_of(glonass.time_s) == day, file.glonass_channels)
                about["glonass_samples"] = int(np.count_nonzero(arrays["satellite"] // 100 == SYSTEMS.index("R")))
                about |= {"with_channel": sorted(file.glonass_channels), "needing_channel": list(needing.items())}
            yield dataset, about | _extent(day, arrays["time_s"])


def _delay_pieces(file: DelayFile) -> Iterator[_Piece]:
    for station, rows in file.table.groupby("station"):
        source, sources = pd.factorize(rows["source"]) if "source" in rows else (np.zeros(len(rows), int), [""])
        samples = from_table(rows, source)
        days = day_of(samples.time_s)
        for day in np.unique(days).tolist():
            part = samples.take(days == day)
            dataset = table_dataset(part.arrays(), {"sources": list(sources), "station": station})
            yield dataset, {"station": station, "simulated": file.simulated} | _extent(day, part.time_s)


def _extent(day: int, time_s: np.ndarray) -> dict[str, Any]:
    return {"day": day, "first_s": float(time_s.min()), "last_s": float(time_s.max()), "samples": len(time_s)}


def observations_of(piece: Unit) -> Observations:
    arrays = piece.arrays
    return Observations(
        arrays["time_s"], arrays["satellite"], tuple(piece.attributes["codes"]), arrays["values"].T, arrays["flags"].T
    )
