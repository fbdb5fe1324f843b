"""The page of each family of analyses."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from iono_pipeline.analyses.core.chapter import FAMILIES, Chapter, Subject
from iono_pipeline.analyses.core.strata import stratum_order
from iono_pipeline.analyses.prediction.analysis import nearest_horizon_s
from iono_pipeline.analyses.worst import WORST
from iono_pipeline.analyses.worst.analysis import worst_table
from iono_pipeline.dashboard.rendering import figure_data, render
from iono_pipeline.dashboard.site import Chosen
from iono_pipeline.errors import MissingProductError
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.stratified import strata_of, stratum_product
from iono_pipeline.report.chapters import CHAPTERS, StoredSubject
from iono_pipeline.report.sections import chapter_section
from iono_pipeline.vocabulary import DIVISION_TITLES, stratum_title

router = APIRouter(include_in_schema=False)
_MOST_ROWS, _MOST_FRAMES = 200, 100


def _choices(selection: Selection, chapters: list[Chapter]) -> dict[str, list[tuple[str, str]]]:
    """The strata that any of the chapters has, by division. Events have a filter of their own."""
    names = {
        name
        for one in chapters
        if one.analysis in selection.view.products
        for name in strata_of(selection, one.analysis)
    }
    choices = defaultdict(list)
    for name in sorted(names, key=stratum_order):
        division = name.partition(":")[0]
        if division != "event":
            choices[DIVISION_TITLES[division]].append((name, stratum_title(name)))
    return choices


@router.get("/analyses/{family}")
def family_page(
    request: Request,
    selection: Chosen,
    family: str,
    stratum: str = "",
    day: str = "",
    station: str = "",
    horizon_s: Annotated[float | None, Query(gt=0, le=1e4)] = None,
    data: str = "",
) -> Response:
    if family not in FAMILIES:
        raise HTTPException(404, "there is no such page")
    chapters, missing = [one for one in CHAPTERS.values() if one.family == family], {}
    day, horizons_s = day if day in selection.view.days else "", []

    station = station.upper() if station.upper() in selection.view.stations else ""

    def subjects() -> Iterator[tuple[Chapter, Subject]]:
        for chapter in chapters:
            try:
                if chapter.analysis not in selection.view.products:
                    raise MissingProductError(f"there is no result: {selection.why_absent(chapter.analysis)}")
                if stratum and stratum not in strata_of(selection, chapter.analysis):
                    raise MissingProductError("it is not counted for this choice of samples")
                product, own_s = stratum_product(selection, chapter.analysis, stratum), None
            except MissingProductError as error:
                missing[chapter.title] = str(error)
                continue
            if chapter.analysis == WORST.name:
                horizons_s.extend(sorted(set((table := worst_table(product))["horizon_s"])))
                own_s = nearest_horizon_s(table, horizon_s or 30)
            yield chapter, StoredSubject(product, own_s, selection, chapter.analysis, day or None, station or None)

    if data:
        return figure_data(
            (chart for one, subject in subjects() for chart in one.downloads(subject)), data, selection.view.simulated
        )
    found = list(subjects())
    return render(
        request,
        "family.html",
        selection,
        title=FAMILIES[family],
        sections=[chapter_section(chapter, subject, _MOST_ROWS, _MOST_FRAMES) for chapter, subject in found],
        missing=missing,
        strata=_choices(selection, chapters),
        days=list(selection.view.days) if any(chapter.by_day for chapter, _ in found) else [],
        stations=selection.view.stations if any(chapter.by_station for chapter, _ in found) else [],
        station=station,
        horizons_s=horizons_s,
        horizon_s=next((subject.horizon_s for _, subject in found if subject.horizon_s), None),
    )
