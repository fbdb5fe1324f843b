"""A run's findings in a few plain lines, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.manifest import LOSSES, FileRecord

SIMULATED = "SIMULATED data: these figures say nothing about the real ionosphere."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def coverage(selection: Selection) -> str:
    view = selection.view
    days = [record.day for record in selection.days() if record.stations]
    if not days:
        return "no supertruth"
    span = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    sizes = (
        counted(len(view.stations), "station"),
        counted(view.station_days, "station-day"),
        counted(view.samples, "sample"),
    )
    return f"{', '.join(sizes)}, {span}"


def findings(selection: Selection) -> list[str]:
    return [line for name in selection.view.products for line in ANALYSES[name].headline(selection.product(name))]


def cautions(selection: Selection) -> list[str]:
    """Exclusions, other settings, satellites without orbits, bad receivers, and heavy losses in the vote."""
    lines = [
        f"excluded: {one['station'] or 'all stations'}, {one['satellite'] or 'all satellites'}, "
        f"from {one['start']} to {one['end']}: {one['reason']}"
        for one in selection.view.exclusions
    ]
    lines += other_settings(selection)
    for record in selection.days():
        if satellites := sorted({name for row in record.quality for name in row["without_orbit"].split()}):
            lost = counted(sum(row["dropped_no_orbit"] for row in record.quality if row["without_orbit"]), "sample")
            lines.append(f"{lost} on {record.day} had no orbit: {' '.join(satellites)}")
        lines += filter(None, (receiver_caution(row, record.day) for row in record.quality if row["station"]))
    return lines


def other_settings(selection: Selection) -> list[str]:
    """Where a product was made with other settings than an event's run names: the global one takes the latest."""
    lines = []
    for name in selection.view.products:
        for key, value in selection.about(name)["settings"].items():
            given = {one.event: one.settings.get(name, {}).get(key, value) for one in selection.whole_manifests()}
            if others := [f"{event} has {own}" for event, own in given.items() if own != value]:
                lines.append(f"the {name} product was made with {name}.{key} = {value}, where {_some(others)}")
    return lines


def _some(phrases: list[str]) -> str:
    return ", ".join(phrases[:3]) + f", and {len(phrases) - 3} more differ" * (len(phrases) > 3)


def receiver_caution(row: Mapping[str, Any], day: str) -> str:
    """From its row of the quality table."""
    if row["fault"]:
        return f"{row['receiver']} is a bad receiver on {day}: {row['fault']}"
    if row["lost_too_few"] or row["votes_lost"] <= row["samples_kept"] / 4:
        return ""
    share = row["votes_lost"] / row["samples_kept"]
    return f"{row['receiver']} lost {share:.0%} of its samples on {day} for want of a second vote"


def lost_files(selection: Selection) -> list[FileRecord]:
    return [one for manifest in selection.whole_manifests() for one in manifest.files if one.status in LOSSES]


def failures(selection: Selection) -> list[str]:
    """Files that were lost in whole or part, and what the archives do not have."""
    lines, absent = [f"{one.status}: {one.file}: {one.reason}" for one in lost_files(selection)], defaultdict(list)
    for manifest in selection.whole_manifests():
        for gap in manifest.gaps:
            absent[gap[:10]].append(gap[11:])
    return lines + [f"absent from the archives on {day}: {' '.join(names)}" for day, names in absent.items()]


def activity(selection: Selection) -> list[str]:
    """The geomagnetic and solar indices of its days, where any are known."""
    days = list(selection.days())
    forms = (
        ("max_kp", max, "Kp up to {:.1f}"),
        ("min_dst_nt", min, "Dst down to {:g} nT"),
        ("flux_sfu", max, "flux up to {:g} sfu"),
    )
    known = [
        form.format(pick(values))
        for name, pick, form in forms
        if (values := [value for day in days if (value := getattr(day, name)) is not None])
    ]
    return [", ".join(known)] if known else []
