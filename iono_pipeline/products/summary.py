"""A run's findings in a few plain lines, for the terminal and the report."""

from collections import defaultdict

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.products.cautions import counted
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.manifest import LOSSES, FileRecord

SIMULATED = "SIMULATED data: these figures say nothing about the real ionosphere."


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
