"""The average GIVE of the simulated study, beside the published one."""

from collections.abc import Iterator

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.give_study import GIVE_STUDY
from iono_pipeline.analyses.give_study.analysis import study_table
from iono_pipeline.charts.chart import BLACK, BLUE, GREY, SKY, Axis, Chart, Series

_BARS = {
    "with_bias_m": ("With grid bias", BLUE),
    "without_bias_m": ("Without", SKY),
    "published_with_bias_m": ("Published, with grid bias", BLACK),
    "published_without_bias_m": ("Published, without", GREY),
}


def _draw(subject: Subject) -> Iterator[Chart]:
    table = study_table(subject.product)
    removed = table["removed"].str.replace("_", "-").to_numpy(object)
    yield Chart(
        "give-study",
        "Average residual-based GIVE",
        Axis("Error removed"),
        Axis("GIVE (m)"),
        [
            Series(
                label,
                removed,
                table[name].to_numpy(),
                mark="bars",
                colour=colour,
                reference=name.startswith("published"),
            )
            for name, (label, colour) in _BARS.items()
        ],
        words={"Without": "Without grid bias", "Published, without": "Published, without grid bias"},
    )


CHAPTER = Chapter(
    GIVE_STUDY.name,
    "integrity",
    "GIVE study",
    "A simulated ionosphere and simulated errors along this network's lines of sight, with each error removed in turn. "
    "The published figures are from Mannucci and others, for the first WAAS network.",
    _draw,
)
