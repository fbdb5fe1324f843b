"""What a reader should know before quoting a run's findings, in plain lines, the gravest first."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from iono_pipeline.gnss.time import day_number, iso_time
from iono_pipeline.products.review import unseen_of
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.manifest import DayRecord, FileRecord
from iono_pipeline.truth.rejections import Rejection
from iono_pipeline.truth.unseen import Unseen

# The columns of the quality table that count losses. A user has asked for the expected ones.
_EXPECTED_LOSSES = ("dropped_duplicate", "dropped_unhealthy", "dropped_below_mask", "dropped_thinned")
_UNEXPECTED_LOSSES = {
    "dropped_no_signal_pair": "for lack of a second frequency",
    "dropped_no_orbit": "for lack of orbits",
    "dropped_no_position": "for lack of a position",
    "dropped_stray_time": "at stray times",
    "dropped_short_arc": "in arcs that were too short",
    "dropped_no_code": "for lack of code",
    "lost_off_grid": "between the epochs of the station's other receivers",
    "lost_alone": "for want of a second vote",
    "lost_disagreed": "where the station's receivers disagreed",
    "lost_outvoted": "where it was outvoted",
    "lost_fragment": "in arcs that the vote left too short",
}
NOTABLE_SHARE = 0.01
_ENOUGH_SAMPLES = 100  # fewer are the closing epoch of yesterday's file


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def cautions(selection: Selection) -> list[str]:
    records = list(selection.days())
    excluded = [
        f"excluded: {interval['station'] or 'all stations'}, {interval['satellite'] or 'all satellites'}, "
        f"from {interval['start']} to {interval['end']}: {interval['reason']}"
        for interval in selection.view.exclusions
    ]
    return [
        *_unseen(selection, records),
        *_rejected(records),
        *_left_out(selection),
        *excluded,
        *other_settings(selection),
        *_bad_receivers(records),
        *_without_orbit(records),
        *_losses(records),
        *file_remarks(selection.files()),
    ]


def _listed_unseen(selection: Selection, records: Sequence[DayRecord]) -> list[Unseen]:
    exclusions = selection.exclusions()
    return [change for record in records for change in unseen_of(record, exclusions)]


def steep_breaks(selection: Selection, records: Sequence[DayRecord]) -> int:
    """How many arcs broke during a steep change, less those known to be excluded."""
    exclusions = selection.exclusions()
    count = len(_listed_unseen(selection, records))
    for record in records:
        unlisted = Counter[str]()
        for row in record.quality:
            unlisted[row["station"]] += row.get("steep_breaks", 0)
        unlisted.subtract({entry.station: len(entry.unseen) for entry in record.stations})
        day = day_number(record.day)
        for station, breaks in (+unlisted).items():
            if not any(exclusion.covers_day(day, station) for exclusion in exclusions):
                count += breaks
    return count


def _unseen(selection: Selection, records: Sequence[DayRecord]) -> list[str]:
    count, listed = steep_breaks(selection, records), _listed_unseen(selection, records)
    if not count:
        return []
    line = f"arcs broke during {counted(count, 'steep change')}, and the delay may have changed faster unseen"
    if not listed:
        return [line]
    worst = max(listed, key=lambda change: change.rate_mm_s)
    where = f"{worst.station} {worst.satellite} at {iso_time(worst.time_s)}"
    return [f"{line}; the steepest had reached {worst.rate_mm_s:.1f} mm/s ({where}; table unseen)"]


def worst_rejection(records: Sequence[DayRecord]) -> Rejection | None:
    stations = [station for record in records for station in record.stations]
    listed = [Rejection(*row) for station in stations for row in station.rejected]
    return max(listed, key=lambda change: change.rate_mm_s, default=None)


def _rejected(records: Sequence[DayRecord]) -> list[str]:
    worst = worst_rejection(records)
    if worst is None:
        return []
    return [
        f"the steepest change that a vote threw out is {worst.rate_mm_s:.1f} mm/s "
        f"({worst.receiver} {worst.satellite} at {iso_time(worst.time_s)}; table rejected)"
    ]


def _left_out(selection: Selection) -> list[str]:
    """The stations of which nothing entered an analysis. Those with the same reason and analyses share a line."""
    analyses = defaultdict(list)
    for name in selection.view.products:
        for station, reason in selection.about(name).get("left_out", {}).items():
            analyses[station, reason].append(name)
    stations = defaultdict(list)
    for (station, reason), names in analyses.items():
        stations[", ".join(names), reason].append(station)
    return [f"left out of {names}: {' '.join(left_out)} ({reason})" for (names, reason), left_out in stations.items()]


def other_settings(selection: Selection) -> list[str]:
    """Where a product was made with other settings than an event's run names: the global one takes the latest."""
    lines = []
    for name in selection.view.products:
        for key, value in selection.about(name)["settings"].items():
            given = {
                manifest.event: manifest.settings.get(name, {}).get(key, value)
                for manifest in selection.whole_manifests()
            }
            if others := [f"{event} has {its_value}" for event, its_value in given.items() if its_value != value]:
                lines.append(f"the analysis '{name}' was run with {name}.{key} = {value}, where {_some(others)}")
    return lines


def _some(phrases: list[str]) -> str:
    if len(phrases) > 3:
        phrases = [*phrases[:3], f"and {len(phrases) - 3} more differ"]
    return ", ".join(phrases)


def receiver_days(records: Sequence[DayRecord]) -> list[dict[str, Any]]:
    """The rows of the quality table whose receiver belongs to a station."""
    rows = [row for record in records for row in record.quality]
    return [row for row in rows if row["station"]]


def _bad_receivers(records: Sequence[DayRecord]) -> list[str]:
    return [_bad_receiver(row) for row in receiver_days(records) if row["fault"]]


def _bad_receiver(row: Mapping[str, Any]) -> str:
    return f"{row['receiver']} is a bad receiver on {row['day']}: {row['fault']}"


def satellites_without_orbit(records: Sequence[DayRecord]) -> list[str]:
    return sorted({name for record in records for row in record.quality for name in row["without_orbit"].split()})


def _without_orbit(records: Sequence[DayRecord]) -> list[str]:
    lines = []
    for record in records:
        if satellites := satellites_without_orbit([record]):
            lost = counted(sum(row["dropped_no_orbit"] for row in record.quality if row["without_orbit"]), "sample")
            lines.append(f"{lost} on {record.day} had no orbit: {' '.join(satellites)}")
    return lines


def lost_share(row: Mapping[str, Any]) -> float:
    """The share of a receiver-day's samples lost for an unexpected reason, from its row of the quality table."""
    wanted = row["samples_read"] - sum(row[column] for column in _EXPECTED_LOSSES)
    return sum(row[column] for column in _UNEXPECTED_LOSSES) / wanted if wanted >= _ENOUGH_SAMPLES else 0.0


def _main_loss(row: Mapping[str, Any]) -> str:
    return _UNEXPECTED_LOSSES[max(_UNEXPECTED_LOSSES, key=row.__getitem__)]


def notable_losses(records: Sequence[DayRecord]) -> list[dict[str, Any]]:
    """The quality row of the worst day of each receiver that lost a notable share, the largest share first."""
    worst: dict[str, dict[str, Any]] = {}
    for row in sorted(receiver_days(records), key=lost_share, reverse=True):
        if lost_share(row) > NOTABLE_SHARE:
            worst.setdefault(row["receiver"], row)
    return list(worst.values())


def _losses(records: Sequence[DayRecord]) -> list[str]:
    """Every receiver that lost a notable share, by the main reason, with the share of its worst day."""
    by_reason = defaultdict(list)
    for row in notable_losses(records):
        day = f" on {row['day']}" if len(records) > 1 else ""
        by_reason[_main_loss(row)].append(f"{row['receiver']} {lost_share(row):.1%}{day}")
    return [f"samples lost, mostly {reason}: {', '.join(receivers)}" for reason, receivers in by_reason.items()]


def receiver_caution(row: Mapping[str, Any]) -> str:
    """What keeps a receiver-day from being whole, from its row of the quality table: a fault, or a heavy loss."""
    if row["fault"]:
        return _bad_receiver(row)
    if row["lost_too_few"] or row["votes_lost"] <= row["samples_kept"] / 4:
        return ""
    return f"{row['receiver']} lost {lost_share(row):.0%} of its samples on {row['day']}, mostly {_main_loss(row)}"


def file_remarks(files: Iterable[FileRecord]) -> list[str]:
    """What had to be decided about files that were used whole. Files with the same remark share a line."""
    names = defaultdict(list)
    for file in files:
        if file.status == "used" and file.reason:
            names[file.reason].append(file.file.rpartition("/")[2])
    lines = []
    for remark, (first, *others) in names.items():
        lines.append(f"{first} and {len(others)} more: {remark}" if others else f"{first}: {remark}")
    return lines
