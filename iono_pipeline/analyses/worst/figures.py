"""The worst windows, and the tracks of the very worst."""

from collections.abc import Iterator
from dataclasses import replace

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.prediction.analysis import nearest_horizon_s
from iono_pipeline.analyses.prediction.figures import ERROR
from iono_pipeline.analyses.review.verdict import CONTRADICTED, CORROBORATED, UNKNOWN
from iono_pipeline.analyses.worst import WORST
from iono_pipeline.analyses.worst.analysis import worst_table
from iono_pipeline.analyses.worst.track_figure import track_title, window_chart
from iono_pipeline.charts.chart import BLUE, GREY, RED, Axis, Chart, Mark, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.vocabulary import MODEL_TITLES, in_sentence

_AROUND_S = 600
_VERDICTS: dict[str, tuple[Mark, str]] = {
    CORROBORATED: ("points", BLUE),
    UNKNOWN: ("rings", GREY),
    CONTRADICTED: ("crosses", RED),
}


def _draw(subject: Subject) -> Iterator[Chart]:
    table = worst_table(subject.product)
    horizon_s = nearest_horizon_s(table, subject.horizon_s or 30)
    table = table[table["horizon_s"] == horizon_s]
    series = []
    for verdict, (mark, colour) in _VERDICTS.items():
        if len(judged := table[table["verdict"] == verdict]):
            links = window_links(
                judged["station"], judged["satellite"], judged["time"], horizon_s=horizon_s, model=judged["model"]
            )
            x, y = judged["model"].to_numpy(object), judged["error_m"].to_numpy()
            series.append(
                Series(verdict.capitalize(), x, y, mark=mark, colour=colour, notes=link_notes(links), tracks=links)
            )
    title = f"The largest prediction errors at {horizon_s:g} s, by their evidence"
    yield Chart("worst-events", title, Axis("Model"), Axis(ERROR), series, words=MODEL_TITLES)
    fit_length_s = subject.product.attrs["used_settings"]["prediction"]["fit_length_s"]
    # The plainest model and the strictest stand for the rest, whose tracks the dashboard opens on a click.
    models = [model for model in MODEL_TITLES if model in set(table["model"])]
    shown = models[:1] + models[-1:]
    for row in table[table["rank"] == 1].itertuples():
        around_s = max(_AROUND_S, 2 * horizon_s, 2 * fit_length_s)
        track = subject.track(row.station, row.satellite, row.time, around_s)
        title = f"Worst case, {in_sentence(MODEL_TITLES[row.model])}: {track_title(track)}"
        caption = f"A rate of {row.rate_mm_s:.1f} mm/s, from {row.source}. Evidence: {row.verdict}."
        fitted_s = 0 if row.model == "hold" else fit_length_s
        chart = window_chart(f"worst-{row.model}", title, track, horizon_s, fitted_s, caption)
        yield replace(chart, data_only=row.model not in shown)


CHAPTER = Chapter(
    WORST.name,
    "worst",
    "Worst cases",
    "The cases behind the largest prediction errors. One is corroborated if its witnesses favour a real change "
    "over every cycle slip that could have made it, and contradicted if they clearly favour a slip. The witnesses "
    "are the code, a third carrier, the station's other receivers and neighbouring stations.",
    _draw,
)
