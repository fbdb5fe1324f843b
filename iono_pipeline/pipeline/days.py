"""The record of each day: its station-days and the quality of its receivers, for an event or for all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from iono_pipeline.catalog.storms import DAILY_INDICES, is_stormy
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.time import day_number, iso_day
from iono_pipeline.pipeline.inventory import Piece
from iono_pipeline.pipeline.receiver_plan import ReceiverDayPlan
from iono_pipeline.pipeline.station_plan import StationDayPlan
from iono_pipeline.store.manifest import DayRecord, StationDayRecord
from iono_pipeline.store.units import Units
from iono_pipeline.truth.ledger import RECEIVER_REASONS
from iono_pipeline.truth.slips.steps import UNFLAGGED_SLIPS, Cut
from iono_pipeline.truth.station import VOTE_REASONS

_ACTIVITY = ("kind", "kp", *DAILY_INDICES)


def day_records(receivers: Sequence[ReceiverDayPlan], stations: Sequence[StationDayPlan]) -> Iterator[DayRecord]:
    """One at a time, as together they are large."""
    voted, refused = defaultdict(list), defaultdict(list)
    for station in stations:
        voted[station.day].append(station)
    for plan in receivers:
        if plan.refusal:
            refused[plan.day].append(plan)
    for day in sorted({*voted, *refused}):
        quality = [row for station in voted[day] for row in _station_quality(station)]
        quality += [_receiver_row(plan, "", plan.result.get("counts", {}), plan.refusal) for plan in refused[day]]
        yield DayRecord(
            day=iso_day(day),
            stations=[_station_record(station) for station in voted[day] if station.result.get("samples")],
            biases=sorted({station.network for station in voted[day]} - {""}),
            quality=quality,
        )


def with_activity(
    records: Iterable[DayRecord], units: Units, indices: Sequence[Piece], about: Mapping[str, Any]
) -> Iterator[DayRecord]:
    """Give each day its geomagnetic indices: from index files among the inputs, or else from its event."""
    tables = {piece: units.read(piece.unit).arrays for piece in indices}
    for record in records:
        known: dict[str, Any] = {}
        for piece, table in tables.items():
            for row in np.flatnonzero(table["day"] == day_number(record.day)):
                known |= {
                    name: round(float(table[name][row]), 3) for name in DAILY_INDICES if np.isfinite(table[name][row])
                }
                # An index file that the first release read has only each day's highest.
                if "kp" in table and np.isfinite(kp := table["kp"][row]).any():
                    known["kp"] = [round(float(one), 3) if np.isfinite(one) else None for one in kp]
                piece.entry.used = True
        if known.keys() & {"max_kp", "min_dst_nt"} and "kind" not in about:
            known["kind"] = "storm" if is_stormy(known.get("max_kp", 0), known.get("min_dst_nt", 0)) else "quiet"
        yield record.model_copy(update={name: about[name] for name in _ACTIVITY if name in about} | known)


def _station_record(plan: StationDayPlan) -> StationDayRecord:
    site = Geodetic.from_ecef(np.array(plan.position_m)) if plan.receivers else None
    return StationDayRecord(
        station=plan.station,
        truth=plan.truth,
        receivers=[receiver.receiver for receiver in plan.receivers] or [plan.station],
        samples=plan.result["samples"],
        observed=sum(one.result["observed"] - one.result["counts"].get("duplicate", 0) for one in plan.receivers)
        or plan.result["samples"],
        simulated=plan.simulated,
        receiver_units=[receiver.work.unit for receiver in plan.receivers],
        latitude_deg=round(site.latitude_deg, 5) if site else None,
        longitude_deg=round(site.longitude_deg, 5) if site else None,
        unseen=plan.result["unseen"],
        rejected=plan.result.get("rejected", []),
    )


def _station_quality(plan: StationDayPlan) -> list[dict[str, Any]]:
    votes, failure = plan.result.get("counts", {}), plan.result.get("failure", "")
    if plan.tables:
        counts = votes.get(plan.station, {})
        row = _quality_row(plan.day, plan.station, plan.station, counts | {"voted": counts.get("kept", 0)}, failure)
        row["steep_breaks"] = plan.result.get("steep_breaks", 0)
        return [
            row | {"interval_s": plan.result.get("interval_s"), "files": " ".join(p.entry.name for p in plan.tables)}
        ]
    counts = {
        one.receiver: one.result["counts"] | votes.get(one.receiver, {}) | {"code_noise_m": one.result["code_noise_m"]}
        for one in plan.receivers
    }
    found = plan.result.get("faults", {})
    return [
        _receiver_row(one, plan.station, counts[one.receiver], failure or found.get(one.receiver, ""))
        | {"relative_bias_m": round(plan.result.get("relative_bias_m", {}).get(one.receiver, 0), 4)}
        | {"steep_breaks": plan.result.get("steep_breaks", 0) if one is plan.receivers[0] else 0}
        for one in plan.receivers
    ]


def _receiver_row(plan: ReceiverDayPlan, station: str, counts: Mapping[str, Any], fault: str) -> dict[str, Any]:
    result = plan.result
    return _quality_row(plan.day, plan.receiver, station, counts, fault) | {
        "interval_s": result.get("grid", [None])[0],
        "signals": " ".join(result.get("signals_kept", ())),
        "without_orbit": " ".join(result.get("without_orbit", ())),
        "position_source": result.get("position_source", ""),
        "files": " ".join(piece.entry.name for piece in plan.own_pieces),
    }


def _quality_row(day: int, receiver: str, station: str, counts: Mapping[str, Any], fault: str) -> dict[str, Any]:
    def each(prefix: str, reasons: Sequence[str]) -> dict[str, int]:
        return {prefix + reason: counts.get(reason, 0) for reason in reasons}

    lost = each("lost_", VOTE_REASONS)
    return {
        "day": iso_day(day),
        "receiver": receiver,
        "station": station,
        **each("samples_", ("read", "kept", "voted")),
        "slips": sum(counts.get(f"cut_{reason.name.lower()}", 0) for reason in (Cut.FLAGGED, *UNFLAGGED_SLIPS)),
        "code_noise_m": counts.get("code_noise_m") and round(counts["code_noise_m"], 3),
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
    candidates = [(one.observed, age, one) for age, record in enumerate(versions) for one in record.stations]
    taken: set[str] = set()
    chosen = defaultdict(list)
    for _, age, one in sorted(candidates, key=lambda candidate: candidate[:2], reverse=True):
        if taken.isdisjoint([one.station, *one.receivers]):
            taken.update([one.station, *one.receivers])
            chosen[age].append(one)
    quality = {row["receiver"]: row for record in versions for row in record.quality}
    for age, stations in chosen.items():
        receivers = {name for one in stations for name in one.receivers}
        quality |= {row["receiver"]: row for row in versions[age].quality if row["receiver"] in receivers}
    return DayRecord(
        day=versions[0].day,
        stations=sorted((one for stations in chosen.values() for one in stations), key=lambda one: one.station),
        biases=list(dict.fromkeys(unit for age in chosen for unit in versions[age].biases)),
        quality=[quality[name] for name in sorted(quality)],
        **{
            name: value
            for record in versions
            for name, value in record
            if name in _ACTIVITY and value not in (None, "unknown")
        },
    )
