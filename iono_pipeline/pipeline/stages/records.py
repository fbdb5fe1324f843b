"""The record of each day: its station-days and the quality of its receivers, for an event or for all."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.stages.activity import ACTIVITY
from iono_pipeline.pipeline.stages.receivers import Receiver
from iono_pipeline.pipeline.stages.truth import Truth
from iono_pipeline.store.manifest import DayRecord, StationDayRecord
from iono_pipeline.truth.ledger import RECEIVER_REASONS
from iono_pipeline.truth.slips.steps import UNFLAGGED_SLIPS, Cut
from iono_pipeline.truth.station import VOTE_REASONS


def day_record(
    day: int, truths: Sequence[Truth], refused: Sequence[Receiver], bias_unit: str, activity: Mapping[str, Any]
) -> DayRecord:
    quality = [row for truth in truths for row in _station_quality(truth)]
    quality += [_receiver_row(receiver, "", receiver.result.counts, receiver.refusal) for receiver in refused]
    is_calibrated = bias_unit and any(truth.station.receivers for truth in truths)
    return DayRecord(
        day=iso_day(day),
        stations=[_station_record(truth) for truth in truths if truth.result.samples],
        biases=[bias_unit] if is_calibrated else [],
        quality=quality,
        **activity,
    )


def _station_record(truth: Truth) -> StationDayRecord:
    station, receivers = truth.station, truth.station.receivers
    site = Geodetic.from_ecef(np.array(station.position_m)) if receivers else None
    observed = sum(receiver.result.observed - receiver.result.count("duplicate") for receiver in receivers)
    return StationDayRecord(
        station=station.name,
        truth=truth.unit,
        receivers=[receiver.name for receiver in receivers] or [station.name],
        samples=truth.result.samples,
        observed=observed or truth.result.samples,
        simulated=station.simulated,
        receiver_units=[receiver.unit for receiver in receivers],
        latitude_deg=round(site.latitude_deg, 5) if site else None,
        longitude_deg=round(site.longitude_deg, 5) if site else None,
        unseen=truth.result.unseen,
        rejected=truth.result.rejected,
    )


def _station_quality(truth: Truth) -> list[dict[str, Any]]:
    """A row for each receiver, or one for a station's tables. The station's steep breaks stand in the first."""
    station, result = truth.station, truth.result
    rows = []
    if station.tables:
        counts = result.counts.get(station.name, {})
        row = _quality_row(
            station.day, station.name, station.name, {**counts, "voted": counts.get("kept", 0)}, truth.failure
        )
        rows.append(
            row | {"interval_s": result.interval_s, "files": " ".join(piece.file_name for piece in station.tables)}
        )
    for receiver in station.receivers:
        counts = {**receiver.result.counts, **result.counts.get(receiver.name, {})}
        row = _receiver_row(receiver, station.name, counts, truth.failure or result.faults.get(receiver.name, ""))
        if receiver.result.code_noise_m is not None:
            row["code_noise_m"] = round(receiver.result.code_noise_m, 3)
        row["relative_bias_m"] = round(result.relative_bias_m.get(receiver.name, 0), 4)
        rows.append(row)
    rows[0]["steep_breaks"] = result.steep_breaks
    return rows


def _receiver_row(receiver: Receiver, station: str, counts: Mapping[str, int], fault: str) -> dict[str, Any]:
    result = receiver.result
    return _quality_row(receiver.day, receiver.name, station, counts, fault) | {
        "interval_s": result.grid[0] if result.grid else None,
        "signals": " ".join(result.signals_kept),
        "without_orbit": " ".join(result.without_orbit),
        "position_source": result.position_source,
        "files": " ".join(piece.file_name for piece in receiver.own_pieces),
    }


def _quality_row(day: int, receiver: str, station: str, counts: Mapping[str, int], fault: str) -> dict[str, Any]:
    def each(prefix: str, reasons: Sequence[str]) -> dict[str, int]:
        return {prefix + reason: counts.get(reason, 0) for reason in reasons}

    lost = each("lost_", VOTE_REASONS)
    return {
        "day": iso_day(day),
        "receiver": receiver,
        "station": station,
        **each("samples_", ("read", "kept", "voted")),
        "slips": sum(counts.get(f"cut_{reason.name.lower()}", 0) for reason in (Cut.FLAGGED, *UNFLAGGED_SLIPS)),
        "code_noise_m": None,
        "votes_lost": sum(lost.values()),
        "fault": fault,
        **each("dropped_", RECEIVER_REASONS),
        **lost,
        **each("", [f"cut_{reason.name.lower()}" for reason in Cut if reason]),
        **each("", ("wild_code", "unhealthy_kept", "steps_on_spare_carrier", "steps_on_first_carrier", "steep_breaks")),
        **dict.fromkeys(("interval_s", "relative_bias_m")),
        **dict.fromkeys(("signals", "position_source", "without_orbit", "files"), ""),
    }


def distinct_day(versions: Sequence[DayRecord]) -> DayRecord:
    """One day as several events have it, the latest last, with each station and receiver counted once.

    The version that saw the most data wins, then the latest.
    """
    candidates = [(age, station) for age, record in enumerate(versions) for station in record.stations]
    candidates.sort(key=lambda candidate: (candidate[1].observed, candidate[0]), reverse=True)
    taken: set[str] = set()
    chosen = defaultdict(list)  # by the age of their version
    for age, station in candidates:
        if taken.isdisjoint([station.station, *station.receivers]):
            taken.update([station.station, *station.receivers])
            chosen[age].append(station)
    quality = {row["receiver"]: row for record in versions for row in record.quality}
    for age, stations in chosen.items():
        receivers = {name for station in stations for name in station.receivers}
        quality |= {row["receiver"]: row for row in versions[age].quality if row["receiver"] in receivers}
    activity: dict[str, Any] = {}
    for record in versions:
        activity |= {name: value for name, value in record if name in ACTIVITY and value not in (None, "unknown")}
    every_station = [station for stations in chosen.values() for station in stations]
    return DayRecord(
        day=versions[0].day,
        stations=sorted(every_station, key=lambda station: station.station),
        biases=list(dict.fromkeys(unit for age in chosen for unit in versions[age].biases)),
        quality=[quality[name] for name in sorted(quality)],
        **activity,
    )
