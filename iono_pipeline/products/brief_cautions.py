"""Each kind of caution in one short line, however many stations and days there are. `cautions` gives them in full."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.products import cautions
from iono_pipeline.products.cautions import counted
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.summary import lost_files
from iono_pipeline.section import Section
from iono_pipeline.store.manifest import DayRecord
from iono_pipeline.truth.settings import ArcSettings, BiasSettings, GeometrySettings, VotingSettings

_TRUTH_SECTIONS: dict[str, type[Section]] = {
    "geometry": GeometrySettings,
    "arcs": ArcSettings,
    "biases": BiasSettings,
    "voting": VotingSettings,
}
_NAMES_WIDTH = 44


@dataclass(frozen=True)
class BriefCautions:
    """`omissions` are data that are missing or were set aside, `doubts` could change a figure, and `losses` are the
    everyday imperfections of the rest."""

    omissions: list[str]
    doubts: list[str]
    losses: list[str]


def brief_cautions(selection: Selection, worst_rate_mm_s: float) -> BriefCautions:
    """A change that a vote threw out is mentioned unless it is below `worst_rate_mm_s`, which may be NaN."""
    records = list(selection.days())
    doubts = [*_settings(selection), *_outvoted(records, worst_rate_mm_s)]
    return BriefCautions(list(_omissions(selection)), doubts, list(_losses(selection, records)))


def lost_files_caution(selection: Selection) -> str:
    """Empty if no file was lost."""
    files = len(selection.files())
    lost = len(lost_files(selection))
    return f"{lost:,} of {counted(files, 'file')} lost in whole or in part" if lost else ""


def _omissions(selection: Selection) -> Iterator[str]:
    if lost := lost_files_caution(selection):
        yield lost
    if exclusions := selection.view.exclusions:
        stations = {interval["station"] or "all stations" for interval in exclusions}
        yield f"{counted(len(exclusions), 'interval')} excluded from every analysis, at {_some(stations)}"
    if gaps := sum(len(manifest.gaps) for manifest in selection.whole_manifests()):
        yield f"{counted(gaps, 'expected file')} absent from the archives"


def _outvoted(records: list[DayRecord], worst_rate_mm_s: float) -> Iterator[str]:
    rejection = cautions.worst_rejection(records)
    if rejection and not rejection.rate_mm_s < worst_rate_mm_s:
        yield f"{rejection.receiver} saw {rejection.rate_mm_s:.1f} mm/s, which its station's vote threw out"
    if bad := {row["receiver"] for row in cautions.receiver_days(records) if row["fault"]}:
        yield f"receivers found faulty: {_some(bad)}"


def _settings(selection: Selection) -> Iterator[str]:
    sections = _TRUTH_SECTIONS | {name: ANALYSES[name].settings for name in selection.view.products}
    changed = set()
    for name, section in sections.items():
        for key, default in section().model_dump(mode="json").items():
            given = [manifest.settings.get(name, {}).get(key, default) for manifest in selection.whole_manifests()]
            if any(value != default for value in given):
                changed.add(f"{name}.{key}")
    if changed:
        yield f"settings differ from the defaults: {_some(changed)}"
    if cautions.other_settings(selection):
        yield "the events were run with different settings, and these numbers use the latest"


def _losses(selection: Selection, records: list[DayRecord]) -> Iterator[str]:
    if breaks := cautions.steep_breaks(selection, records):
        yield f"tracks broke during {counted(breaks, 'steep change')}, so the delay may have changed faster unseen"
    left_out = {station for name in selection.view.products for station in selection.about(name).get("left_out", {})}
    if left_out:
        yield f"stations left out of some analyses: {_some(left_out)}"
    if without_orbit := cautions.satellites_without_orbit(records):
        yield f"samples were lost for lack of an orbit: {_some(without_orbit)}"
    if losses := cautions.notable_losses(records):
        share = cautions.lost_share(losses[0])
        yield (
            f"{counted(len(losses), 'receiver')} lost over {cautions.NOTABLE_SHARE:.0%} of a day's samples; "
            f"the most is {share:.1%}, at {losses[0]['receiver']}"
        )
    files = selection.files()
    if remarked := sum(file.status == "used" and bool(file.reason) for file in files):
        yield f"{counted(remarked, 'file')} used with a remark, which the table `files` gives"


def _some(names: Collection[str]) -> str:
    """The first names in sorted order, as many as fit a short line, and a count of the others."""
    shown: list[str] = []
    for name in sorted(names):
        if shown and len(", ".join([*shown, name])) > _NAMES_WIDTH:
            return f"{', '.join(shown)} and {len(names) - len(shown):,} more"
        shown.append(name)
    return ", ".join(shown)
